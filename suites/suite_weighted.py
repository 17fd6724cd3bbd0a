"""Importance sampling, resampling and other Monte Carlo estimators, against known values."""

import numpy as np
from scipy import stats

from rvaudit import Suite
from rvaudit.estimators import AntitheticMean, BridgeReliability, ImportanceSampling, SpacingEntropy
from rvaudit.samplers import Exponential, PowerQuantile, Resampling

suite = Suite("weighted")
NORMAL, WIDE = stats.norm(), stats.norm(0, 2)

suite.add_estimator("importance sampling", ImportanceSampling(np.square, NORMAL, WIDE), 1)
suite.add_estimator(
    "self-normalised",
    ImportanceSampling(np.square, lambda x: -x * x / 2, WIDE, self_normalised=True),
    1,
)
suite.add_estimator(
    "normal beyond 5", ImportanceSampling(lambda x: x > 5, NORMAL, stats.norm(5)), NORMAL.sf(5)
)
suite.add_estimator("antithetic pairs", AntitheticMean(Exponential().quantile), 1)
suite.add_estimator("bridge network", BridgeReliability(0.1))
for alpha in (0.5, 3):
    sampler = PowerQuantile(alpha)
    suite.add_estimator(f"entropy of U^{alpha}", SpacingEntropy(sampler), sampler.entropy)
suite.add("resampling", Resampling(NORMAL, WIDE), n=2**19)
suite.add(
    "resampling from pools of 8",
    Resampling(NORMAL, WIDE, pool=8),
    n=2**19,
    expect="fail",
    about="A finite pool biases the draws; one this small does so visibly.",
)
