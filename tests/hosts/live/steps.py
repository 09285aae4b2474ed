"""What the tests of the buttons do in any host."""

from itertools import takewhile

INPUT_TABS = ["Settings", "Deaths", "Exposures"]
RESULT_TABS = [
    "Summary",
    "Committee report",
    "Assumptions",
    "Charts",
    "Parameters",
    "Diagnostics",
    "Projection",
    "Life table",
    "Annuities",
]
SLOW_STEPS = ["set_view", "set_style", "add_drop_down", "add_heat_map", "add_chart", "fold_rows", "set_printing"]


def set_option(host, name, value):
    row = 1 + [row[0] for row in host.rows("Settings")].index(name)
    host.set("Settings", f"B{row}", value)


def value_of(host, formula):
    host.enter("Mine", "Z1", formula)
    return host.rows("Mine", "Z1")[0][0]


def projected(host):
    """The table on the Projection tab. No number may lie beneath it."""
    rows = host.rows("Projection")[4:]
    table = list(takewhile(any, rows))
    assert not any(isinstance(cell, float) for row in rows[len(table) :] for cell in row)
    return table
