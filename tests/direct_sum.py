"""A pension's value as a plain sum over its payments. It shares no code with xlmort."""

import math
from calendar import isleap
from datetime import date
from functools import cache
from itertools import count


def year_of(day):
    return day.year + (day - date(day.year, 1, 1)).days / (365 + isleap(day.year))


def chance_of_living(q, age, day):
    """As a function of the years from that day. `q(age, year)` is the table."""
    (year, part), (whole, fraction) = divmod(year_of(day), 1), divmod(age, 1)

    @cache
    def survivors(n, lag):
        if not n:
            return 1.0
        x, t = int(whole) + n - 1, int(year) + max(n - 1 - lag, 0)
        return (before := survivors(n - 1, lag)) and before * (1 - (1 - part) * q(x, t) - part * q(x, t + 1))

    def alive(years):
        n, more = divmod(fraction + years, 1)
        mixed = [(1 - fraction) * survivors(k, 0) + fraction * survivors(k, 1) for k in (int(n), int(n) + 1)]
        return (1 - more) * mixed[0] + more * mixed[1]

    return lambda years: alive(years) / alive(0)


def discounted(time, spots):
    whole = min(int(time), len(spots))
    if whole == len(spots):
        return (1 + spots[-1]) ** -time
    before, after = (1 + spots[whole - 1]) ** -whole, (1 + spots[whole]) ** -(whole + 1)
    return before * (after / before) ** (time - whole)


def payments(
    member,
    spouse=None,
    share=0,
    start=0,
    revaluation=0,
    frequency=1,
    arrears=0,
    guarantee=0,
    escalation=0,
    term=math.inf,
):
    """Each one's time and expected amount."""
    for n in count():
        time = start + (n + arrears) / frequency
        test = start if n < guarantee * frequency else time
        x, y = member(test), spouse(test) if spouse else 0
        if n >= term * frequency or x + y == 0:
            return
        yield (
            time,
            (1 + revaluation) ** start * (1 + escalation) ** (n // frequency) / frequency * (x + share * y * (1 - x)),
        )


def value(flows, spots):
    return sum(amount * discounted(time, spots) for time, amount in flows)
