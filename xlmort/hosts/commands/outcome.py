"""What a command hands to the command line, and where it writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class CommandOutput:
    """What a command prints, its warnings, and its exit status."""

    text: str
    warnings: Sequence[str] = ()
    status: int = 0


def output_path(output: str | None, source: Path, ending: str) -> Path:
    """Return the file that the user named, or else one that is named after the input, such as model-results.xlsx."""
    return Path(output) if output else source.with_name(f"{source.stem}-{ending}")
