"""What every function does with its options: it names those that have no effect, and it obeys strict."""

from dataclasses import replace
from functools import cache

from xlmort.data.cells import Range
from xlmort.data.preparing.selection import Selection
from xlmort.functions.function import Function, Result
from xlmort.jobs.projection import pipeline
from xlmort.messages import Note, warnings_in
from xlmort.options import Options
from xlmort.options.idle import Trial, idle_options, names_in
from xlmort.options.reading import Read, read_options


def heeding(function: Function) -> Function:
    """The function, if its last argument is its options."""
    names = [each.name for each in function.arguments]

    def run(*arguments: Range) -> Result:
        *given, source = arguments

        def with_these(options: Options) -> Result:
            return function.run(*given, Read(source.rows, source.name, source.origin, options=options))

        def data(options: Options) -> object:
            return pipeline.read(given[0], given[1], options).digest

        chosen = read_options(source)
        result = with_these(chosen)

        @cache
        def notes() -> list[Note]:
            own = list(result.notes())
            trials = (
                [Trial(data, names_in(Selection))]
                if names[:2] == ["deaths", "exposures"] and bool(given[1].rows)
                else []
            )
            return [*idle_options(chosen, [*trials, Trial(lambda options: with_these(options).value)], own), *own]

        if chosen.value("strict"):
            chosen.admit(warnings_in(notes()))
        return replace(result, notes=notes)

    return replace(function, run=run) if names[-1] == "options" else function
