"""The command line, derived from the command catalogue."""

import argparse
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from xlmort.hosts.commands import addin, modelling, valuing
from xlmort.hosts.commands.catalogue import COMMANDS, Parameter
from xlmort.hosts.commands.scenarios import scenarios
from xlmort.messages import InputError
from xlmort.progress import listening
from xlmort.version import __version__

ACTIONS = modelling.ACTIONS | valuing.ACTIONS | addin.ACTIONS | {"scenarios": scenarios}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def _parser() -> _Parser:
    """Return a parser with a subcommand for each entry of the command catalogue."""
    # No abbreviations: one that works today would break when a later release adds a flag.
    parser = _Parser(prog="xlmort", description="Mortality models for spreadsheets.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"xlmort {__version__}")
    groups = {"": parser.add_subparsers(metavar="COMMAND", required=True)}
    for command in COMMANDS.values():
        group, _, word = command.name.rpartition(" ")
        if group not in groups:
            members = ", ".join(name for name in COMMANDS if name.startswith(f"{group} "))
            parent = groups[""].add_parser(group, help=f"The commands {members}.", allow_abbrev=False)
            groups[group] = parent.add_subparsers(metavar="COMMAND", required=True)
        command_parser = groups[group].add_parser(
            word, help=_literal(command.help), description=command.help, allow_abbrev=False
        )
        command_parser.set_defaults(command=command.name)
        for parameter in command.parameters:
            _add(command_parser, parameter)
    return parser


def _literal(help: str) -> str:
    """Return a help text with its % signs doubled, since argparse takes it for a format."""
    return help.replace("%", "%%")


def _add(parser: argparse.ArgumentParser, parameter: Parameter) -> None:
    flags = ([f"-{parameter.short}"] if parameter.short else []) + [parameter.flag]
    help = _literal(parameter.text)
    if parameter.form == "switch":
        parser.add_argument(*flags, action="store_true", help=help)
    elif parameter.form == "option":
        parser.add_argument(*flags, metavar=parameter.placeholder, default=parameter.default, help=help)
    else:
        count = argparse.REMAINDER if parameter.form == "rest" else None
        parser.add_argument(parameter.name, metavar=parameter.placeholder, nargs=count, help=help)


@contextmanager
def _showing_progress() -> Iterator[None]:
    """Show progress on one line of a terminal, which is wiped afterwards."""
    shown = ""

    def show(text: str) -> None:
        nonlocal shown
        if sys.stderr.isatty() and (text or shown):
            print(text.ljust(len(shown)), end="\r", file=sys.stderr, flush=True)
            shown = text

    try:
        with listening(show):
            yield
    finally:
        show("")


def _keep_every_letter() -> None:
    """Write UTF-8 to files and pipes. Windows would use the computer's code page, which lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=stream.encoding if is_chosen else "utf-8", errors="backslashreplace")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, print its result and its warnings, and return the exit status."""
    _keep_every_letter()
    try:
        given = vars(_parser().parse_args(arguments))
        with _showing_progress():
            outcome = ACTIONS[given.pop("command")](**given)
        print(outcome.text, end="", flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        print(f"xlmort: {error}", file=sys.stderr)
        return 2
    for warning in outcome.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return outcome.status
