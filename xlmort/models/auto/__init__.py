"""`auto2` and `auto`: blends of smoothed models, which choose their own years. `recipe` has all that differs."""
