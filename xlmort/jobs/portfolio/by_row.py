"""A portfolio's values with one row for each row of the list, so that they join back to the user's records."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.jobs import tabulate
from xlmort.jobs.portfolio.valuation import ValuedPortfolio
from xlmort.reading.cells import Cell, Rows
from xlmort.reading.lives.columns import Column, Labels
from xlmort.tables.limits import SEXES

REASON, OF_SPOUSE = "not valued because", "spouse's part of the value"


@dataclass(frozen=True, eq=False)
class ValuesByRow:
    """The columns of the table of values. The amount and the value of a row are the sums over its tranches."""

    ids: Column | None
    sexes: Ints
    numbers: dict[str, Floats]  # the columns before the reason, by heading
    reasons: dict[int, str]
    last_columns: dict[str, Floats]  # the columns after the reason
    groups: Labels | None

    def rows(self) -> Rows:
        ids: list[Cell] = list(np.arange(1.0, len(self.sexes) + 1).tolist()) if self.ids is None else self.ids.cells()
        sexes: list[Cell] = [(*SEXES[:2], None, None)[position] for position in self.sexes.tolist()]
        columns = [("id", ids), ("sex", sexes)]
        columns += [(name, tabulate.cells(values)) for name, values in self.numbers.items()]
        columns.append((REASON, [self.reasons.get(row) for row in range(len(sexes))]))
        columns += [(name, tabulate.cells(values)) for name, values in self.last_columns.items()]
        if self.groups:
            columns.append(("group", [self.groups.names[place] or None for place in self.groups.places.tolist()]))
        return tabulate.columns(columns)


def values_by_row(portfolio: ValuedPortfolio) -> ValuesByRow:
    """Return the portfolio's values, summed over the tranches of each row of the list."""
    people, groups = portfolio.annuitants, portfolio.labels
    first_pensions = people.first_of_each_row
    has_tranches = len(first_pensions) < len(people.rows)
    return ValuesByRow(
        ids=people.ids.at(first_pensions) if people.ids is not None and has_tranches else people.ids,
        sexes=people.sexes[first_pensions],
        numbers={
            "age": people.ages[first_pensions],
            "amount": people.by_row(people.amounts),
            "value": people.by_row(portfolio.values),
        },
        reasons={int(people.listed[pension]): reason for pension, reason in portfolio.unvalued_rows.items()},
        last_columns={OF_SPOUSE: people.by_row(portfolio.of_spouses)} if portfolio.has_spouses else {},
        groups=groups and Labels(groups.names, groups.places[first_pensions]),
    )
