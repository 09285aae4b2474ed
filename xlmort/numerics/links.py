"""How a predictor becomes deaths: Poisson with the log link, or binomial with the logit link."""

import math
from typing import Literal

import numpy as np

from xlmort.arrays import Floats
from xlmort.numerics import poisson

LinkName = Literal["log", "logit"]


class Link:
    """Poisson deaths on central exposures. The predictor is log m."""

    law, target = "Poisson", "log m"

    def at_risk(self, central: Floats, deaths: Floats) -> Floats:
        """Return the exposures that the other methods take: central for the log link, and initial for the logit."""
        return central

    def central(self, at_risk: Floats, deaths: Floats) -> Floats:
        """Return the central exposures, undoing the method `at_risk`."""
        return at_risk

    def predictor(self, chances: Floats) -> Floats:
        """Return the predictor that gives these deaths for each unit at risk."""
        return np.log(chances)

    def rates(self, predictor: Floats) -> Floats:
        """Return the central death rates m, which stay finite even for a runaway fit."""
        return np.exp(np.clip(predictor, -300, 50))

    def expected(self, rates: Floats, at_risk: Floats) -> Floats:
        """Return the expected deaths at the central death rates m."""
        return at_risk * rates

    def variance(self, expected: Floats, at_risk: Floats) -> Floats:
        """Return the variance of the deaths."""
        return expected

    def most_deaths(self, at_risk: Floats) -> Floats:
        """Return the most deaths that the law allows in each cell."""
        return np.full_like(at_risk, np.inf)

    def cumulant_change(self, expected: Floats, at_risk: Floats, change: Floats) -> Floats:
        """Return c, such that a change in the predictor raises the log likelihood by deaths * change - c."""
        return expected * np.expm1(change)

    def unit_deviances(self, deaths: Floats, expected: Floats, at_risk: Floats) -> Floats:
        return poisson.unit_deviances(deaths, expected)

    def residuals(self, deaths: Floats, expected: Floats, at_risk: Floats) -> Floats:
        """Return the deviance residuals."""
        return np.sign(deaths - expected) * np.sqrt(self.unit_deviances(deaths, expected, at_risk))

    def log_likelihood(self, deaths: Floats, expected: Floats, at_risk: Floats) -> float:
        return poisson.log_likelihood(deaths, expected)

    def draw(self, random: np.random.Generator, expected: Floats, at_risk: Floats) -> Floats:
        """Return random deaths whose mean is `expected`."""
        return random.poisson(expected).astype(float)


class _Logit(Link):
    """Binomial deaths on initial exposures. The predictor is logit q, and m = -log(1 - q)."""

    law, target = "binomial", "logit q"

    def at_risk(self, central: Floats, deaths: Floats) -> Floats:
        return np.maximum(central + deaths / 2, deaths)

    def central(self, at_risk: Floats, deaths: Floats) -> Floats:
        return at_risk - deaths / 2

    def predictor(self, chances: Floats) -> Floats:
        capped = np.minimum(chances, 0.999)
        return np.asarray(np.log(capped / (1 - capped)))

    def rates(self, predictor: Floats) -> Floats:
        return np.log1p(np.exp(np.clip(predictor, -300, 30)))

    def expected(self, rates: Floats, at_risk: Floats) -> Floats:
        return -at_risk * np.expm1(-rates)

    def variance(self, expected: Floats, at_risk: Floats) -> Floats:
        return expected * (1 - expected / at_risk)

    def most_deaths(self, at_risk: Floats) -> Floats:
        return at_risk

    def cumulant_change(self, expected: Floats, at_risk: Floats, change: Floats) -> Floats:
        return at_risk * np.log1p(expected / at_risk * np.expm1(change))

    def unit_deviances(self, deaths: Floats, expected: Floats, at_risk: Floats) -> Floats:
        return poisson.unit_deviances(deaths, expected) + poisson.unit_deviances(at_risk - deaths, at_risk - expected)

    def log_likelihood(self, deaths: Floats, expected: Floats, at_risk: Floats) -> float:
        """Return the binomial log likelihood, as that of Poisson deaths and Poisson survivors given their total."""
        joint = poisson.log_likelihood(deaths, expected) + poisson.log_likelihood(at_risk - deaths, at_risk - expected)
        return math.fsum([joint, -poisson.log_likelihood(at_risk, at_risk)])

    def draw(self, random: np.random.Generator, expected: Floats, at_risk: Floats) -> Floats:
        lives = np.ceil(at_risk)  # a fractional exposure is whole lives, each a little smaller than one
        return np.minimum(random.binomial(lives.astype(np.int64), expected / at_risk) * (at_risk / lives), at_risk)


class _Normal(Link):
    """Weighted least squares in the form of a link: `at_risk` holds the weights, and `deaths` weights * values."""

    def rates(self, predictor: Floats) -> Floats:
        return predictor

    def variance(self, expected: Floats, at_risk: Floats) -> Floats:
        return at_risk

    def cumulant_change(self, expected: Floats, at_risk: Floats, change: Floats) -> Floats:
        return expected * change + at_risk * change**2 / 2


NORMAL = _Normal()
LINKS: dict[LinkName, Link] = {"log": Link(), "logit": _Logit()}
