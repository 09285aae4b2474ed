"""The installer with the real venv and pip, offline, on a small project in place of xlmort."""

import os
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

from scripts import install
from tests.support import ROOT


def wheel(folder, name, tag="py3-none-any", needs=""):
    path = folder / f"{name}-1-{tag}.whl"
    with ZipFile(path, "w") as archive:
        facts = f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n" + f"Requires-Dist: {needs}\n" * bool(needs)
        archive.writestr(f"{name}/__main__.py", "import sys; sys.exit('doctor' in sys.argv)")
        archive.writestr(f"{name}-1.dist-info/METADATA", facts)
        archive.writestr(f"{name}-1.dist-info/WHEEL", f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n")
        archive.writestr(f"{name}-1.dist-info/RECORD", "")
    return path


@pytest.fixture
def index(tmp_path, monkeypatch):
    """The only place where pip looks. The computer has one Python."""
    for name, value in {"NO_INDEX": "1", "FIND_LINKS": tmp_path.as_uri(), "CONSTRAINT": ""}.items():
        monkeypatch.setenv(f"PIP_{name}", value)
    monkeypatch.setattr(install, "pythons", lambda: iter([Path(sys.executable)]))
    return tmp_path


@pytest.mark.slow
def test_an_upgrade_that_fails_gives_the_true_cause_and_leaves_the_earlier_xlmort(index, monkeypatch, capfd):
    def installed(source):
        monkeypatch.setattr(install, "SOURCE", source)
        return install.main([str(index / "user")]), capfd.readouterr().out

    status, said = installed(wheel(index, "xlmort"))
    assert (status, "Trying it" in said, "That step failed" in said) == (1, True, True)  # as this doctor does
    (mark := index / "user/environment/mark").touch()

    status, said = installed(ROOT)  # whose builder cannot be fetched, as without a network
    assert (status, "hatchling" in said, "ready-made" in said) == (1, True, False)

    wheel(index, "numbers_library", "cp27-cp27m-win32")
    status, said = installed(wheel(index, "newer", needs="numbers_library"))
    assert (status, said.count("has no ready-made package (wheel) of numbers")) == (2, 2)
    assert "Install a 64-bit one, 3.11 to 3.15, from python.org" in said
    assert mark.exists()
    assert [each.name for each in mark.parents[1].iterdir()] == ["environment"]
    subprocess.run([install.python_in(mark.parent), "-P", "-m", "xlmort"], check=True)


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        (install.Facts((3, 9)), "too old"),
        (install.Facts((3, 12), is_from_store=True), "Microsoft Store's"),
        (install.Facts((3, 12), platform="win-arm64"), "is for ARM"),
    ],
)
def test_a_python_that_does_not_suit_gets_a_sentence_and_nothing_is_made(index, monkeypatch, capsys, facts, cause):
    monkeypatch.setattr(install, "describe", lambda python: facts if python.exists() else None)
    assert install.main([str(index / "user")]) == 2
    assert cause in capsys.readouterr().out
    assert not (index / "user").exists()


def test_other_pythons_are_tried_newest_first_and_untested_ones_last(tmp_path, monkeypatch):
    for name in ("python3.9", "python3.12", "python3.99", "python3.14", "python3.14-config"):
        (tmp_path / name).touch()
    monkeypatch.setattr(os, "get_exec_path", lambda: [str(tmp_path), str(tmp_path / "absent")])
    monkeypatch.setattr(
        install, "describe", lambda python: python.parent == tmp_path and install.Facts((3, int(python.suffix[1:])))
    )
    assert [each.name for each in install.pythons()][1:] == ["python3.14", "python3.12", "python3.99"]
