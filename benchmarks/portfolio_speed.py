"""Time a million lives beside loops over two life-contingency packages: `python benchmarks/portfolio_speed.py`.

It needs the extra `benchmark`, and a system with `resource`. xlmort values fractional ages on eight sets of terms. The
peers get the easier job that they do exactly: whole ages and yearly payments, on each life's own cohort of the table.
"""

import resource
import sys
import time
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from statistics import median

import numpy as np

from xlmort.jobs.tables_by_sex import named_tables
from xlmort.valuation.annuity import AnnuityOptions
from xlmort.valuation.lives import Lives, Scenario
from xlmort.valuation.many_lives import value_lives
from xlmort.valuation.survival import follow
from xlmort.workbooks.templates import danish

YEAR, INTEREST, MILLION = 2027, 0.04, 1_000_000
TABLES = [each.table for each in named_tables(danish("tables=female, male"))]
CHOICES = list(product((1, 12), (0, 5), (0, 0.03)))
TERMS = [AnnuityOptions(frequency=m, guarantee=g, escalation=e) for m, g, e in CHOICES]


def lives(count: int) -> Lives:
    random = np.random.default_rng(1)
    choose = (random.integers(0, n, count) for n in (len(TABLES), len(TERMS)))
    return Lives(random.uniform(55, 100, count), random.uniform(1e3, 5e4, count), *choose)


def seconds(work: Callable[[], object], runs: int = 5) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return median(once() for _ in range(runs))


@cache
def cohort(table: int, age: int) -> list[float]:
    """Looked up before the clock starts."""
    return follow(TABLES[table], age, YEAR, TERMS[0]).q.tolist()


def by_pyliferisk(table: int, age: int) -> float:
    import pyliferisk

    return pyliferisk.aax(pyliferisk.Actuarial(nt=[0, *(1000 * q for q in cohort(table, age))], i=INTEREST), 0)


def by_actuarialmath(table: int, age: int) -> float:
    from actuarialmath import LifeTable

    life = LifeTable().set_interest(i=INTEREST).set_table(q=dict(enumerate(cohort(table, age), age)))
    return life.whole_life_annuity(age)


def peak(who: int) -> str:
    return f"{resource.getrusage(who).ru_maxrss / 2 ** (20 if sys.platform == 'darwin' else 10):.0f} MiB"


def main() -> None:
    counts = (MILLION // 10, MILLION)
    times = {n: seconds(partial(value_lives, lives(n), TABLES, [Scenario(TERMS, INTEREST)], YEAR)) for n in counts}
    each = times[MILLION] / MILLION
    print(f"a million lives: {times[MILLION]:.2f} s, at most {peak(resource.RUSAGE_SELF)}")
    print(f"ten times the lives take {times[MILLION] / times[MILLION // 10]:.1f} times as long")
    few = lives(1000)
    plain = Lives(np.floor(few.ages), np.ones(1000), few.tables, 0 * few.terms)
    ours = value_lives(plain, TABLES, [Scenario(TERMS, INTEREST)], YEAR).values
    pairs = list(zip(plain.tables.tolist(), plain.ages.astype(int).tolist(), strict=True))
    for peer in (by_pyliferisk, by_actuarialmath):
        if not np.allclose([peer(*pair) for pair in pairs], ours, rtol=1e-5):
            sys.exit(f"{peer.__name__} gives other values.")
        theirs = seconds(lambda peer=peer: [peer(*pair) for pair in pairs], runs=3) / len(pairs)
        print(f"{peer.__name__[3:]}: {1e6 * theirs:.0f} microseconds a life, ratio {theirs / each:.0f}; target 100")


if __name__ == "__main__":
    main()
