from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import pytest

from tests.hosts.model_excel import WINDOWS_PYTHON, running_excel
from tests.hosts.real_calc import running_calc
from tests.support import simulated
from xlmort.hosts.excel import build
from xlmort.hosts.file.draw import draw
from xlmort.jobs.inputs import Inputs
from xlmort.options import Options
from xlmort.reading.cells import as_range
from xlmort.workbooks.model_workbook import new_book


@pytest.fixture(scope="session")
def xlam(tmp_path_factory):
    """The add-in, as it would be built on Windows."""
    path = tmp_path_factory.mktemp("excel") / "xlmort.xlam"
    with patch.object(build, "stamp", return_value=replace(build.stamp(), python=WINDOWS_PYTHON)):
        path.write_bytes(build.build())
    return path


@pytest.fixture
def excel(xlam):
    with running_excel(xlam) as excel:
        yield excel


@pytest.fixture(scope="session")
def one_calc(tmp_path_factory):
    with running_calc(tmp_path_factory.mktemp("calc")) as calc:
        yield calc


@pytest.fixture
def calc(one_calc):
    yield one_calc
    one_calc.close_all()


@pytest.fixture
def model_file(tmp_path):
    """A model workbook with small grids, whose labels start in A1."""
    deaths, exposures = simulated()
    path = tmp_path / "model.xlsx"
    path.write_bytes(draw(new_book(Inputs(Options(), as_range(deaths, "deaths"), as_range(exposures, "exposures")))))
    return path


@pytest.fixture(params=[pytest.param("calc", marks=pytest.mark.libreoffice), "excel"])
def host(request, model_file):
    """Each host in turn, with the model workbook open and a tab of the user's, Mine.

    Formats and charts take most of a button's time, so they are drawn only in a test that is marked `formats`.
    """
    host = request.getfixturevalue(request.param)
    host.open(model_file)
    host.add_tab("Mine")
    with nullcontext() if request.node.get_closest_marker("formats") else host.without_formats():
        yield host
