"""Fitting a population's mortality and projecting it, and the analyses of a projection."""
