import gc
import os
import sys

import openpyxl
import pytest
from hypothesis import settings

from tests.support import ROOT

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# .ci/windows runs the first by name. The second needs Windows, or Wine.
collect_ignore = ["wine", *["windows"] * (sys.platform != "win32")]


def pytest_configure():
    """Settings for speed, which the workers and their programs inherit."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a worker, so threads would only compete
    for limit in ("MMAP_THRESHOLD", "TRIM_THRESHOLD"):  # glibc then keeps freed arrays' memory for the next ones
        os.environ.setdefault(f"MALLOC_{limit}_", str(2**28))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"calc", "plain_calc"} & set(item.fixturenames):
            item.add_marker("libreoffice")
        if item.get_closest_marker("libreoffice"):
            item.add_marker("slow")


def pytest_collection_finish():
    """Workbooks are millions of small objects, which the collector would otherwise go through again and again."""
    gc.freeze()
    gc.set_threshold(200_000, 20, 20)


def pytest_sessionfinish(session):
    """In CI a skip is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nTests were skipped, which CI does not allow.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command line in an empty folder. Gives the exit status, the output and the errors."""
    from xlmort.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def template():
    return openpyxl.load_workbook(ROOT / "workbook_templates" / "model.xlsx")
