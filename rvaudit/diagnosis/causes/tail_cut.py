"""A tail that stops short: cut off, or clipped."""

import math
from collections.abc import Iterator

import numpy as np

from rvaudit.checks.base import SIDES
from rvaudit.diagnosis.hypothesis import Hypothesis, Match

#: A tail is cut when this many draws were due beyond the last one.
_MISSING = 14


class TailCut(Hypothesis):
    kind = "tail cut"
    mimics_a_fit = True

    def applies(self) -> bool:
        # A grid cuts the tails by itself.
        return self.symptoms.wrong_law and not self.symptoms.grid

    def matches(self) -> Iterator[Match]:
        pooled, target = self.pooled, self.target
        ends = (pooled.smallest, pooled.largest)
        missing = [self.reference.tail_beyond(end, side)[0] for side, end in enumerate(ends)]
        sides = [side for side in (0, 1) if missing[side] * pooled.effective_n > _MISSING]
        if not sides or not np.isfinite(ends).all():
            return
        start = float(target.cdf(np.nextafter(ends[0], -np.inf))) * (0 in sides)
        lost = float(target.sf(ends[1])) * (1 in sides)
        forms = {
            "cut off": lambda x: (target.cdf(x) - start) / (1 - lost - start),
            "clipped": lambda x: np.where(x < ends[0], 0, np.where(x >= ends[1], 1, target.cdf(x))),
        }
        for verb, cdf in forms.items():
            if self.symptoms.counts.explained_by(cdf, gain=-math.inf):
                where = " and ".join(f"{SIDES[side]} {ends[side]:.5g}" for side in sides)
                yield Match(
                    f"the tail is {verb} {where}, which loses {start + lost:.2g} of the "
                    "law. Look for a bound, a clamp or a table that ends there."
                )
