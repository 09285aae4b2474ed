"""The columns that the benchmarks' lists of pensioners share."""

import numpy as np

LIVES, DAY = 1_000_000, np.datetime64("2027-03-31")


def in_days(years: np.ndarray) -> np.ndarray:
    return (365.25 * years).astype("timedelta64[D]")


def pensioners(born: np.ndarray, random: np.random.Generator) -> dict[str, np.ndarray]:
    return {
        "id": np.arange(LIVES),
        "sex": random.choice(["F", "M"], LIVES),
        "date of birth": born,
        "amount": random.uniform(1e3, 5e4, LIVES).round(2),
    }


def spouses(born: np.ndarray, has_spouse: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "reversion": np.where(has_spouse, 0.5, np.nan),
        "spouse date of birth": np.where(has_spouse, born, np.datetime64("NaT")),
    }
