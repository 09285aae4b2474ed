"""Faults that are planted in sound records, each of which must get its warning and no other."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support import said

HEADER = ["sex", "born", "entry", "death", "amount"]
START, END = date(2015, 1, 1), date(2019, 12, 31)


def sound(seed, count=20_000):
    random = np.random.default_rng(seed)
    ages = random.uniform(62, 90, count)
    lifetimes = np.log1p(0.1 * random.exponential(size=count) / np.exp(-11 + 0.1 * ages)) / 0.1
    deaths = (START + timedelta(int(365.25 * each)) for each in lifetimes)
    return [
        ["FM"[n % 2], START - timedelta(int(365.25 * age)), START, death if death <= END else None, 100 + n % 900]
        for n, (age, death) in enumerate(zip(ages, deaths, strict=True))
    ]


def warnings(rows):
    found = said("MORT_EXPOSE", [HEADER, *rows], "study_period=2015-2019; study_by=amounts")[1]
    return [text for text in found if "day of entry" not in text]


@pytest.mark.parametrize(("seed", "count"), [(1, 20_000), (2, 20_000), (3, 2_000), (4, 200)])
def test_sound_records_are_quiet(seed, count):
    assert warnings(sound(seed, count)) == []


def test_amounts_that_are_cleared_on_death():
    rows = [[*row[:4], 0 if row[3] and n % 4 == 0 else row[4]] for n, row in enumerate(sound(1, 2000))]
    (text,) = warnings(rows)
    assert "cleared on death" in text


def test_deaths_that_are_reported_late():
    delays = np.random.default_rng(5).exponential(120, 20_000)
    rows = [
        [*row[:3], row[3] if row[3] and row[3] + timedelta(int(delay)) <= END else None, row[4]]
        for row, delay in zip(sound(1), delays, strict=True)
    ]
    (text,) = warnings(rows)
    assert any(f"ending study_period on {day}" in text for day in ("2019-03-31", "2019-06-30"))


@pytest.mark.parametrize("count", [500, 20_000])
def test_the_same_lives_twice(count):
    rows = sound(1, count)
    (text,) = warnings([*rows, *rows[: count // 10]])
    assert "give them one id" in text
