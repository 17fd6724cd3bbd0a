"""A difference that cancels in the acceptance tests of the gamma and Poisson samplers."""

import numpy as np


def log1p_remainder(t: np.ndarray) -> np.ndarray:
    """ln(1 + t) - (t - t**2 / 2 + t**3 / 3), which is about -t**4 / 4. NaN below t = -1."""
    square = t * t
    with np.errstate(divide="ignore", invalid="ignore"):
        direct = np.log1p(t) - t * (1 - t * (1 / 2 - t / 3))
    series = -square * square * (1 / 4 - t * (1 / 5 - t * (1 / 6 - t / 7)))
    return np.where(np.abs(t) < 3e-3, series, direct)
