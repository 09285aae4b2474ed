"""Windows' code pages, and its files that one program keeps from another."""

import subprocess
import sys

import pytest
import win32file

import xlmort
from tests.support import SULT, simulated, write_csv

NAME = "Zo\u00eb \u0141 \u6b7b"  # in code pages 850 and 1252, and in neither
XLMORT = f'"{sys.executable}" -P -m xlmort'


def shell(line, folder):
    return subprocess.run(line, shell=True, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL, timeout=300)


def in_a_console(code_page, folder, *arguments):
    """What a new console shows once the command has ended."""
    program = (
        "import subprocess, sys, win32console as console\n"
        f"console.SetConsoleOutputCP({code_page})\n"
        "screen = console.GetStdHandle(console.STD_OUTPUT_HANDLE)\n"
        "subprocess.run([sys.executable, '-P', '-m', 'xlmort', *sys.argv[1:]])\n"
        "shown = screen.ReadConsoleOutputCharacter(1000, console.PyCOORDType(0, 0))\n"
        "open('shown', 'w', encoding='utf-8').write(shown)"
    )
    command = [sys.executable, "-c", program, *arguments]
    subprocess.run(command, cwd=folder, creationflags=subprocess.CREATE_NO_WINDOW, check=True, timeout=300)
    return (folder / "shown").read_text("utf-8")


@pytest.mark.parametrize("code_page", [850, 1252])
def test_a_console_shows_a_name_whatever_its_code_page(tmp_path, code_page):
    write_csv(tmp_path / "q.csv", SULT)
    assert f"Wrote {NAME[:5]}.xlsx" in in_a_console(code_page, tmp_path, "convert", "q.csv", f"{NAME[:5]}.xlsx")


def test_output_that_is_piped_to_a_file_is_whole_and_is_read_back(tmp_path):
    for name, rows in zip("de", simulated(), strict=True):
        write_csv(tmp_path / f"{name} {NAME}.csv", rows)
    data = f'"d {NAME}.csv" "e {NAME}.csv"'
    assert shell(f"{XLMORT} call MORT_PROJECT {data} > q.csv", tmp_path).returncode == 0
    expected = xlmort.call("MORT_EX", xlmort.call("MORT_PROJECT", *simulated()), 65, 2020)
    assert float(shell(f"{XLMORT} call MORT_EX q.csv 65 2020", tmp_path).stdout) == pytest.approx(expected)
    shell(f'{XLMORT} convert q.csv "{NAME}.xlsx" > said.txt', tmp_path)
    assert (tmp_path / "said.txt").read_text("utf-8") == f"Wrote {NAME}.xlsx\n"
    shell(f'{XLMORT} convert "no {NAME}.csv" q.xml 2> said.txt', tmp_path)
    assert f"no {NAME}.csv: there is no such file" in (tmp_path / "said.txt").read_text("utf-8")


@pytest.mark.parametrize("sharing", [0, win32file.FILE_SHARE_READ], ids=["wholly", "as Excel does"])
@pytest.mark.parametrize("command", ["demo -o held.xlsx", "convert q.csv held.csv --force"])
def test_an_output_that_another_program_holds_open_is_named_and_left_whole(run, tmp_path, sharing, command):
    write_csv(tmp_path / "q.csv", SULT)
    assert run(*command.split())[0] == 0
    (path,), before = tmp_path.glob("held.*"), {each: each.read_bytes() for each in tmp_path.iterdir()}
    held = win32file.CreateFile(str(path), win32file.GENERIC_WRITE, sharing, None, win32file.OPEN_EXISTING, 0, None)
    status, _, error = run(*command.split())
    held.Close()
    assert (status, path.name in error, "close it" in error.lower()) == (2, True, True), error
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before


def test_an_input_that_another_program_keeps_to_itself_is_explained(run, tmp_path):
    path = write_csv(tmp_path / "q.csv", SULT)
    held = win32file.CreateFile(str(path), win32file.GENERIC_WRITE, 0, None, win32file.OPEN_EXISTING, 0, None)
    status, _, error = run("convert", "q.csv", "q.xlsx")
    held.Close()
    assert (status, "close it" in error.lower()) == (2, True), error


@pytest.mark.parametrize("name", ["results:2027.xlsx", "what?.xlsx", "NUL.xlsx"])
def test_a_name_that_windows_does_not_allow_is_refused(run, tmp_path, name):
    write_csv(tmp_path / "q.csv", SULT)
    status, _, error = run("convert", "q.csv", name, "--force")
    assert (status, "Windows does not allow" in error) == (2, True), error
    assert [each.name for each in tmp_path.iterdir()] == ["q.csv"]
