"""Normal, gamma, beta, Student t and Poisson samplers, swept to extreme parameters."""

from rvaudit import Suite
from rvaudit.samplers import Beta, BoxMuller, Gamma, Poisson, StudentT

suite = Suite("transforms", n=2**18)

suite.sweep("BoxMuller", BoxMuller, {"output": ["both", "sine", "cosine"]})
suite.sweep("Gamma", Gamma, {"shape": [1e-3, 0.5, 1, 7.5, 1e5, 1e15]})
suite.sweep(
    "Beta",
    Beta,
    [{"a": a, "b": b} for a, b in [(1e-4, 1e-3), (0.5, 0.5), (8, 4), (0.01, 1e6), (1e6, 1e6)]],
)
suite.sweep("StudentT", StudentT, {"df": [0.1, 1, 5, 1e12]})
suite.sweep("Poisson", Poisson, {"mean": [1e-300, 1e-4, 3.5, 1e4, 10_000.5, 1e9, 1e15]})

# The reference fails before these samplers do, so the cases are only reported.
suite.add(
    "StudentT(df=0.01)",
    StudentT(0.01),
    expect=None,
    about="SciPy's CDF puts no mass beyond 1.3e154, where this law has 1.4% on each side.",
)
suite.add(
    "Poisson(mean=1e+18)",
    Poisson(1e18),
    expect=None,
    about="SciPy's mass function cancels here, and floats skip integers.",
)
