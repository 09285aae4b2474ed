"""What the tests of the buttons do in any host."""

INPUT_TABS = ["Settings", "Deaths", "Exposures"]
RESULT_TABS = ["Summary", "Parameters", "Diagnostics", "Projection", "Life table", "Annuities"]


def set_option(host, name, value):
    row = 1 + [row[0] for row in host.rows("Settings")].index(name)
    host.set("Settings", f"B{row}", value)


def value_of(host, formula):
    host.enter("Mine", "Z1", formula)
    return host.rows("Mine", "Z1")[0][0]
