"""Doubts the reference: finds where a CDF cannot be trusted, so that no sampler is blamed."""

from dataclasses import dataclass

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.targets.base import LARGEST, Target
from rvaudit.targets.survey import Survey

#: Beyond this probability, one bad cell condemns the rest of that tail.
_TAIL = 1e-3
#: At huge parameters a density cancels to noise long before its CDF does.
_USELESS_NOISE = 0.02
_LAST_DIGIT = 2.0**-50


@dataclass(frozen=True)
class Trust:
    survey: Survey
    #: What is wrong with the reference, in words; empty when nothing that matters is.
    doubt: str
    #: Whether the fault could shift probabilities in the part that was kept.
    serious: bool
    #: The probability of the stretches that were left out.
    lost: float
    #: Absolute error of the lower and upper tail probabilities.
    tail_error: tuple[float, float]
    #: A KS distance that the faults found could not account for.
    beyond_doubt: float = 1.0
    #: Rounding noise in the CDF, where it is far more than that of the last digit.
    noise: float = 0.0


def self_check(target: Target, survey: Survey, n: int) -> Trust:
    """Keeps the points at which the CDF is good enough to judge `n` draws."""
    survey = survey.levelled()
    visible = 0.1 / np.sqrt(n)  # a fifth of the standard error of the empirical CDF
    excess = np.maximum(-survey.below, -survey.above)
    sane = excess <= 1e-9
    faults = []
    if np.isnan(excess).any():
        faults.append(("is not available", survey.x[np.isnan(excess)]))
    if (excess > 1e-9).any():
        faults.insert(0, ("leaves [0, 1]", survey.x[excess > 1e-9]))
    serious = bool((excess > 1e-3).any())

    masses = survey.masses
    tail = np.minimum(survey.below[1:], survey.above[:-1])
    error = np.where(masses < -1e-9 * np.abs(tail), -masses, 0.0)
    falling = error > 0
    noise, cdf_noise = _jitter(target, survey) if target.cross_checkable else (1.0, 0.0)
    if noise < _USELESS_NOISE:
        error = np.maximum(error, _density_mismatch(target, survey, n, noise))
    elif target.cross_checkable:
        error = np.maximum(error, _breaks(survey))
    # A tail found as 1 - F is off in the last digit of F. Few atoms would survive losing a cell.
    last_digit = float(error[error < _LAST_DIGIT].max(initial=0)) * target.discrete
    error = np.where(error > last_digit, error, 0.0)
    bad, falling = error > 0, falling & (error > 0)
    for words, cells in (("decreases", falling), ("disagrees with its density", bad & ~falling)):
        if cells.any():
            faults.append((words, survey.x[1:][cells][[np.argmax(error[cells])]]))

    keep = sane & ~np.r_[bad, False] & ~np.r_[False, bad]
    keep &= _inside_first_faults(survey, ~keep)
    keep &= _monotone(survey, keep)
    trusted = survey.select(keep)
    if not keep.any():
        return Trust(trusted, _describe(target, faults), True, 1.0, (0.0, 0.0))

    first, last = np.flatnonzero(keep)[[0, -1]]
    skipped = np.diff(np.flatnonzero(keep)) > 1
    lost_tails = (first > 0) * trusted.below[0] + (last < len(keep) - 1) * trusted.above[-1]
    lost = float(trusted.masses[skipped].sum() + lost_tails)
    tail_error = (target.accuracy, target.accuracy)
    if noise < _USELESS_NOISE:
        tail_error = _tail_error(target, trusted, 0), _tail_error(target, trusted, 1)
    beyond_doubt = 1.0 if serious else 0.02 + 4 * float(np.nansum(error) + sum(tail_error))
    serious |= bool(error[first:last].sum() > visible or max(tail_error) > min(10 * visible, 0.01))
    if unspent := _unspent(target, trusted, visible):
        faults.append(unspent)
        serious, beyond_doubt = True, 1.0
    matters = serious or lost > 0.02 or n * max(lost_tails, *tail_error) > 1
    if serious:  # no mismatch will be blamed on the sampler, so a pass gets no allowance either
        tail_error = (target.accuracy, target.accuracy)
    return Trust(
        trusted,
        _describe(target, faults) if matters else "",
        serious,
        lost,
        tail_error,
        beyond_doubt,
        4 * cdf_noise * (cdf_noise > 1e-11) + last_digit,
    )


