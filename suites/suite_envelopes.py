"""Rejection with M swept from far too small to too large, for three targets."""

import numpy as np
from scipy import stats

from rvaudit import Suite
from rvaudit.samplers import Rejection

suite = Suite("envelopes", n=2**19)

BEST = {
    "2x": (stats.beta(2, 1), stats.uniform(), 2),
    "6x(1-x)": (stats.beta(2, 2), stats.uniform(), 1.5),
    "half-normal": (stats.halfnorm(), stats.expon(), np.sqrt(2 * np.e / np.pi)),
}
for name, (target, proposal, best) in BEST.items():
    for share in (0.5, 0.7, 0.85, 0.99, 1, 2):
        suite.add(
            f"{name}, M = {share:g} of the best",
            Rejection(target, proposal, share * best),
            expect="pass" if share >= 1 else "fail",
        )
