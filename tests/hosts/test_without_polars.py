"""Without the extra large, a long list gives the same file, and one line says how to speed it up."""

import sys
from pathlib import Path

import pytest

from tests.support import SULT, write_csv


@pytest.mark.slow
def test_a_long_list_has_the_same_values_with_polars_and_without(run, tmp_path, monkeypatch):
    pytest.importorskip("polars", reason="It needs the extra large.")
    members = [[f"=member {n}", "FM"[n % 2], 60 + n % 300 / 10, 100 + n] for n in range(25_000)]
    members[7][2] = "old"
    write_csv(tmp_path / "members.csv", [["id", "sex", "age", "amount"], *members])
    write_csv(tmp_path / "q.csv", SULT)
    command = ("portfolio", "members.csv", "--female", "q.csv", "--male", "q.csv", "--options", "valuation_year=2027")
    _, quick, _ = run(*command, "-o", "quick.csv")
    monkeypatch.setitem(sys.modules, "polars", None)
    _, slow, _ = run(*command, "-o", "slow.csv")
    assert Path("slow.csv").read_text("utf-8").splitlines() == Path("quick.csv").read_text("utf-8").splitlines()
    assert ("read faster" in quick, slow.count("read faster")) == (False, 1)
