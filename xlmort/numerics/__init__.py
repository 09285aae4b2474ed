"""Numerical methods that know nothing of spreadsheets or of any one model."""
