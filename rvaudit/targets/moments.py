"""The target's own moments, where they exist."""

import math

import numpy as np

from rvaudit.targets.reference import Reference


def target_moments(reference: Reference) -> tuple[float, float, float]:
    """Mean, variance and fourth central moment; NaN for those that do not exist or are unsure."""
    z = (reference.centres - reference.median) / reference.spread
    masses = reference.masses
    mean = float((masses * z).sum())
    deepest = np.minimum(reference.below[1:], reference.above[:-1]) < max(
        1e-12, 10 * reference.trust.lost
    )
    summed = []
    for power in (1, 2, 4):
        terms = masses * np.abs(z - mean) ** power
        settled = terms[deepest].sum() <= 1e-3 * terms.sum() < np.inf
        summed.append(float(terms.sum()) if settled else math.nan)
    mean = reference.median + mean * reference.spread if summed[0] == summed[0] else math.nan
    spread = np.float64(reference.spread)
    variance, fourth = summed[1] * spread**2, summed[2] * spread**4
    stated = reference.target.moments()
    # A closed form is sharper, but some overflow or cancel, so the cells must bear it out.
    if not (stated and stated[1] > 0):
        return mean, variance, fourth
    if abs(stated[1] / variance - 1) > 0.01 or abs(stated[0] - mean) > 0.01 * stated[1] ** 0.5:
        return mean, variance, fourth
    kurtosis = stated[2] + 3 if stated[2] >= -2 else math.nan
    return stated[0], stated[1], kurtosis * np.float64(stated[1]) ** 2
