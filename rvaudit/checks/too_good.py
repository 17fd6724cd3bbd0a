"""Fits that are closer than independent draws can be."""

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.checks.base import ALL_DESIGNS, Block, Check, Outcome, Pooled, Tally
from rvaudit.checks.chi_square import groupings
from rvaudit.checks.clues import MatchedMoments
from rvaudit.checks.pvalues import dispersion, too_close_p_value

_SHORTEST_CALL, _MOST_CALLS = 256, 64
_BERRY_ESSEEN = 0.56


class TooGood(Check):
    """Counts or sums that vary less than chance, as with stratified or centred draws."""

    name = "too-good"
    excused_by = ALL_DESIGNS

    def tally(self, block: Block) -> Tally:
        long_enough = len(block.ordered) >= _SHORTEST_CALL
        return {"sums": [np.r_[len(block.ordered), block.power_sums]] * long_enough}

    def merge(self, earlier: Tally, later: Tally) -> Tally:
        return {"sums": (earlier["sums"] + later["sums"])[:_MOST_CALLS]}

    def judge(self, tally: Tally, pooled: Pooled) -> list[Outcome]:
        matched = (self._matched(np.array(tally["sums"]), power, pooled.alpha) for power in (1, 2))
        return [*self._counts(pooled), *filter(None, matched)]

    def _matched(self, sums: Array, power: int, alpha: float) -> Outcome | None:
        """Calls whose mean or mean square is forced, as by centring or rescaling their draws.

        By Berry and Esseen's bound, no call is likely to land in a given short interval.
        """
        if len(sums) < 4:
            return None
        reference, sizes = self.reference, sums[:, 0]
        terms = ((reference.centres - reference.median) / reference.spread) ** power
        terms = np.abs(terms - (mean := (terms * reference.masses).sum()))
        deviation = np.sqrt((terms**2 * reference.masses).sum())
        first, second = sums[:, [power, 2 * power]].sum(axis=0) / sizes.sum()
        if not deviation**2 / 4 < second - first**2 < 4 * deviation**2:
            return None
        scores = (sums[:, power] - sizes * mean) / (deviation * np.sqrt(sizes))
        roughness = (
            (terms * terms * terms * reference.masses).sum() / deviation**3 / np.sqrt(sizes.min())
        )
        chance = 2 * (np.ptp(scores) / np.sqrt(2 * np.pi) + 2 * _BERRY_ESSEEN * roughness)
        if not chance < 1:
            return None
        what = ("means", "mean squares")[power - 1]
        ratio = scores.var(ddof=1)
        effect = dispersion(
            scores - scores.mean() + 1, np.ones(len(scores)), f"variance of {what}", alpha
        )
        message = (
            f"the {what} of {len(sums)} calls vary {ratio:.2g} times as much as chance, as when "
            f"each call is {('centred', 'rescaled')[power - 1]}"
        )
        p_value = min(1.0, len(sums) * float(chance) ** (len(sums) - 1))
        return Outcome(p_value, message, effect, ratio, "too even", clue=MatchedMoments())

    def _counts(self, pooled: Pooled) -> list[Outcome]:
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
