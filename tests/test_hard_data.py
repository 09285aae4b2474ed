import numpy as np
import pytest

import xlmort
from tests.support import POPULATIONS, grid, hmd, simulated, values_of
from tests.sweep import WINDOWS, outcome
from xlmort.models import MODELS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("model", MODELS)
def test_a_part_of_the_sweep(model):
    """Each model meets every window but the largest, on populations that rotate."""
    turn = list(MODELS).index(model)
    found = [
        outcome(POPULATIONS[(turn + n) % len(POPULATIONS)], ("female", "male")[n % 2], window, model)
        for n, window in enumerate(WINDOWS[1:])
    ]
    assert "plausible" in found


def warnings(data, **options):
    return str(xlmort.fit(data, "lc", exclude_years=options.pop("exclude_years", None)).project(**options).warnings)


def test_a_jump_off_in_the_pandemic_is_warned_of_until_it_is_excluded():
    data = xlmort.read(*hmd("JPN"), sex="male", ages="60-89", years="1990-2020")
    assert "Consider exclude_years=2020" in warnings(data)
    assert "2020" not in warnings(data, exclude_years=2020)


def test_the_influenza_of_1918_is_a_shock_at_either_end_of_a_trend():
    ending, starting = (
        xlmort.read(*hmd("NOR"), sex="female", ages="20-89", years=years) for years in ("1890-1918", "1900-1938")
    )
    assert "use exclude_years=1918" in warnings(ending)
    assert "Consider trend_from=1919" in warnings(starting, trend_from=1918)
    assert "from the line" not in warnings(starting)


@pytest.mark.parametrize("seed", range(5))
def test_chance_alone_is_no_shock(seed):
    years = np.arange(1990, 2015)
    deaths, exposures = simulated(seed, years=years, size=5000)
    assert "from the line" not in warnings(xlmort.read(deaths, exposures))
    deaths = values_of(deaths) * np.where(years == 2014, 2, 1)
    assert "Deaths in 2014 were +" in warnings(xlmort.read(grid(deaths, years=years), exposures))


def test_a_stall_in_improvement_is_no_shock():
    for sex in ("female", "male"):
        data = xlmort.read(*hmd("GBRTENW"), sex=sex, ages="55-89", years="1980-2016")
        assert not [text for text in xlmort.fit(data, "lc").project().warnings if "Deaths in 201" in text]


def test_rates_that_run_away_are_refused_and_auto_is_recommended():
    data = xlmort.read(*hmd("SWE"), sex="female", ages="55-89", years="1955-1989")
    with pytest.raises(xlmort.InputError, match=r"hr2009 gives q = .* at age 55 .* model=auto2"):
        xlmort.fit(data, "hr2009").project()
