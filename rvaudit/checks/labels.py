"""The count of each value of a table, taken in order of probability instead of magnitude."""

import math

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.checks.base import Block, Check, Outcome, Pooled, Tally, amount
from rvaudit.checks.kernels import find_cuts, group_cuts
from rvaudit.checks.pvalues import (
    LEAST_EXPECTED,
    chernoff_p_value,
    deviance,
    dispersion,
    fit_p_value,
    normal_margin,
    two_sided,
)
from rvaudit.checks.scan import worst_window
from rvaudit.records.findings import Estimate
from rvaudit.targets.reference import Reference

#: The other checks see every cell of a table smaller than this, in whatever order.
_FEWEST_LABELS = 16
_WIDTHS = (16, 256, 4096, 2**16, 2**22)


class Labels(Check):
    """Each value's own count in a table, and the counts by rank of probability.

    A table's errors seldom follow the order of its values. They follow the probabilities, or
    nothing at all.
    """

    name = "labels"

    def __init__(self, reference: Reference, seeds: int) -> None:
        super().__init__(reference, seeds)
        values, masses = reference.target.table() or (np.empty(0), np.empty(0))
        self.values, masses = values[masses > 0], masses[masses > 0]
        gaps = np.diff(self.values)
        self.active = len(masses) >= _FEWEST_LABELS and bool(
            (2 * reference.allowance(self.values[1:]) < gaps).all()
        )
        if not self.active:
            return
        self.bounds = np.r_[-np.inf, self.values[:-1] + gaps / 2, np.inf]
        # Equal probabilities are taken in a fixed random order, so that no pattern cancels itself.
        shuffled = np.random.default_rng(0).permutation(len(masses))
        self.by_rank = shuffled[np.argsort(-masses[shuffled], kind="stable")]
        self.masses = masses[self.by_rank]
        self.below = np.r_[0, np.cumsum(self.masses)]
        self.above = np.r_[np.cumsum(self.masses[::-1])[::-1], 0]

    def tally(self, block: Block) -> Tally:
        return {"cumulative": find_cuts(block.ordered, self.bounds)} if self.active else {}

    def counts(self, tally: Tally) -> Array:
        """Likeliest label first."""
        return np.asarray(np.diff(tally["cumulative"])[self.by_rank])

    def judge(self, tally: Tally, pooled: Pooled) -> list[Outcome]:
        if not self.active:
            return []
        cumulative = np.r_[0, np.cumsum(self.counts(tally))]
        outcomes = (test(cumulative, pooled) for test in (self._worst, self._fit, self._tilt))
        return [outcome for outcome in outcomes if outcome]

    def _worst(self, cumulative: Array, pooled: Pooled) -> Outcome:
        """The label, or the run of ranks, whose count is furthest off."""
        # A running sum of many terms is off in its last few digits.
        slack = 1e-10 * np.minimum(self.below, self.above)
        start, stop, windows = worst_window(cumulative, self.below, self.above, slack, slack)
        count, mass = (
            int(cumulative[stop] - cumulative[start]),
            min(self.masses[start:stop].sum(), 1),
        )
        p_value = float(two_sided(count / pooled.inflation, pooled.effective_n, mass, mass))
        which = f"the values of rank {start + 1:,} to {stop:,} by probability"
        if stop == start + 1:
            which = f"the value {self.values[self.by_rank[start]]:.15g}"
        message = f"{which} came {count:,} times; {amount(pooled.n * mass)} expected"
        effect = pooled.share(f"share of {which}", count, mass, windows)
        return Outcome(min(1.0, p_value * windows), message, effect, count)

    def _fit(self, cumulative: Array, pooled: Pooled) -> Outcome | None:
        n, tests = pooled.effective_n, {}
        for groups in _WIDTHS:
            cuts = group_cuts(self.masses, groups, LEAST_EXPECTED / n)
            if len(cuts) > 2 and len(cuts) not in tests:
                observed = np.diff(cumulative[cuts]) / pooled.inflation
                expected = n * np.add.reduceat(self.masses, cuts[:-1])
                statistic = deviance(observed, expected)
                tests[len(cuts)] = fit_p_value(statistic, expected), statistic, observed, expected
        if not tests:
            return None
        p_value, statistic, observed, expected = min(tests.values(), key=lambda test: test[0])
        effect = dispersion(observed, expected, "misfit of counts", pooled.alpha / len(tests))
        message = (
            f"counts in {len(observed):,} groups of values, by rank, are off by {effect.value:.3g} "
            "times as much as chance"
        )
        return Outcome(min(1.0, p_value * len(tests)), message, effect, statistic)

    def _tilt(self, cumulative: Array, pooled: Pooled) -> Outcome | None:
        """The mean log probability of the draws: the sharpest test of a wrong temperature."""
        steps = np.floor(np.log(self.masses).clip(-40) * 32)
        starts = np.flatnonzero(np.diff(steps, prepend=np.inf))
        if len(starts) < 2:
            return None
        masses = np.add.reduceat(self.masses, starts)
        logs = np.log(masses / np.diff(starts, append=len(steps))).clip(-40)
        due = float(masses @ logs)
        shares = np.diff(cumulative[np.r_[starts, len(steps)]]) / pooled.n
        shift, n = float(shares @ (logs - due)), pooled.effective_n
        spread = math.sqrt(max(masses @ (logs - due) ** 2, shares @ (logs - due - shift) ** 2) / n)
        margin, seen = normal_margin(pooled.alpha) * spread, due + shift
        effect = Estimate("mean log probability", seen, seen - margin, seen + margin, due)
        message = f"the likelier values come too {'often' if shift > 0 else 'seldom'}: {effect}"
        return Outcome(chernoff_p_value(shift, n, logs - due, masses), message, effect, shift)
