"""The layout that the analyses share: warnings, charts and tables, one beneath the other."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

from xlmort.analysis.projected_rates import Projection
from xlmort.jobs.projection import pipeline
from xlmort.messages import Note, counted, ranked_warnings
from xlmort.models.interface import Fit
from xlmort.options import Options
from xlmort.reading.cells import Cell, Range, Rows
from xlmort.tables.experience import Experience, extent
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.headings import in_words
from xlmort.workbooks.layout.page import Area, CellBlock, Chart, Fold, Tab

# A tab's usual number of columns, their width in characters, and the narrow columns in one cell of a `spaced_table`.
_COLUMNS, _WIDTH, _SPAN = 13, 12, 5
_FIRST_ROW = 3
_PAGE_WIDTHS = (240, 500)  # the characters to fit across a printed page: upright, then landscape
# A table of up to _SHORT rows goes above the notes. A table of over _LONG rows is not printed whole.
_SHORT, _LONG = 25, 250
_FINDING = replace(house_style.TEXT, bold=True)
_WORDS = replace(house_style.number("General"), wrap=True)


class AnalysisSheet:
    """An analysis tab as it is being written from the top down, with the data and the options that it is about."""

    def __init__(
        self,
        name: str,
        experience: Experience,
        options: Options,
        names: Sequence[str],
        on_summary: Collection[str] = (),
        reference: Sequence[Range] = (),
    ) -> None:
        """Start an empty tab with the defined `names`.

        `on_summary` are the warnings that the same Refresh puts on the Summary, which this tab does not repeat.
        `reference` has the deaths and exposures of any reference population.
        """
        self.reference = reference
        self.experience, self.options, self._on_summary = experience, options, on_summary
        self.page = _empty_page(name, names)
        self._row, self._size = _FIRST_ROW, house_style.LABEL.size
        self._later_warnings: Sequence[str] = ()
        self._assumed: Sequence[str] = ()
        self._has_charts = False
        self._last_printed: int | None = None

    @cached_property
    def fit(self) -> Fit:
        return pipeline.fit(self.experience, self.options).checked()

    @cached_property
    def projection(self) -> Projection:
        return pipeline.project(self.fit, self.options)

    def narrow(self, columns: int) -> None:
        """Narrow the columns for maps, which have a label and then many small cells."""
        self.page.widths, self.page.landscape, self._size = [6, *[4.3] * columns], True, 8

    def begin(
        self, title: str, notes: Sequence[Note], has_model: bool = True, most_warnings: int = 3, finding: str = ""
    ) -> None:
        """Write the title, the `finding` and the warnings. Those beyond `most_warnings` go beneath the results.

        `has_model` says that the tab is about the chosen model, which its subject then names.
        """
        subject, all_warnings = extent(self.experience), ranked_warnings(notes)
        # With strict=yes, `admit` raises an error if it is given any warning.
        self.options.admit(all_warnings)
        warnings = [text for text in all_warnings if text not in self._on_summary]
        house_style.heading(self.page, title)
        subject = f"{self.fit.model.full_title}: {subject}" if has_model else subject.capitalize()
        house_style.subject(self.page, subject, len(all_warnings) - len(warnings))
        if finding:
            self._row = house_style.paragraphs(self.page, self._row, "What was found", [finding], _FINDING) + 1
        self._assumed = list(
            dict.fromkeys(note.text for note in notes if note.level == "note" and note.text not in finding)
        )
        if warnings:
            heading, self._later_warnings = counted(len(warnings), "warning"), warnings[most_warnings:]
            rest = (
                [f"Read {'the rest' if most_warnings else 'them'} beneath the results."] if self._later_warnings else []
            )
            shown = [*warnings[:most_warnings], *rest]
            self._row = house_style.paragraphs(self.page, self._row, heading, shown, house_style.WARNING) + 1

    def table(self, title: str, rows: Rows, formats: Sequence[str], explanation: str = "", name: str = "") -> Area:
        """Write a table, and return the area of its body. `name` is its defined name, if it has one.

        `formats` start at the second column. The last serves for all the remaining columns, and `@` is text.
        """
        page = self.page
        if len(rows) > _SHORT and self._has_charts:
            self._write_notes()
        self._title(title, explanation)
        # A remark is cut to its first sentence, since the warnings have it in full.
        if rows[0][-1] == "remark":
            rows = [rows[0], *([*row[:-1], _first_sentence(row[-1])] for row in rows[1:])]
        first = "0.000" if isinstance(rows[1][0], float) else "General"
        styles = [
            replace(house_style.LABEL, number_format=first, wrap=isinstance(rows[1][0], str)),
            *(_WORDS if code == "@" else house_style.number(code) for code in formats),
        ][: len(rows[0])]
        header, *styles = (replace(style, size=self._size) for style in (house_style.TALL_HEADER, *styles))
        function_header, rows = rows[0], [in_words(rows[0]), *rows[1:]]
        # Formulas find a named table's columns by the functions' names for them, so those stay, folded away.
        has_two_headers = bool(name) and function_header != rows[0]
        rows[1:1] = [function_header] if has_two_headers else []
        area = house_style.table(page, self._row + 1, 0, rows, styles, header)
        if has_two_headers:
            page.folds.append(Fold(area.top + 1, area.top + 1, is_closed=True))
        self._fit_rows_to_texts(rows, area.top)
        page.widths += [_WIDTH] * (area.width - len(page.widths))
        area = area.part(slice(has_two_headers, None))
        if len(rows) > _LONG and self._last_printed is None:
            self._last_printed = area.top + _SHORT
        page.names |= {name: area} if name else {}
        self._row = area.bottom + 2
        return area.part(slice(1, None))

    def _fit_rows_to_texts(self, rows: Rows, top: int) -> None:
        for r, row in enumerate(rows, top):
            for cell in row:
                if isinstance(cell, str) and len(cell) >= _WIDTH:
                    house_style.make_room(self.page, r, cell, _WIDTH - 1)

    def spaced_table(self, title: str, rows: Rows, formats: Sequence[str], explanation: str) -> None:
        """Write a small table on a tab of narrow columns, so that each of its cells spans several."""
        self._title(title, explanation)
        for r, row in enumerate(rows):
            self._row += 1
            for n, (cell, number_format) in enumerate(zip(row, formats, strict=True)):
                style = house_style.number(number_format) if r else house_style.HEADER
                area = Area(self.page.name, self._row, n * _SPAN, 1, _SPAN)
                self.page.blocks.append(CellBlock(area, [[cell]], style, merged=True))
        self._row += 2

    def _title(self, title: str, explanation: str) -> None:
        self.page.put(self._row, 0, [[title]], house_style.SECTION)
        if explanation:
            self._row += 1
            house_style.paragraph(self.page, self._row, 0, len(self.page.widths), explanation, house_style.QUIET)

    def room_for_charts(self, count: int) -> int:
        """Keep rows for charts, ahead of the long tables that they read. Return the row to pass to `charts`."""
        row, self._row = self._row, self._row + charts.ROWS * math.ceil(count / 2) + 1
        self.page.page_breaks += charts.page_breaks(row, self._row - 1)
        self._has_charts = True
        return row

    def charts(self, row: int, drawn: Sequence[Chart]) -> None:
        charts.place(self.page, drawn, row, 0, across=2)

    def finished(self) -> Tab:
        """Write any notes that are still due, and return the tab."""
        self._write_notes()
        if self._last_printed:
            self.page.printed = self.page.extent().part(slice(self._last_printed + 1))
        return replace(self.page, pages_wide=math.ceil(sum(self.page.widths) / (_PAGE_WIDTHS[self.page.landscape])))

    def _write_notes(self) -> None:
        for title, texts, style in (
            ("Further warnings", self._later_warnings, house_style.WARNING),
            ("What was assumed", self._assumed, house_style.TEXT),
        ):
            if texts:
                self._row = house_style.paragraphs(self.page, self._row, title, texts, style) + 1
        self._later_warnings = self._assumed = ()


def failed(name: str, names: Sequence[str], warning: str) -> Tab:
    """Return the tab of an analysis that has no result."""
    page = _empty_page(name, names)
    house_style.heading(page, name)
    house_style.paragraphs(page, _FIRST_ROW, counted(1, "warning"), [warning], house_style.WARNING)
    return page


def _empty_page(name: str, names: Sequence[str]) -> Tab:
    page = Tab(name, house_style.NAVY, widths=[_WIDTH] * _COLUMNS, frozen=(2, 0), is_result=True)
    page.names = dict.fromkeys(names)
    return page


def _first_sentence(remark: Cell) -> Cell:
    return remark and str(remark).partition(".")[0].lower()


def runs(rows: Rows, body: Area) -> dict[Cell, Area]:
    """Return the part of a table's body for each value of the first column, by which it is sorted."""
    keys = [row[0] for row in rows[1:]]
    return {key: body.part(slice(keys.index(key), keys.index(key) + keys.count(key))) for key in dict.fromkeys(keys)}
