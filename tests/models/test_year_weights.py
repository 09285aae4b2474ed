import numpy as np
import pytest
import statsmodels.api as sm
from scipy.linalg import qr

import xlmort
from tests.support import danes, frame, grid, values_of
from xlmort.models import MODELS

DATA = xlmort.read(*danes())
ABLE = [name for name, model in MODELS.items() if model.takes_part_weights]
WEIGHTED = {"weight_years": [2011, 1990, 2010], "year_weights": [0.25, 0.6, 0]}


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("model", ["ap", "ac", "apc", "cbd", "m6", "m7", "m8", "plat"])
@pytest.mark.parametrize("weighted", [WEIGHTED, {}], ids=["weighted", "plain"])
def test_a_fit_is_statsmodels_glm(model, link, weighted):
    data = xlmort.sample(sex="male", ages="70-81", years="1988-2012")
    fit = xlmort.fit(data, model, link=link, **weighted)
    age, year = np.nonzero(fit.residuals.notna())
    given = dict(zip(*weighted.values(), strict=True))
    shares = np.array([given.get(1988 + each, 1) for each in year])
    a, p, c = (np.equal.outer(each, np.unique(each)).astype(float) for each in (age, year, year - age))
    u = age[:, None] - 5.5
    parts = {"ap": [a, p], "ac": [a, c], "apc": [a, p, c], "cbd": [p, p * u], "m6": [p, p * u, c]}
    parts |= {"m7": [p, p * u, p * u**2, c], "m8": [p, p * u, c * (12 - age[:, None])], "plat": [a, p, p * u, c]}
    design = np.hstack(parts[model])
    design = design[:, qr(design, mode="r", pivoting=True)[1][: np.linalg.matrix_rank(design)]]
    deaths, exposures = (each.to_numpy()[age, year] for each in (data.deaths, data.exposures))
    if link == "log":
        glm = sm.GLM(deaths, design, sm.families.Poisson(), exposure=exposures, var_weights=shares).fit(tol=1e-10)
        rates = glm.mu / exposures
        assert fit.summary["aic"] == pytest.approx(glm.aic)
    else:
        lives = exposures + deaths / 2
        glm = sm.GLM(deaths / lives, design, sm.families.Binomial(), var_weights=shares * lives).fit(tol=1e-10)
        rates = -np.log1p(-glm.mu)
    np.testing.assert_allclose(fit.fitted.to_numpy()[age, year], rates, rtol=1e-7)
    np.testing.assert_allclose(fit.residuals.to_numpy()[age, year], glm.resid_deviance, atol=1e-5)
    assert fit.summary[["deviance", "dispersion"]].tolist() == pytest.approx(
        [glm.deviance, glm.pearson_chi2 / glm.df_resid]
    )


@pytest.mark.parametrize("model", MODELS)
def test_a_weight_of_0_excludes_a_year_and_1_changes_nothing(model):
    def table(**options):
        return xlmort.fit(DATA, model, **options).project().q

    assert table(weight_years=[2000, 2012], year_weights=[1, 0]).equals(table(exclude_years=2012))
    assert table(weight_years=2012, year_weights=1).equals(table())


@pytest.mark.parametrize("model", [name for name in ABLE if name != "auto2"])  # whose windows then reach further back
def test_half_weight_in_every_year_is_half_the_data(model):
    halved = xlmort.fit(xlmort.read(DATA.deaths / 2, DATA.exposures / 2), model)
    weighted = xlmort.fit(DATA, model, weight_years=list(range(1974, 2013)), year_weights=[0.5] * 39)
    np.testing.assert_allclose(weighted.fitted, halved.fitted, rtol=1e-9)
    assert weighted.summary["deviance"] == pytest.approx(halved.summary["deviance"])


@pytest.mark.parametrize("model", [name for name in ABLE if name != "pspline"])  # which runs away after a shock
def test_a_shock_counts_in_step_with_its_weight(model):
    deaths = values_of(danes()[0]) * np.where(DATA.deaths.columns == 2012, 1.15, 1)
    data = xlmort.read(grid(deaths, DATA.deaths.index, DATA.deaths.columns), danes()[1])
    none, hardly, quarter, nearly, full = (
        xlmort.fit(data, model, weight_years=2012, year_weights=weight).project().annuity(70, 2014, 0.04)
        for weight in (0, 1e-6, 0.25, 1 - 1e-6, 1)
    )
    assert full < quarter < none
    assert nearly == pytest.approx(full, abs=1e-4)
    # With no weight at all, the youngest cohort is projected and not fitted.
    assert hardly == pytest.approx(none, abs=0.05 * (none - full))


def test_the_weights_output_and_the_analysis_of_deviance_have_them():
    options = "weight_years=2010, 2011, 2012; year_weights=0, 0, 25%"
    assert xlmort.call("MORT_FIT", *danes(), "ap", "weights", options)[1][-4:] == [1, 0, 0, 0.25]
    deviance = dict(xlmort.call("MORT_FIT", *danes(), "ap", "summary", options))["deviance"]
    assert frame("MORT_FIT", *danes(), "ap", "anova", options).deviance[2] == pytest.approx(deviance)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        *((name, WEIGHTED, "cannot give part weight to 1990, 2011") for name in MODELS if name not in ABLE),
        ("lc", {"weight_years": [2010, 2011], "year_weights": 0.5}, "one weight for each year"),
        ("lc", {"year_weights": 0.5}, "one weight for each year"),
        ("lc", {"weight_years": [2010, 2010], "year_weights": [0, 1]}, "2010 twice"),
        ("lc", {"weight_years": 2010, "year_weights": 25}, "weights from 0 to 100%"),
        ("lc", {**WEIGHTED, "exclude_years": 2011}, "Keep one"),
    ],
)
def test_weights_that_cannot_be_used_are_refused(model, options, message):
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.fit(DATA, model, **options)
