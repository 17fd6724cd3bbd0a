"""The multivariate reference samplers, with singular, ill-conditioned and wide cases."""

import numpy as np
from scipy import stats

from rvaudit import Suite
from rvaudit.samplers import (
    BallRejection,
    ConditionalChain,
    GaussianCopula,
    MultivariateNormal,
    MultivariateT,
)

suite = Suite("multivariate", n=2**18)

CORRELATION = np.array([[1, 0.6, 0.1], [0.6, 1, -0.3], [0.1, -0.3, 1]])
TALL = np.array([[1, 0], [2, 1], [0, 3]])
SCALES = np.array([1e-8, 1, 1e8])

suite.add("normal", MultivariateNormal([1, 2, 3], CORRELATION))
suite.add("normal, singular", MultivariateNormal([0, 0, 0], TALL @ TALL.T))
suite.add(
    "normal, scales 1e-8 to 1e8",
    MultivariateNormal([0, 0, 0], CORRELATION * np.outer(SCALES, SCALES)),
)
suite.add("normal, correlation 1 - 1e-8", MultivariateNormal([0, 0], 1 - 1e-8 * (1 - np.eye(2))))
suite.add("normal, 12 dimensions", MultivariateNormal(np.zeros(12), np.eye(12) + 0.5), n=2**16)
suite.sweep("t", lambda df: MultivariateT([0, 0, 0], CORRELATION, df), {"df": [0.5, 4, 1e6]})
suite.sweep("ball", BallRejection, {"dimension": [2, 5]})
suite.add(
    "Gaussian copula",
    GaussianCopula(CORRELATION, [stats.expon(), stats.uniform(), stats.lognorm(1)]),
)
suite.add(
    "chain of conditionals",
    ConditionalChain([lambda: stats.expon(), lambda x: stats.norm(x, np.sqrt(1 + x))]),
)
suite.add(
    "NumPy's Dirichlet", lambda rng, n: rng.dirichlet([2, 0.5, 7], n), stats.dirichlet([2, 0.5, 7])
)
