"""The dynamic model of Hatzopoulos and Haberman (2011).

`cells` picks the data, `stage` graduates them and finds their components, `cohorts` does so again along the
cohorts, `outlook` forecasts the scores, and `model` joins those steps.
"""
