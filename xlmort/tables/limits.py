"""The sexes, and the ages, years and numbers that a table can have."""

from typing import Literal, get_args

Sex = Literal["female", "male", "total"]
SEXES: tuple[Sex, ...] = get_args(Sex)
OLDEST_AGE = 130
FIRST_YEAR, LAST_YEAR = 1500, 2999
LARGEST_NUMBER = 1e15  # in any cell of a table
