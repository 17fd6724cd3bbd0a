"""The inversion samplers, swept to extreme parameters."""

import numpy as np
from scipy import stats

from rvaudit import Suite
from rvaudit.samplers import (
    Antithetic,
    Cauchy,
    Cusp,
    DiscreteTable,
    Exponential,
    ExponentialBeyond,
    GeneralisedInverse,
    HalfNormal,
    Mixture,
    Normal,
    NumericalInversion,
    Pareto,
    Piecewise,
    PowerLaw,
    PowerQuantile,
)

suite = Suite("inversion", n=2**18)

suite.sweep("Exponential", Exponential, {"rate": [1e-300, 1, 1e300]})
suite.add(
    "exponential shortcut",
    Exponential(shortcut=True),
    about="-ln(U) has the right law. Only probe_edges finds its infinity at U = 0.",
)
suite.sweep("ExponentialBeyond", ExponentialBeyond, {"c": [2, 1e6]})
suite.sweep("Cauchy", Cauchy, {"scale": [1e-200, 1e200]})
suite.add("cusp", Cusp())
suite.sweep(
    "PowerLaw", PowerLaw, {"alpha": [-50, 1, 1 + 1e-12, 2.5, 400], "low": [1], "high": [1e6]}
)
suite.sweep("PowerQuantile", PowerQuantile, {"alpha": [1e-6, 2, 500]})
suite.sweep("Pareto", Pareto, {"alpha": [0.01, 1.5, 1e6], "form": ["cdf", "survival"]})
suite.sweep("Normal", Normal, [{"loc": 0}, {"loc": 1e9}, {"scale": 1e-300}])
suite.sweep("HalfNormal", HalfNormal, {"scale": [1e-300, 1e300]})
suite.sweep(
    "NumericalInversion",
    NumericalInversion,
    {"cdf": ["norm()", "cauchy()", "weibull_min(c=0.05)"], "method": ["bisection", "newton"]},
    n=2**17,
)
suite.sweep("DiscreteTable", DiscreteTable, {"probabilities": [[0, 0.3, 0, 0.7], [1e-5, 0.99999]]})


def flat_and_jump(x):
    """Rises on [0, 1], is flat to 2, jumps by 1/2 there and rises again to 3."""
    return np.where(x < 2, np.minimum(x, 1) / 4, (x + 1) / 4)


suite.add("flat and jump", GeneralisedInverse(flat_and_jump, support=(0, 3)))
suite.add("generalised inverse of a discrete law", GeneralisedInverse(stats.binom(40, 0.3)))
suite.sweep(
    "Piecewise",
    Piecewise,
    [
        {"edges": [0, 1, 2, 4], "heights": [3, 0, 1]},
        {"edges": [0, 1e-9, 1, 3], "heights": [1e9, 0, 1, 0]},
    ],
)
suite.sweep(
    "Mixture",
    lambda weight: Mixture([weight, 1 - weight], [Normal(-3), Exponential()]),
    {"weight": [1e-4, 0.3]},
)
suite.add(
    "mixture without rescaling",
    Mixture([0.3, 0.7], [Normal(-3), Exponential()], rescale=False),
    expect="fail",
    about="Planted fault: U is not rescaled, so each component is truncated.",
)
suite.add("antithetic exponential", Antithetic(Exponential()), by_design="antithetic")
suite.add("antithetic normal", Antithetic(Normal()), by_design="antithetic")
