"""A command that is interrupted, killed or overtaken loses nothing of the user's, and leaves nothing behind."""

import os
import signal
import subprocess
import sys
import time

import pytest

from tests.support import ROOT, SULT, opened, write_csv
from xlmort.hosts.commands import modelling, valuing

# Windows cannot send one process a Ctrl-C, so these are not collected there.
on_posix = (lambda test: None) if sys.platform == "win32" else (lambda test: test)


def command(folder, set_up, *arguments):
    """The real command line in a process group of its own, after some lines of Python."""
    program = (
        "import os, signal, sys, time\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"{set_up}\nfrom xlmort.__main__ import run\nrun()"
    )
    return subprocess.Popen(
        [sys.executable, "-c", program, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def ending_of(process):
    """The workers share the pipe, so it closes only when they have all ended."""
    try:
        said = process.communicate(timeout=60)[1]
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    return process.returncode, said.strip()


def saving_meanwhile(monkeypatch, module, step, path):
    work = getattr(module, step)

    def overtaken(*arguments):
        path.write_text("my own work")
        return work(*arguments)

    monkeypatch.setattr(module, step, overtaken)


def test_a_file_that_is_saved_during_a_refresh_is_kept_and_so_are_the_results(run, tmp_path, monkeypatch):
    run("new", "m.xlsx", "--options", "model=ap; ages=60-80")
    saving_meanwhile(monkeypatch, modelling, "results", tmp_path / "out.xlsx")
    status, _, error = run("refresh", "m.xlsx", "-o", "out.xlsx")
    assert (status, "The result is in out-2.xlsx" in error) == (2, True)
    assert (tmp_path / "out.xlsx").read_text() == "my own work"
    assert "Summary" in opened("out-2.xlsx").sheetnames
    assert run("refresh", "m.xlsx", "-o", "out.xlsx", "--force")[0] == 0


@pytest.mark.parametrize("name", ["out.csv", "out.xml", "out.xlsx"])
def test_so_is_one_that_is_saved_during_another_command(run, tmp_path, monkeypatch, name):
    write_csv(tmp_path / "q.csv", SULT)
    saving_meanwhile(monkeypatch, valuing, "read_any", tmp_path / name)
    assert run("convert", "q.csv", name)[0] == 2
    assert (tmp_path / name).read_text() == "my own work"


@on_posix
def test_the_next_run_removes_a_killed_runs_draft_but_not_a_live_ones(run, tmp_path):
    write_csv(tmp_path / "q.csv", SULT)
    stalled = "os.fsync = lambda file: (print(file=sys.stderr, flush=True), time.sleep(600))"
    process = command(tmp_path, stalled, "convert", "q.csv", "one.csv")
    process.stderr.readline()
    run("convert", "q.csv", "two.csv")
    drafts = list(tmp_path.glob(".*"))
    process.kill()
    ending_of(process)
    assert len(drafts) == 1
    run("convert", "q.csv", "three.csv")
    assert list(tmp_path.glob(".*")) == []


@on_posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_the_writing_leaves_no_file(tmp_path, number):
    write_csv(tmp_path / "q.csv", SULT)
    process = command(tmp_path, f"os.fsync = lambda file: signal.raise_signal({number})", "convert", "q.csv", "1.csv")
    assert ending_of(process) == (128 + number, "xlmort: Stopped.")
    assert [each.name for each in tmp_path.iterdir()] == ["q.csv"]


BUSY_WORKERS = """
import xlmort.cli, xlmort.workers
xlmort.workers.cores = lambda: 2
def piece():
    open("busy", "w").close()
    time.sleep(600)
xlmort.cli.main = lambda: xlmort.workers.started([piece] * 8)[0]()
"""


@pytest.mark.parametrize("presses", [1, 2])
def ctrl_c_ends_the_command_and_its_busy_workers(tmp_path, presses):
    process = command(tmp_path, BUSY_WORKERS)
    while not (tmp_path / "busy").exists() and process.poll() is None:
        time.sleep(0.01)
    for _ in range(presses):
        os.killpg(process.pid, signal.SIGINT)
        time.sleep(0.002)
    assert ending_of(process) == (130, "xlmort: Stopped.")


if sys.platform == "linux":  # where workers are forked, and so know the piece
    test_ctrl_c_ends_the_command_and_its_busy_workers = ctrl_c_ends_the_command_and_its_busy_workers


def while_importing_numpy(action):
    return (
        f"def hook(event, about):\n    if event == 'import' and about[0] == 'numpy': {action}\nsys.addaudithook(hook)"
    )


def test_ctrl_c_during_start_up_gives_no_traceback(tmp_path):
    process = command(tmp_path, while_importing_numpy("signal.raise_signal(signal.SIGINT)"), "demo")
    assert ending_of(process) == (130, "xlmort: Stopped.")


@pytest.mark.parametrize(
    "set_up",
    [
        while_importing_numpy("raise ImportError('libm.so: failed to map segment from shared object')"),
        "import xlmort.hosts.file.read_workbook as reader\nreader._reader_for = lambda *_: bytes(2**60)",
    ],
    ids=["loading", "reading"],
)
def test_running_out_of_memory_is_said_in_one_line(tmp_path, set_up):
    status, said = ending_of(command(tmp_path, set_up, "refresh", ROOT / "workbook_templates" / "blank.xlsx"))
    assert (status, said.startswith("xlmort: Ran out of memory."), "\n" in said) == (2, True, False)
