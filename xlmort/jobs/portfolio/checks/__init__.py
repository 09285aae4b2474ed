"""The checks that an actuary makes on a list before she values it. The rows that they find are still valued."""

import numpy as np

from xlmort.jobs.portfolio.checks import amounts, people, terms
from xlmort.jobs.portfolio.checks.finding import Finding, Suspects
from xlmort.jobs.portfolio.policies import Policies


def findings_in(policies: Policies, has_ages: bool = True) -> list[Finding]:
    """Return what looks wrong among the rows that can be read. Without a day of valuation, a list may lack ages."""
    is_readable = np.ones(len(policies.contracts), dtype=bool)
    is_readable[list(policies.reasons)] = False
    suspects: list[Suspects] = [*amounts.check(policies), *terms.check(policies)]
    if has_ages:
        suspects += people.check(policies)
    findings = [Finding(check, text, np.flatnonzero(is_suspect & is_readable)) for check, text, is_suspect in suspects]
    return [finding for finding in findings if len(finding.rows)]
