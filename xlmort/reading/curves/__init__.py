"""Yield curves as they are published: `layout` finds the terms and the curves, and `spot_rates` converts them."""
