"""What a cell waits for besides the fit: reading its ranges, starting Python, and more data."""

import compileall
import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import xlmort
from benchmarks.common import WINDOWS, Males, report, seconds
from xlmort import models
from xlmort.hosts.live.cells import calculate
from xlmort.models import MODELS, likelihood
from xlmort.models.options import FitOptions
from xlmort.reading.layouts import table
from xlmort.tables.experience import Experience

# Each reads the ranges from standard input, and prints its peak memory as Linux has it.
_PROGRAM = "import pickle, sys; given = pickle.load(sys.stdin.buffer); {}; print(open('/proc/self/status').read())"
_LIBRARIES = "import numpy, scipy.linalg, threadpoolctl"
_CALL = "from xlmort.hosts.calc.server import calculate; assert calculate('{}', given).result"


def grids(data: Experience) -> list[list[list[object]]]:
    years = [None, *map(float, data.years)]
    return [
        [years, *([float(age), *row] for age, row in zip(data.ages, np.nan_to_num(each).tolist(), strict=True))]
        for each in (data.deaths, data.exposures)
    ]


def in_new_process(code: str, given: object) -> float:
    """MiB."""
    printed = subprocess.check_output([sys.executable, "-c", _PROGRAM.format(code)], input=pickle.dumps(given))
    return int(printed.partition(b"VmHWM:")[2].split()[0]) / 1024


def run(males: Males) -> None:
    for name, limits in WINDOWS.items():
        data = males.window(*limits)
        ranges, fit = grids(data), MODELS["rh"].fit(data, FitOptions())
        with patch.object(table._TABLES, "_size", 0), patch.object(models, "fit", return_value=fit):
            around = seconds(partial(calculate, "MORT_RH", ranges))
        ratio = around / seconds(partial(MODELS["rh"].fit, data, FitOptions()))
        report(f"reading window {name} and shaping the answer, in rh fits", ratio, "<= 1")
        one = seconds(partial(MODELS["rh"].fit, data, FitOptions()))
        with patch.object(likelihood, "one_thread", partial(threadpool_limits, 2)):
            report(
                f"rh on window {name}: the time on two threads over that on one",
                seconds(partial(MODELS["rh"].fit, data, FitOptions())) / one,
                "",
            )

    small, large = males.window(*WINDOWS["A"]), males.window((0, 110), (1842, 2016))
    compileall.compile_dir(Path(xlmort.__file__).parent, quiet=1)  # as pip does
    # In turns, so that a change in the machine's load meets both.
    codes = (_CALL.format("MORT_APC"), _LIBRARIES)
    turns = [[seconds(partial(in_new_process, code, grids(small)), 0) for code in codes] for _ in range(5)]
    report(
        "the first MORT_APC in a new process, in imports of NumPy and SciPy", median(a / b for a, b in turns), "<= 1.5"
    )
    times = [seconds(partial(MODELS["lc"].fit, each, FitOptions())) for each in (small, large)]
    report("lc on 111 ages by 175 years, in fits to window A", times[1] / times[0], "<= 30")
    report("MiB of the process that does so", in_new_process(_CALL.format("MORT_LC"), grids(large)), "<= 500")
