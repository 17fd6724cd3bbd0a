"""Fits that are closer than independent draws can be."""

import numpy as np

from rvaudit.checks.base import ALL_DESIGNS, Check, Outcome, Pooled, Tally
from rvaudit.checks.chi_square import groupings
from rvaudit.checks.pvalues import dispersion, too_close_p_value


class TooGood(Check):
    """Counts that vary less than chance, as stratified or quasi-random points do."""

    name = "too-good"
    excused_by = ALL_DESIGNS

    def judge(self, tally: Tally, pooled: Pooled) -> list[Outcome]:
        tests = []
        for cuts in groupings(self.reference, pooled.n):
            observed = np.diff(pooled.cumulative[cuts])
            expected = pooled.n * self.reference.window(cuts[:-1], cuts[1:])[0]
            tests.append((too_close_p_value(observed, expected, len(cuts) - 2), observed, expected))
        if not tests:
            return []
        p_value, observed, expected = min(tests, key=lambda test: test[0])
        effect = dispersion(observed, expected, "variance of counts", pooled.alpha)
        message = (
            f"counts in {len(observed):,} bins vary {effect.value:.3g} times as much as chance"
        )
        return [Outcome(min(1.0, p_value * len(tests)), message, effect, effect.value, "too even")]
