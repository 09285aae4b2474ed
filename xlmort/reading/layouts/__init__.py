"""From cells to numbers by sex, age and year.

`proposal` finds a `Reading`, in which the user's `statements` overrule each guess. `table` applies it.
"""
