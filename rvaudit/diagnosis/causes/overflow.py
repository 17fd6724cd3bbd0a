"""Numbers that do not fit their type."""

from collections.abc import Iterator

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.checks.clues import InvalidDraws
from rvaudit.checks.pvalues import two_sided
from rvaudit.diagnosis.affine import kept_in
from rvaudit.diagnosis.bins import FIT_LEVEL, Cdf
from rvaudit.diagnosis.hypothesis import Aspect, Hypothesis, Match

_TYPES = ("uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64")
#: What lies further out than this many turns is taken to land evenly.
_MOST_TURNS = 64


class Overflow(Hypothesis):
    kind = "overflow"

    def applies(self) -> bool:
        symptoms = self.symptoms
        return symptoms.refittable and not (symptoms.head % 1).any() and not self.target.shift

    def matches(self) -> Iterator[Match]:
        for name in _TYPES:
            low, high = int(np.iinfo(name).min), int(np.iinfo(name).max)
            lost = float(self.target.cdf(low - 0.5) + self.target.sf(high + 0.5))
            fits = low <= self.pooled.smallest and self.pooled.largest <= float(high)
            if not (fits and lost * self.pooled.n > 1):
                continue
            forms = {"wrap round": self._wrapped(low, high)}
            if self.pooled.smallest == low < 0:
                forms[f"become {low}"] = self._sent_to_the_bottom(low, high)
            if self.reference.precision.dtype == name:
                forms["stick at its ends"] = kept_in(self.target.cdf, low, high)
            for verb, cdf in forms.items():
                if self.symptoms.counts.explained_by(cdf, gain=0):
                    yield Match(
                        f"overflow: values outside {name}'s range of {low} to {high} {verb}, "
                        f"which moves {lost:.2g} of the law. Use a wider type."
                    )

    def _wrapped(self, low: int, high: int) -> Cdf:
        size, below = high - low + 1, self.target.cdf
        first, last = (
            int(np.clip((self.reference.quantile(level) - low) // size, -_MOST_TURNS, _MOST_TURNS))
            for level in (1e-10, 1 - 1e-10)
        )
        turns = [turn * size for turn in range(first, last + 1)]
        shifts = np.array(turns, float)[:, None]
        starts, stops = (
            np.array([end + turn for turn in turns], float)[:, None] + 0.5
            for end in (low - 1, high)
        )
        rest = 1 - (below(stops) - below(starts)).sum()

        def cdf(x: Array) -> Array:
            reached = np.clip(np.floor(x) + shifts + 0.5, starts, stops)
            evenly = ((np.floor(x) - low + 1) / size).clip(0, 1)
            return np.asarray((below(reached) - below(starts)).sum(axis=0) + rest * evenly)

        return cdf

    def _sent_to_the_bottom(self, low: int, high: int) -> Cdf:
        """What casting a float that is too large does on most processors."""
        lost = self.target.sf(float(high))
        return lambda x: np.where(x < low, 0, self.target.cdf(np.minimum(x, float(high))) + lost)


class FloatOverflow(Hypothesis):
    """Holds if just the share of the law that a narrower float cannot hold is infinite."""

    kind = "overflow"
    aspect = Aspect.VALIDITY

    def applies(self) -> bool:
        invalid = self.symptoms.clue(InvalidDraws)
        return bool(invalid and invalid.infinite and not invalid.nan)

    def matches(self) -> Iterator[Match]:
        invalid = self.symptoms.clue(InvalidDraws)
        for name in ("float16", "float32"):
            largest = float(np.finfo(name).max)
            lost = float(self.target.cdf(-largest) + self.target.sf(largest))
            fits = 0 < np.abs(self.symptoms.head).max(initial=0) <= largest
            if (
                invalid
                and fits
                and two_sided(invalid.infinite, self.pooled.n, 0.99 * lost, lost) > FIT_LEVEL
            ):
                yield Match(
                    f"overflow: the {lost:.2g} of the law beyond {name}'s largest value, "
                    f"{largest:.5g}, becomes infinite. Compute in a wider type."
                )
