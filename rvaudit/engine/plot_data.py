"""The few hundred numbers behind each figure, so that a report needs no draws."""

from typing import Any

import numpy as np
from scipy import stats

from rvaudit.analysis.distortion import Distortion
from rvaudit.arrays import Array
from rvaudit.checks.base import Pooled, Tally
from rvaudit.checks.kernels import group_cuts
from rvaudit.checks.pvalues import dkw_margin, expected_if_independent, normal_margin
from rvaudit.checks.tail import ladder, tail_counts
from rvaudit.targets import Target
from rvaudit.targets.reference import Reference

_BARS = 60
_CURVE_POINTS = 160


def listed(values: Any, digits: int = 6) -> list[float | None]:
    """JSON-ready, with None for what is not finite."""
    return [
        float(f"{x:.{digits}g}") if np.isfinite(x) else None
        for x in np.asarray(values, float).tolist()
    ]


def scalar_plots(
    reference: Reference, pooled: Pooled, own: dict[str, Tally], predicted: Distortion | None
) -> dict[str, Any]:
    induced = predicted.induced if predicted and predicted.ks_distance > 1e-9 else None
    plots = {
        "histogram": _histogram(reference, pooled, induced),
        "ecdf": _ecdf(reference, pooled, induced),
        "tails": _tails(reference, pooled),
        "seeds": _seeds(own["spread"]["counts"], pooled) if "spread" in own else None,
    }
    return {kind: data for kind, data in plots.items() if data}


def _histogram(
    reference: Reference, pooled: Pooled, induced: Target | None
) -> dict[str, Any] | None:
    low, high = reference.quantile(0.001), reference.quantile(0.999)
    low = max(low, reference.median - 5 * reference.spread)
    high = min(high, reference.median + 5 * reference.spread)
    first, last = np.searchsorted(reference.bounds, [low, high]) + np.array([-1, 0])
    if reference.target.discrete and reference.cells <= 24:
        possible = np.flatnonzero(reference.masses > 0)
        first, last = possible[0], possible[-1] + 1
    atoms = reference.target.discrete and last - first <= _BARS
    if atoms:
        cuts = np.arange(first, last + 1)
    else:
        bars = min(_BARS, max(int(pooled.n**0.5 / 2), 8))
        cuts = np.searchsorted(reference.bounds, np.linspace(low, high, bars + 1))
        cuts = np.unique(cuts.clip(1, max(reference.cells - 1, 1)))
    if len(cuts) < 2 or not np.isfinite(high - low):
        return None
    return {
        "atoms": bool(atoms),
        "x": listed(reference.centres[cuts[:-1]] if atoms else reference.bounds[cuts], 17),
        "observed": listed(np.diff(pooled.cumulative[cuts]) / pooled.n),
        "expected": listed(reference.window(cuts[:-1], cuts[1:])[0]),
    } | ({"predicted": listed(np.diff(induced.cdf(reference.bounds[cuts])))} if induced else {})


def _ecdf(reference: Reference, pooled: Pooled, induced: Target | None) -> dict[str, Any]:
    gaps = pooled.cumulative / pooled.n - reference.below
    cuts = np.union1d(group_cuts(reference.masses, _CURVE_POINTS, 0.0), [np.argmax(np.abs(gaps))])
    rounding = float(np.maximum(reference.less, reference.more).max())
    return {
        "level": listed(reference.below[cuts], 5),
        "gap": listed(gaps[cuts], 3),
        "band": dkw_margin(pooled.effective_n, pooled.alpha) + rounding,
    } | (
        {"predicted": listed(induced.cdf(reference.bounds[cuts]) - reference.below[cuts], 3)}
        if induced
        else {}
    )


def _tails(reference: Reference, pooled: Pooled) -> dict[str, Any]:
    sides = {}
    for side, name in enumerate(("lower", "upper")):
        rungs = ladder(reference, side, pooled.n)
        observed, masses, least, most = tail_counts(reference, rungs, side, pooled)
        shown = masses * pooled.n >= 0.25
        if shown.any():
            n, level = max(int(pooled.effective_n), 1), max(pooled.alpha / 2, 1e-15)
            low, high = (
                stats.binom.ppf(level, n, least[shown]),
                stats.binom.isf(level, n, most[shown]),
            )
            sides[name] = {
                "probability": listed(masses[shown]),
                "expected": listed(masses[shown] * pooled.n),
                "observed": listed(observed[shown], 12),
                "low": listed(low * pooled.inflation),
                "high": listed(high * pooled.inflation),
            }
    return sides


def _seeds(counts: Array, pooled: Pooled) -> dict[str, Any] | None:
    """Each seed's chi-square against the pooled draws, as a normal score (Wilson-Hilferty)."""
    counts = counts[counts.sum(axis=1) > 0][:, counts.sum(axis=0) > 0] / pooled.inflation
    if min(counts.shape) < 2:
        return None
    expected = expected_if_independent(counts)
    if expected.min() < 5:
        return None
    rows, freedom = counts.shape[0], counts.shape[1] - 1
    ratio = ((counts - expected) ** 2 / expected).sum(axis=1) / freedom * rows / (rows - 1)
    scores = (np.cbrt(ratio) - 1 + 2 / (9 * freedom)) / np.sqrt(2 / (9 * freedom))
    return {"score": listed(scores, 3), "band": normal_margin(pooled.alpha / rows)}
