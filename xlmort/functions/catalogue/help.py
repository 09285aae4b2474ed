"""MORT_HELP, whose tables are drawn from the catalogues."""

from collections.abc import Mapping, Sequence

from xlmort.functions.arguments import single
from xlmort.functions.function import Argument, Function, FunctionResult
from xlmort.functions.outputs import OUTPUTS
from xlmort.jobs.tabulate import headed
from xlmort.messages import unknown
from xlmort.models import EVERY_MODEL
from xlmort.options import OPTIONS, SECTIONS
from xlmort.options.value_kinds import Kind
from xlmort.reading.cells import Cell, Range, Rows
from xlmort.reading.cells.labels import squeezed


def help_rows(topic: Cell, functions: Sequence[Function]) -> Rows:
    """Return the help on a topic, which is a kind of table or a name within one. No topic gives an overview."""
    tables = help_tables(functions)
    key = squeezed(topic)
    if not topic:
        overview: Rows = [[name, ", ".join(str(row[0]) for row in rows[1:]), None] for name, rows in tables.items()]
        return [*tables["functions"], *overview[1:]]
    if key in tables:
        return tables[key]
    for function in functions:
        if key == squeezed(function.name):
            arguments: Rows = [[argument.name, argument.help] for argument in function.arguments]
            return [[function.usage, function.help], *arguments, ["example", function.example_text]]
    # An output and an option may share a name.
    matches: Rows = []
    for header, *rows in tables.values():
        for row in rows:
            if key == squeezed(row[0]):
                matches += [header, row]
    if matches:
        width = max(map(len, matches))
        return [row + [None] * (width - len(row)) for row in matches]
    names = [*tables, *(function.name for function in functions), *EVERY_MODEL, *OUTPUTS, *OPTIONS]
    raise unknown("topic", topic, names)


def help_tables(functions: Sequence[Function]) -> dict[str, Rows]:
    """Return the tables of the functions, the models, the outputs and the options, by those names."""
    return {
        "functions": headed(
            ["function", "gives", "example"],
            ([function.usage, function.help, function.example_text] for function in functions),
        ),
        "models": headed(
            ["model", "name", "formula", "constraints"],
            ([model.name, model.title, model.formula, model.constraints] for model in EVERY_MODEL.values()),
        ),
        "outputs": headed(["output", "gives"], ([output.name, output.help] for output in OUTPUTS.values())),
        "options": headed(
            ["option", "for", "takes", "default", "meaning", "usual"],
            (
                [option.name, section, option.kind.expects, option.default_text, option.help, str(option.usual or "")]
                for section, options in SECTIONS.items()
                for option in options
            ),
        ),
    }


def function(catalogue: Mapping[str, Function]) -> Function:
    """Return MORT_HELP's entry. It describes the catalogue as that is at each call, so it includes itself."""

    def run(topic: Range) -> FunctionResult:
        return FunctionResult(help_rows(single(topic, Kind("a name", lambda cell: cell), ""), list(catalogue.values())))

    topic = Argument("topic", "functions, models, outputs, options, or the name of one.", optional=True, is_word=True)
    help = "Lists the functions, models, outputs and options, or explains one of them."
    return Function("MORT_HELP", help, (topic,), ("options",), run)
