"""Solvency II's measures of longevity risk."""

LEVEL = 0.995
STRESS = 0.2  # the fall in every rate
