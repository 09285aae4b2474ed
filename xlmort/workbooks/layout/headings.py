"""Words for the column names of the functions' tables, where a reader could not guess them."""

from xlmort.reading.cells import Cell

_WORDS: dict[Cell, str] = {
    "aic": "AIC",
    "bic": "BIC",
    "against": "tested against",
    "bias": "mean error of log rates",
    "rmse": "root mean square error",
    "improvement bias": "mean error of improvement",
    "improvement rmse": "its root mean square error",
    "expectation bias": "mean error of life expectancy",
    "expectation rmse": "its root mean square error",
    "coverage": "rates inside their interval",
    "expectation coverage": "life expectancies inside",
    "expectation": "life expectancy",
    "expectation, same year": "life expectancy, same year",
    "central": "central projection",
    "cohort": "year of birth",
    "drop_cohorts": "cohorts left out",
    "from": "first year",
    "label": "age, year or cohort",
    "of": "varies by",
    "F": "F statistic",
    "p": "p-value",
    "r squared": "R-squared",
    "scaled": "scaled residual",
    "working": "working residual",
    "sd": "standard deviation",
    "sd of log m": "standard deviation of log m",
    "se": "standard error",
    "median cohort se": "median error of a cohort",
    "oldest age se": "error at the oldest age",
}


def in_words(header: list[Cell]) -> list[Cell]:
    return [_WORDS.get(cell, cell) for cell in header]