def density_beyond(target: Target, x: float, side: int) -> float:
    """The density's own account of the mass beyond x; a cross-check on a tail probability."""
    end = float(np.clip(target.support[side], -LARGEST, LARGEST))
    if x == end or (x > end) == bool(side):
        return 0.0
    count = 1200 if target.max_cells > 2**10 else 120
    reach = min(abs(end - x), max(abs(x), 1) * 1e6)
    nearest = min(1.0 if target.discrete else max(abs(x), 1e-290) * 1e-12, reach / 1e3)
    steps = np.r_[0, np.geomspace(max(nearest, reach * 1e-30), reach, count)]
    if reach == abs(end - x):
        steps = np.union1d(steps, reach * (1 - 2.0 ** -np.arange(0.25, 30, 300 / count)))
    points = x + (2 * side - 1) * (steps[1:] + steps[:-1]) / 2
    if target.discrete:
        points = target.successor(points) if side else target.floor(points)
    density = np.nan_to_num(target.pdf(points), nan=0.0, posinf=0.0)
    # Far out, a numerical density ends in noise that rises again. The tail stops before that.
    pieces = density * np.diff(steps)
    spent = np.flatnonzero(pieces < 1e-9 * np.maximum.accumulate(pieces))
    return float(pieces[: spent[0] if spent.size else None].sum())


def _jitter(target: Target, survey: Survey) -> tuple[float, float]:
    """The relative noise of the density and the absolute noise of the CDF, from their fourth
    differences over tiny steps."""
    if len(survey.x) < 32 or target.max_cells < 2**10:
        return 0.0, 0.0
    at = np.searchsorted(np.fmax.accumulate(survey.below), np.linspace(0.1, 0.9, 7)).clip(
        1, len(survey.x) - 2
    )
    x, widths = survey.x[at], np.diff(survey.x)
    unit = np.maximum(2 * np.spacing(np.abs(x)), target.discrete)
    points = (
        x
        + unit
        * np.ceil(np.minimum(widths[at - 1], widths[at]) / 20 / unit)
        * np.arange(1, 10)[:, None]
    )
    levels = target.cdf(points)
    tiny = (levels[-1] - levels[0] < 0.005) & (x[-1] - x[0] > 1e3 * unit)
    noises = [
        np.abs(np.diff(values, 4, axis=0)).max(axis=0)
        for values in (np.log(target.pdf(points)), levels)
    ]
    density, cdf = (
        float(np.median(np.where(tiny & ~np.isnan(noise), noise, 0))) / 4 for noise in noises
    )
    return density, cdf


def _breaks(survey: Survey) -> Array:
    """For a smooth law with no usable density: cells far out of line with their neighbours."""
    logs = np.log(survey.masses.clip(1e-300) / np.diff(survey.x))
    odd = np.abs(logs - (np.r_[logs[1], logs[:-1]] + np.r_[logs[1:], logs[-2]]) / 2) > 1
    return np.where(odd, np.abs(survey.masses) + 1e-300, 0.0)


