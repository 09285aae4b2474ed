"""A fit in R's gnm, on the same cells as one of xlmort's."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from xlmort.models.interface import Fit


def gnm(fit: Fit) -> tuple[float, float]:
    """The deviance, and the seconds."""
    age, year = np.nonzero(fit.weights)
    experience = fit.experience
    cells = np.column_stack([age, year, experience.deaths[age, year], experience.exposures[age, year]])
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder) / "cells.csv", cells, delimiter=",", header="x,t,d,e", comments="")
        command = ["Rscript", str(Path(__file__).with_name("gnm.R")), str(path), fit.model.name]
        printed = subprocess.check_output(command, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    deviance, time = map(float, printed.split())
    return deviance, time
