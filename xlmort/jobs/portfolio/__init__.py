"""The valuation of a list of annuitants."""
