"""Finding the table in a range, which may hold several, one beneath the other."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from xlmort.data.cells import Range, broken
from xlmort.data.cells.labels import Measure, Sex, are_counts, parse_label
from xlmort.data.reading.frame import Entries, Frame, Layout
from xlmort.data.reading.further_labels import Where
from xlmort.data.reading.grid import grid_at
from xlmort.data.reading.long_table import bare_column_at, long_table_at
from xlmort.data.reading.rows import read_body
from xlmort.messages import InputError, counted, listed, quoted

TABLE = "table"  # in the option where, it takes the number of a table
_ROWS_SEARCHED = 1000  # for a header
_COUNTS = {"deaths", "exposures", "population"}


def find_layout(source: Range, wanted: tuple[Measure, ...], column: str | None, where: Where) -> Layout:
    if not source.rows:
        raise InputError(f"{source.title}: is empty. Give a table with its age and year labels.")
    frames = list(_frames(source, wanted))
    if not frames:
        if reason := broken(source.rows[0][0]):
            raise InputError(f"{source.at(0, 0)}: holds {reason}.")
        forms = "columns headed Year and Age" if are_counts(wanted) else "columns headed Age and q"
        raise InputError(
            f"{source.title}: found no age and year labels. Include them in the range: either a grid with whole "
            f"ages along one edge and calendar years along the other, or {forms}."
        )
    is_several = len(frames) > 1
    number = next((label for name, label in where if name.casefold() == TABLE), None)
    if number and is_several:
        if number not in [str(n + 1) for n in range(len(frames))]:
            raise _several(source, frames)
        frames, where = [frames[int(number) - 1]], tuple(each for each in where if each[0].casefold() != TABLE)
    layouts = [read_body(frame, wanted, column, where) for frame in frames]
    if len(layouts) > 1 and are_counts(wanted):  # the deaths above the exposures, say
        named = [each for each in layouts if _measures(each) == {wanted[0]}]
        layouts = named if all(len(_measures(each)) == 1 for each in layouts) and named else layouts
    return replace(layouts[0] if len(layouts) == 1 else _joined(source, layouts, wanted), is_one_of_several=is_several)


def _frames(source: Range, wanted: tuple[Measure, ...]) -> Iterator[Frame]:
    row = floor = 0
    while row < min(len(source.rows), floor + _ROWS_SEARCHED):
        frame = long_table_at(source, row, floor, wanted) or grid_at(source, row, floor, wanted)
        if frame is None and not are_counts(wanted):
            frame = bare_column_at(source, row, floor)
        if frame is None:
            row += 1
            continue
        yield frame
        source, row = frame.source, frame.body.stop
        floor = 1 + next((r for r in reversed(frame.body) if _has_label(frame, r)), frame.header)


def _has_label(frame: Frame, row: int) -> bool:
    cells = frame.source.rows[row]
    return any(parse_label(cells[at], kind) for at in frame.columns[0].roles.values() for kind in ("age", "year"))


def _measures(layout: Layout) -> set[str]:
    said = layout.frame.titles.meanings
    return {layout.measure} if layout.measure else {"exposures" if m == "population" else m for m in said & _COUNTS}


def _joined(source: Range, layouts: Sequence[Layout], wanted: tuple[Measure, ...]) -> Layout:
    """One table, if they are the same but for their sexes, or are pages of one table under the same header."""
    first, entries = layouts[0], dict[Sex | None, Entries]()

    def form(layout: Layout) -> object:
        return layout.measure, layout.axis, {each.heading.per for each in layout.columns}, layout.has_triangles

    def header(layout: Layout) -> object:
        return [each.heading.texts for each in layout.columns[:1]], layout.frame.is_grid

    is_by_sex = len({each.frame.titles.sex for each in layouts} - {None}) > 1
    for layout in layouts:
        for own, part in layout.entries.items():
            sex = own or (layout.frame.titles.sex if is_by_sex else None)
            if sex in entries:
                is_page = header(layout) == header(first) and (are_counts(wanted) or not layout.frame.titles.lines)
                if not is_page or np.isin(part.keys, entries[sex].keys).any():
                    raise _several(source, [each.frame for each in layouts])
            entries[sex] = entries[sex] + part if sex in entries else part
    if any(form(each) != form(first) for each in layouts) or (None in entries and len(entries) > 1):
        raise _several(source, [each.frame for each in layouts])
    return replace(
        first,
        frame=replace(first.frame, source=layouts[-1].frame.source),
        entries=entries,
        doubts={sex: text for each in layouts for sex, text in each.doubts.items()},
        notes=tuple(note for each in layouts for note in each.notes),
    )


def _several(source: Range, frames: Sequence[Frame]) -> InputError:
    each = [
        f"{n} in row {frame.header + 1}" + "".join(f" ({quoted(line)})" for line in frame.titles.lines[-1:])
        for n, frame in enumerate(frames, 1)
    ]
    return InputError(
        f"{source.title}: holds {counted(len(frames), 'table')}: {listed(each)}. "
        f"Choose one with the option where, as in where={TABLE}:{len(frames)}."
    )
