import os
from functools import partial

import pytest

import xlmort
from tests.support import opened
from xlmort.messages import InputError
from xlmort.workers import started, working

METHODS = ["spawn", *["fork"] * hasattr(os, "fork")]


@pytest.fixture(autouse=True)
def for_any_number_of_pieces(monkeypatch):
    monkeypatch.setattr("xlmort.workers._WORTH_SPAWNING", 1)


def cells(path):
    book = opened(path)
    return {name: list(book[name].values) for name in ("Back test", "Comparison", "Intervals", "Trend")}


def test_results_do_not_depend_on_the_number_of_cores(run):
    options = "sex=male; ages=60-89; model=lc; compare=lc, cbd, apc; simulations=200"
    run("new", "m.xlsx", "--options", f"{options}; analyses=back test, comparison, intervals, trend")
    assert run("refresh", "m.xlsx", "-o", "one.xlsx")[0] == 0
    for method in METHODS:
        with working(2, method):
            assert run("refresh", "m.xlsx", "-o", f"{method}.xlsx")[0] == 0
        assert cells(f"{method}.xlsx") == cells("one.xlsx")


def test_pieces_run_in_other_processes_and_their_errors_come_back():
    with working(2, METHODS[-1]):
        *ids, bad = started([os.getpid, os.getpid, partial(xlmort.call, "MORT_HELP", "soon")])
        assert os.getpid() not in {wait() for wait in ids}
        with pytest.raises(InputError, match="soon"):
            bad()
    assert started([os.getpid])[0]() == os.getpid()
