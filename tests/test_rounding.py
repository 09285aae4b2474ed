"""A change in the last bit of the inputs, as another processor's rounding would make, must change no result."""

import numpy as np
import pytest

import xlmort
from tests.support import assert_same_cells, grid
from xlmort.models import MODELS

pytestmark = pytest.mark.slow

SEARCHES = ["model=lc; closure=dynamic_gompertz", "model=hr2009; smooth_b=yes", "model=hr2009; positive_b1=yes"]


def nudged(sex, ages):
    """The sample's deaths and exposures, and then twice more with each exposure moved to the next float either way."""
    data = xlmort.sample(sex=sex, ages=ages)
    labels, exposures = (data.deaths.index, data.deaths.columns), data.exposures.to_numpy()
    sides = np.random.default_rng(1).choice([0, np.inf], (2, *exposures.shape))
    return [(grid(data.deaths, *labels), grid(each, *labels)) for each in (exposures, *np.nextafter(exposures, sides))]


@pytest.mark.parametrize("options", [*(f"model={model}" for model in MODELS), *SEARCHES])
@pytest.mark.parametrize(("sex", "ages"), [("male", "50-97"), ("female", "60-89")])
def test_no_annuity_moves(sex, ages, options):
    tables = [xlmort.call("MORT_PROJECT", *data, None, options) for data in nudged(sex, ages)]
    assert np.ptp([xlmort.call("MORT_ANNUITY", rates, 65, 2013, 0.04) for rates in tables]) < 1e-10


@pytest.mark.parametrize("model", ["ap", "apc", "lc", "m6"])
def test_seeded_draws_of_the_estimates_stay_the_same(model):
    options = "bootstrap=normal; simulations=400"
    first, *others = (xlmort.call("MORT_INTERVAL", *data, model, 65, options) for data in nudged("male", "60-89"))
    for other in others:
        assert_same_cells(other, first, rel=1e-9)  # the errors come from a numerical derivative


def test_a_residual_of_zero_stays_in_its_class():
    first, *others = (xlmort.call("MORT_FIT", *data, "improvement", "error_tests") for data in nudged("male", "55-92"))
    for other in others:
        assert_same_cells(other, first, rel=1e-9)
