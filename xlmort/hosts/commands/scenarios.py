"""The command that writes simulated futures to a CSV file, a scenario at a time."""

import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from xlmort.hosts.commands.outcome import CommandOutput, output_path
from xlmort.hosts.file.read import read_model
from xlmort.hosts.file.save import checked_destination
from xlmort.jobs.projection.reports import notes_of, reports_of
from xlmort.jobs.projection.scenarios import COLUMNS, Scenarios
from xlmort.messages import InputError, Note, counted, spans, warnings_in
from xlmort.options.reading import read_options
from xlmort.options.unused import admitted
from xlmort.progress import counting
from xlmort.reading.cells import as_range

_BYTES_A_ROW = 36
_ADJUSTMENTS = ("percentage", "age_rating", "extra_improvement", "calibrate")


def scenarios(file: str, output: str | None, options: str | None, force: bool) -> CommandOutput:
    """Write each simulated future of a model workbook's projection to a CSV file, if the disk has room."""
    path = Path(file)
    destination = checked_destination(output_path(output, path, "scenarios.csv"), [path], force, suffixes=(".csv",))
    inputs = read_model(path, read_options(as_range(options, "--options")))
    reports = reports_of(inputs)
    by_sex = [Scenarios.of(report.projection, inputs.options) for report in reports.values()]
    notes = notes_of(reports)
    adjustments = [name for name in _ADJUSTMENTS if name in inputs.options.changed]
    if inputs.bases:
        adjustments.append("Bases")
    if adjustments:
        text = f"The scenarios are the population's own rates, without these adjustments: {', '.join(adjustments)}."
        notes.append(Note("warning", "simulation", text, unused=_ADJUSTMENTS))
    notes = admitted(inputs.options, notes)

    count = by_sex[0].options.simulations
    row_count = count * sum(len(futures.ages) * len(futures.future_years) for futures in by_sex)
    if (size := row_count * _BYTES_A_ROW) > shutil.disk_usage(destination.path.resolve().parent).free:
        raise InputError(
            f"{destination.path}: would take about {size / 1e9:,.1f} GB, which is more than is free. Lower "
            "simulations or to_year, or narrow ages."
        )
    destination.write(_csv(by_sex, count))
    lines = [
        f"{futures.sex.capitalize()}: ages {spans(futures.ages)}, years {spans(futures.future_years)}."
        for futures in by_sex
    ]
    lines += [by_sex[0].notes[0].text, f"Wrote {destination.path}, with {counted(row_count, 'row')}.\n"]
    return CommandOutput(
        "\n".join(lines), warnings_in([*notes, *(note for futures in by_sex for note in futures.notes)])
    )


def _csv(by_sex: Sequence[Scenarios], count: int) -> Iterator[bytes]:
    """Yield the header, and then each scenario's lines."""
    yield ",".join(COLUMNS).encode() + b"\n"
    for futures in counting("sex", by_sex):
        # Filling in one long template is many times as fast as writing each line.
        template = "".join(
            f"#,{futures.sex},{age},{year},%.12g\n" for age in futures.ages for year in futures.future_years
        )
        for number, q in enumerate(futures.first(count), 1):
            yield (template.replace("#", str(number)) % tuple(q.ravel().tolist())).encode()
