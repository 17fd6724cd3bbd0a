"""Monte Carlo estimators.

Each is called as ``estimator(rng, n)``; see `rvaudit.audit_estimator`.
"""

from rvaudit.estimators.antithetic import AntitheticMean
from rvaudit.estimators.base import MonteCarloEstimate
from rvaudit.estimators.entropy import SpacingEntropy
from rvaudit.estimators.importance import ImportanceSampling
from rvaudit.estimators.network import BridgeReliability

__all__ = [
    "AntitheticMean",
    "BridgeReliability",
    "ImportanceSampling",
    "MonteCarloEstimate",
    "SpacingEntropy",
]
