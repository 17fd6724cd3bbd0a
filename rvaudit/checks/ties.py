"""How often the values of a discrete law come twice in one call."""

import numpy as np

from rvaudit.checks.base import ALL_DESIGNS, Block, Check, Outcome, Pooled, Tally, amount
from rvaudit.checks.clues import TooFewTies
from rvaudit.checks.kernels import group_cuts
from rvaudit.checks.pvalues import count_estimate, poisson_bound
from rvaudit.checks.resolution import FAIL_BITS
from rvaudit.targets.reference import Reference
from rvaudit.targets.tables import IntegerRange

#: Where more of the draws than this are ties, every value comes, and the count says nothing.
_SATURATED = 0.95


class Ties(Check):
    """Too few ties, as in drawing without replacement, or too many among uniform integers.

    Given how many draws fall in a stretch, equal chances for its values give the fewest ties, and
    their number is then a sum of independent events.
    """

    name = "ties"
    excused_by = ALL_DESIGNS

    def __init__(self, reference: Reference, seeds: int) -> None:
        super().__init__(reference, seeds)
        target, precision = reference.target, reference.precision
        self.active = target.discrete and reference.cells > 1
        if not self.active:
            return
        self.cuts = group_cuts(reference.masses, 256, 0.0)
        self.sizes = target.count_atoms(reference.bounds[self.cuts]).clip(1 + 1e-9, 1e30)
        ends = np.array([reference.quantile(level) for level in (1e-6, 0.5, 1 - 1e-6)])
        #: Arithmetic can give one atom in several forms.
        self.reach = 0 if precision.integer else 2 * float(reference.blur(ends).max())
        # Among more integers than this, ties are the resolution check's to judge.
        self.exact = (
            isinstance(target, IntegerRange)
            and target.size <= 2 ** min(FAIL_BITS["float64"], reference.min_bits or 64)
            and reference.min_bits != 0
            and 2 * float(reference.allowance(ends).max()) <= 1
            and self.reach < 1
        )

    def tally(self, block: Block) -> Tally:
        if not self.active:
            return {}
        counts = np.diff(block.cuts[self.cuts])
        distinct = -self.sizes * np.expm1(counts * np.log1p(-1 / self.sizes))
        # The difference loses its digits where ties are rare; the number of pairs is then as good.
        pairs = counts * (counts - 1.0) / (2 * self.sizes)
        due = np.where(counts < 1e-6 * self.sizes, pairs, counts - distinct).sum()
        if self.reach:
            return {"due": due, "ties": np.count_nonzero(~(np.diff(block.ordered) > self.reach))}
        return {"due": due, "ties": int((block.runs[1] - 1).sum())}

    def judge(self, tally: Tally, pooled: Pooled) -> list[Outcome]:
        if not self.active or not 0 < tally["due"] < _SATURATED * pooled.n:
            return []
        ties, due = tally["ties"], float(tally["due"])
        p_value = min(1.0, 2 * float(poisson_bound(ties, due))) if ties < due or self.exact else 1.0
        message = (
            f"{ties:,} draws equal another of their call; {'' if self.exact else 'at least '}"
            f"{amount(due)} expected"
        )
        effect = count_estimate("ties", ties, due, pooled.alpha)
        brief, clue = ("too few ties", TooFewTies()) if ties < due else ("too many ties", None)
        return [Outcome(p_value, message, effect, ties, brief, clue=clue)]
