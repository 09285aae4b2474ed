"""A formula's fit, over the time of the built-in model's: `python -m benchmarks.formulas`."""

import timeit
from functools import partial

import xlmort
from benchmarks.common import report
from xlmort.models import MODELS, model_named
from xlmort.models.options import FitOptions


def main() -> None:
    experience = xlmort.sample(sex="male", ages="55-89")._experience
    for name in ("apc", "lc", "rh", "cbd", "m7", "plat"):
        fits = [partial(model_named(model).fit, experience, FitOptions()) for model in (MODELS[name].formula, name)]
        of_formula, built_in = (min(timeit.repeat(fit, number=1, repeat=30)) for fit in fits)
        report(f"The formula of {name}, over the built-in model", of_formula / built_in, "<= 2")


if __name__ == "__main__":
    main()
