"""The manual's example of adding a benefit, applied to a copy of xlmort."""

import json
import re
import shutil
import subprocess
import sys
from datetime import date

import pytest

from tests import direct_sum
from tests.support import ROOT, SULT

PROGRAM = """
import json, sys, xlmort
table = json.load(sys.stdin)
rates = xlmort.read_rates(table)
members = [["age", "amount", "lump_sum", "frequency"], [70.25, 1, 2, 12]]
portfolio = xlmort.value_portfolio(members, rates, rates, 2027, 0.04)
in_a_cell = xlmort.call("MORT_ANNUITY", table, 70.25, 2027, 0.04, "lump_sum=2; frequency=12")
print(json.dumps([in_a_cell, portfolio.total, portfolio.cash_flows["present value"].sum()]))
"""


def insert(path, before, text):
    source = path.read_text()
    assert before in source
    path.write_text(source.replace(before, text + before, 1))


def test_a_benefit_takes_only_its_own_file_and_its_option(tmp_path):
    shutil.copytree(ROOT / "xlmort", tmp_path / "xlmort")
    manual = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    steps = re.findall(r"```py\n# (xlmort/\S+)\n(.*?)```", manual, re.DOTALL)
    (own_file, benefit), (terms, option_field), (catalogue, entry) = steps
    (tmp_path / own_file).write_text(benefit)
    insert(tmp_path / terms, "Status =", "from xlmort.valuation.benefits.lump_sum import LumpSum\n")
    insert(tmp_path / terms, "    spouse_from:", f"    {option_field}")
    insert(tmp_path / catalogue, '    choice("timing"', f"{entry.strip()},\n")
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], input=json.dumps(SULT), cwd=tmp_path, text=True)

    q = dict(SULT[1:-1])
    alive = direct_sum.chance_of_living(lambda age, _: q.get(age, 1.0), 70.25, date(2027, 1, 1))
    lump_sums = [(month / 12, 2 * (alive((month - 1) / 12) - alive(month / 12))) for month in range(1, 12 * 62)]
    expected = direct_sum.value([*direct_sum.payments(alive, frequency=12), *lump_sums], [0.04])
    assert json.loads(printed) == pytest.approx([expected] * 3, rel=1e-10)
