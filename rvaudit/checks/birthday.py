"""Marsaglia's birthday spacings, for uniform sources: a lattice repeats its spacings."""

import numpy as np
from scipy import special

from rvaudit.checks.base import ALL_DESIGNS, Block, Check, Outcome, Pooled, Tally
from rvaudit.checks.pvalues import count_estimate

_DIMENSIONS = (2, 3)
_REPEATS_DUE = 8
#: Pairs that start below this are kept for a figure, as a fine lattice shows only when magnified.
STRIP_WIDTH = 2.0**-11
_STRIP_POINTS = 700
#: With fewer points the Poisson law of the repeats is too rough.
_FEWEST_POINTS = 2**10


class BirthdaySpacings(Check):
    """Repeated spacings among points in two and three dimensions (audit_generator only)."""

    name = "birthday"
    excused_by = ALL_DESIGNS

    def tally(self, block: Block) -> Tally:
        seen, due = np.zeros(len(_DIMENSIONS)), np.zeros(len(_DIMENSIONS))
        for index, dimension in enumerate(_DIMENSIONS):
            points = len(block.values) // dimension
            if points < _FEWEST_POINTS:
                continue
            # m points in k cells repeat about m^3 / 4k spacings.
            side = int((points**3 / (4 * _REPEATS_DUE)) ** (1 / dimension))
            digits = (block.values[: points * dimension].clip(0, 1) * side).astype(np.int64)
            cells = np.sort(digits.reshape(points, dimension) @ side ** np.arange(dimension)[::-1])
            seen[index] = (np.diff(np.sort(np.diff(cells))) == 0).sum()
            due[index] = points**3 / (4 * side**dimension)
        near_zero = np.flatnonzero(block.values[:-1] < STRIP_WIDTH)[:_STRIP_POINTS]
        return {"seen": seen, "due": due, "strip": block.values[near_zero[:, None] + np.arange(2)]}

    def merge(self, earlier: Tally, later: Tally) -> Tally:
        counts = {key: earlier[key] + later[key] for key in ("seen", "due")}
        return counts | {"strip": np.r_[earlier["strip"], later["strip"]][:_STRIP_POINTS]}

    def judge(self, tally: Tally, pooled: Pooled) -> list[Outcome]:
        outcomes = []
        for dimension, seen, due in zip(_DIMENSIONS, tally["seen"], tally["due"], strict=True):
            if due:
                p_value = float(special.gammainc(seen, due)) if seen else 1.0
                effect = count_estimate("repeated spacings", seen, due, pooled.alpha)
                message = (
                    f"{seen:,.0f} repeated spacings in {dimension} dimensions; {due:.0f} expected"
                )
                outcomes.append(Outcome(p_value, message, effect, seen, "lattice"))
        return outcomes
