"""Random bits mapped unevenly to integers."""

import math
from collections.abc import Iterator

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.diagnosis.bins import Cdf
from rvaudit.diagnosis.hypothesis import Hypothesis, Match


class Remainder(Hypothesis):
    kind = "modulo bias"

    def applies(self) -> bool:
        return self.symptoms.refittable and bool(self.symptoms.equally_likely_integers)

    def matches(self) -> Iterator[Match]:
        size = self.symptoms.equally_likely_integers
        for bits in range(math.ceil(math.log2(size)), 65):
            times, spare = divmod(2.0**bits, size)
            if times < 1e5 and self.symptoms.counts.explained_by(self._cdf(size, times, spare)):
                yield Match(
                    f"modulo bias: the lowest {spare:,.0f} values are {1 + 1 / times:.4g} "
                    f"times as likely as the rest, as from {bits} random bits taken modulo "
                    f"{size:,.0f}. Reject the excess instead."
                )

    def _cdf(self, size: float, times: float, spare: float) -> Cdf:
        def cdf(x: Array) -> Array:
            rank = (np.floor(x) - self.target.support[0] + 1).clip(0, size)
            return (rank * times + np.minimum(rank, spare)) / (size * times + spare)

        return cdf


class UnevenMapping(Hypothesis):
    kind = "modulo bias"

    def applies(self) -> bool:
        # A broad misfit has a part in step with every grid.
        return "scaling" in self.symptoms.failed_checks and self.symptoms.distance < 1e-3

    def matches(self) -> Iterator[Match]:
        yield Match(
            "modulo or rounding bias in mapping random bits to integers: "
            f"{self.symptoms.failures('scaling')[0].message}. Scaling a float, or "
            "taking a remainder, favours some integers; draw them by rejection."
        )