def _density_mismatch(target: Target, survey: Survey, n: int, noise: float) -> Array:
    """How far each cell's mass lies outside the range that its density allows."""
    start, end, masses = survey.x[:-1], survey.x[1:], survey.masses
    with np.errstate(all="ignore"):
        width = end - start
        relative = np.clip(0.02 / np.sqrt(np.abs(masses) * n), 0.5 / np.sqrt(n), 0.05) + 8 * noise
        relative += 8 * (np.spacing(np.maximum(np.abs(start), np.abs(end))) + target.blur) / width
        floor = 1e-7 * np.minimum(survey.below[1:], survey.above[:-1]).clip(0) + 1e-290

    def outside(cells: Array, density: Array) -> Array:
        with np.errstate(all="ignore"):
            least = np.fmin.reduce(density) * width[cells] * (1 - relative[cells])
            most = np.fmax.reduce(density) * width[cells] * (1 + relative[cells])
            gap = np.fmax(least - masses[cells], masses[cells] - most)
        return np.where((gap > floor[cells]) & (relative[cells] < 1), np.minimum(gap, 1), 0.0)

    at_points = target.pdf(survey.x)
    after = target.pdf(start + 1) if target.discrete else at_points[:-1]
    mismatch = outside(np.arange(len(masses)), np.array([after, at_points[1:]]))
    # A mode inside a cell exceeds both ends, so suspects get a closer look.
    suspects = np.flatnonzero(mismatch)
    suspects = suspects[np.argsort(-mismatch[suspects])[: target.max_cells // 4]]
    if suspects.size:
        inner = start[suspects] + width[suspects] * (np.arange(8)[:, None] + 0.5) / 8
        density = target.pdf(target.successor(inner) if target.discrete else inner)
        mismatch[suspects] = outside(
            suspects, np.vstack([density, after[suspects], at_points[suspects + 1]])
        )
    return mismatch


def _inside_first_faults(survey: Survey, faulty: Array) -> Array:
    """Points between the innermost faults of the two tails."""
    index = np.arange(len(faulty))
    body = np.flatnonzero(~faulty & (survey.below >= _TAIL) & (survey.above >= _TAIL))
    if not body.size:
        return ~faulty
    middle = body[np.argmin(np.abs(survey.below[body] - 0.5))]
    lower = index[
        faulty
        & (index < middle)
        & (np.minimum.accumulate(np.nan_to_num(survey.below[::-1], nan=1))[::-1] < _TAIL)
    ]
    upper = index[
        faulty
        & (index > middle)
        & (np.minimum.accumulate(np.nan_to_num(survey.above, nan=1)) < _TAIL)
    ]
    return (index > lower.max(initial=-1)) & (index < upper.min(initial=len(index)))


def _monotone(survey: Survey, keep: Array) -> Array:
    below, above = np.where(keep, survey.below, -np.inf), np.where(keep, survey.above, np.inf)
    return (below >= np.maximum.accumulate(below)) & (above <= np.minimum.accumulate(above))


def _tail_error(target: Target, trusted: Survey, side: int) -> float:
    stated = trusted.above[-1] if side else trusted.below[0]
    if stated > _TAIL:
        return target.accuracy
    found = density_beyond(target, float(trusted.x[-side]), side)
    return target.accuracy + (min(found - stated, 1.0) if found > 1.1 * stated else 0.0)


def _unspent(target: Target, trusted: Survey, visible: float) -> tuple[str, Array] | None:
    """A CDF that levels off short of 0 or 1, or that its own survival function contradicts."""
    for side, tail in enumerate((trusted.below, trusted.above[::-1])):
        x = trusted.x[::-1] if side else trusted.x
        if abs(x[0]) == LARGEST and len(x) > 1 and tail[1] == tail[0] > visible:
            return "levels off short of 0 or 1", x[:1]
    middle = np.array([trusted.quantile(level) for level in (0.25, 0.5, 0.75)])
    if (np.abs(target.cdf(middle) + target.sf(middle) - 1) > visible).any():
        return "disagrees with its survival function", middle[1:2]
    return None


def _describe(target: Target, faults: list[tuple[str, Array]]) -> str:
    found = [f"{words} near {x[np.argmin(np.abs(x))]:.6g}" for words, x in faults]
    rough = f"is known only to within {target.accuracy:.2g}"
    found = found or [rough if target.accuracy > 1e-12 else "loses part of a tail"]
    return f"the CDF of {target.name} {' and '.join(found[:2])}"
