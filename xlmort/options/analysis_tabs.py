"""The result tabs that are written only when asked for, by a button or by the option `analyses`."""

ANALYSES = {
    "intervals": "Simulate life expectancies, annuities, survival and rates, with fan charts.",
    "comparison": "Fit the models to the same cells, and compare their fit and their values.",
    "back_test": "Project each model from earlier years, and set that against what happened.",
    "back_fit": "Refit without the last years or the youngest ages, and see what moves.",
    "effects": "Standard errors and bands, the analysis of deviance, and the effect of drop_cohorts.",
    "residuals": "Residuals against age, year and year of birth.",
    "trend": "How straight the period index is, from each year on.",
    "cohorts": "Life expectancy by year of birth with its error, and the implied cohort effect.",
    "triangle": "Rates by year of birth and age, completed by the model.",
    "heat_maps": "Yearly improvements by age, with history running into the projection.",
    "scenarios": "For the model improvement: its targets, and annuities with and without a margin.",
    "improvement_tests": "For the model improvement: tests of its errors, and of its age and cohort terms.",
    "components": "For the model dynamic: its components, their bands, and intervals from the total variance.",
    "blend": "For the models auto2 and auto: the members, and how the blend would have done on these data's own past.",
    "convergence": "For the model apci: its two kinds of improvement, and values under several long-term rates.",
    "graduation": "Fit laws of mortality to the lives, or else to the last five years, and test the best.",
    "one_year": "How far one more year of data can move the values, beside the run-off and the 20% stress.",
}

# Those that Refresh always writes for a model, and those that no other model has.
WITH_MODEL = {
    "auto2": ("blend",),
    "auto": ("blend",),
    "apci": ("convergence",),
    "dynamic": ("components", "residuals"),
    "improvement": ("scenarios", "heat_maps", "improvement_tests"),
}
ONLY_FOR = {
    "blend": "auto2",
    "convergence": "apci",
    "components": "dynamic",
    "scenarios": "improvement",
    "improvement_tests": "improvement",
}


def is_for(analysis: str, model: str) -> bool:
    """Return whether that analysis tab can be made for that model."""
    return analysis not in ONLY_FOR or analysis in WITH_MODEL.get(model, ())


def tab_name(analysis: str) -> str:
    return analysis.replace("_", " ").capitalize()
