"""Fits altered versions of the target to draws that failed, to see which one explains them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from rvaudit.base.arrays import Array
from rvaudit.checks.base import Pooled
from rvaudit.checks.kernels import group_cuts
from rvaudit.checks.pvalues import normal_margin
from rvaudit.checks.tail import ladder
from rvaudit.targets.reference import Reference

Cdf = Callable[[Array], Array]
#: An altered law explains the draws if they pass against it at this level...
_FIT_LEVEL = 1e-4
#: ...and it removes at least this much of the statistic, a 5-sigma gain for one parameter.
_LEAST_GAIN = 25
_LEAST_COUNT = 25


@dataclass(frozen=True)
class Fit:
    values: Array
    errors: Array
    statistic: float

    def figure(self, alpha: float, index: int = 0) -> str:
        """One fitted value with its margin, to as many digits as that justifies."""
        value, margin = self.values[index], normal_margin(alpha) * self.errors[index]
        digits = int(np.clip(math.log10(abs(value) / margin) + 2, 3, 9)) if margin and value else 4
        return f"{value:.{digits}g} (± {margin:.2g})"

    def matching(self, slips: dict[float, str], index: int = 0) -> str:
        """The classic mistakes whose effect equals the estimate, if that is sharp enough."""
        value, reach = self.values[index], 4 * self.errors[index]
        names = [
            name
            for effect, name in slips.items()
            if abs(value - effect) <= reach + 1e-4 * abs(effect) < 0.2 * abs(effect)
        ]
        return f" That matches {' or '.join(dict.fromkeys(names))}." if names else ""


class Counts:
    """The draws in bins, ready to be compared with any CDF."""

    def __init__(self, reference: Reference, pooled: Pooled) -> None:
        target = reference.target
        groups = 16 if target.max_cells < 2**10 else 1024 if target.discrete else 96
        if np.abs(pooled.cumulative / pooled.n - reference.below).max() < 0.05:
            rungs = [ladder(reference, side, pooled.n) for side in (0, 1) if groups > 16]
            cuts = np.unique(np.concatenate([group_cuts(reference.masses, groups, 0.0), *rungs]))
            edges, cumulative = reference.bounds[cuts[1:-1]], pooled.cumulative[cuts]
            due = pooled.n * np.diff(reference.below[cuts])
        else:  # the target's cells miss draws that lie this far off, so bin the first draws anew
            head = np.sort(pooled.head)
            levels = np.union1d(
                np.linspace(0, 1, min(groups, 96) + 1)[1:-1], [0.001, 0.003, 0.997, 0.999]
            )
            edges = np.unique(head[(levels * len(head)).astype(int)])
            edges = edges[np.isfinite(edges)]
            cumulative = np.r_[0, np.searchsorted(head, edges, "right"), len(head)]
            due = np.diff(cumulative)
        weights = np.maximum(np.diff(cumulative), due) / pooled.inflation
        kept = group_cuts(weights / weights.sum(), 10**9, _LEAST_COUNT / weights.sum())
        self.edges, self.observed = (
            edges[kept[1:-1] - 1],
            np.diff(cumulative[kept]) / pooled.inflation,
        )
        self.cuts = self.edges if target.discrete else reference.precision.boundary(self.edges)[1]
        leeway = 0.01 * np.subtract(*np.quantile(pooled.head, [0.9, 0.1])) + target.discrete
        self.extremes = np.array(
            [pooled.smallest + leeway * (not target.discrete), pooled.largest - leeway]
        )
        self.baseline, self.n = self.statistic(target.cdf), pooled.n

    def statistic(self, cdf: Cdf) -> float:
        return float((self._residuals(cdf) ** 2).sum())

    def explained_by(self, cdf: Cdf, parameters: int = 0, gain: float = _LEAST_GAIN) -> bool:
        """Whether the fit is good in fine bins, in coarse ones and in each bin alone."""
        fine, coarse = self._residuals(cdf), self._residuals(cdf, 8)
        if len(fine) <= parameters + (parameters > 1) or self.baseline - (fine**2).sum() < gain:
            return False
        p_values = [
            special.chdtrc(max(len(r) - 1 - parameters, 1), (r**2).sum()) for r in (fine, coarse)
        ]
        return bool(min(*p_values, 2 * len(fine) * special.ndtr(-np.abs(fine).max())) > _FIT_LEVEL)

    def fit(
        self, family: Callable[..., Cdf], starts: Sequence[Sequence[float]], scales: Sequence[float]
    ) -> Fit | None:
        """The member of `family` that fits best, if that one explains the draws."""

        def residuals(steps: Array) -> Array:
            return self._residuals(lambda x: family(*(start + steps * scales))(x))

        start = min(
            np.array(starts, float),
            key=lambda one: self.statistic(family(*one)),
        )
        if not np.isfinite([*start, *scales]).all():
            return None
        # A first guess that is close matters, since a law with a bounded support has flat regions.
        found = optimize.least_squares(
            lambda steps: residuals((steps - 1) / 100),
            np.ones(len(start)),
            diff_step=1e-4,
            max_nfev=25,
            ftol=1e-4,
        )
        values = start + (found.x - 1) / 100 * scales
        if not self.explained_by(family(*values), len(values)):
            return None
        # Bins lump a wild draw with its neighbours, so ask whether the fit could give it at all.
        lowest, highest = family(*values)(self.extremes)
        if self.n * min(lowest, 1 - highest) < 1e-3:
            return None
        errors = np.sqrt(np.abs(np.diag(np.linalg.pinv(found.jac.T @ found.jac)))) / 100 * scales
        return Fit(values, np.abs(errors), 2 * found.cost)

    def _residuals(self, cdf: Cdf, bins: int | None = None) -> Array:
        """Differences of square roots: about standard normal, and finite where a bin is empty."""
        masses = np.diff(np.nan_to_num(cdf(self.cuts)).clip(0, 1), prepend=0, append=1).clip(0)
        observed, expected = self.observed, self.observed.sum() * masses
        if bins:
            starts = group_cuts(observed / observed.sum(), bins, 0.0)[:-1]
            observed, expected = (
                np.add.reduceat(observed, starts),
                np.add.reduceat(expected, starts),
            )
        return 2 * (np.sqrt(observed + 0.375) - np.sqrt(expected + 0.375))
