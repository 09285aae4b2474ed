"""Curves of interest and of inflation."""

SpotCurve = tuple[float, ...]  # yearly spot rates for the terms 1, 2 and so on
