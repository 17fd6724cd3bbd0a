"""Reference samplers on sound and weak generators, and a few planted faults."""

from scipy import stats

from rvaudit import Suite
from rvaudit.samplers import (
    BoxMuller,
    Cauchy,
    DiscreteTable,
    Exponential,
    Normal,
    PowerLaw,
    Rejection,
)

suite = Suite("quick", n=2**20)

# What an LCG does depends on the sampler, so those cells are only reported.
BY_GENERATOR = {
    "pcg64": "pass",
    "randu": None,
    "minstd": None,
    "msvc": None,
    "grid(bits=12)": "fail",
    "dithered(bits=12)": "pass",
}
RATINGS = [0.0002, 0.0033, 0.0595, 0.8693, 0.053, 0.0117, 0.0012, 0.0018]

suite.add("exponential", Exponential(), expect=BY_GENERATOR)
suite.add("Cauchy", Cauchy(), expect=BY_GENERATOR)
suite.add("power law", PowerLaw(2.5, 1, 1000), expect=BY_GENERATOR)
suite.add("normal", Normal(), expect=BY_GENERATOR)
suite.add("Box-Muller", BoxMuller(), expect=BY_GENERATOR | {"grid(bits=12)": None})
suite.add("discrete table", DiscreteTable(RATINGS), expect=BY_GENERATOR | {"grid(bits=12)": None})


def rejection(target, M, **options):
    return Rejection(target, stats.uniform(), M, **options)


ramp, hump, triangle = stats.beta(2, 1), stats.beta(2, 2), stats.triang(0.5)
suite.add(
    "rejection 2x, M = 2", rejection(ramp, 2), expect=BY_GENERATOR | {"grid(bits=12)": "fail"}
)
suite.add("rejection 6x(1-x), M = 1.5", rejection(hump, 1.5))
suite.add(
    "rejection 6x(1-x), M = 3", rejection(hump, 3), about="Too large an M is slow, not wrong."
)
for label, target, M in [("2x", ramp, 1), ("2x", ramp, 1.8), ("6x(1-x)", hump, 1.2)]:
    about = "Planted fault: the envelope constant is too small."
    suite.add(f"rejection {label}, M = {M}", rejection(target, M), expect="fail", about=about)
for power in (0.5, 2):
    suite.add(
        f"acceptance uniform v^{power}",
        rejection(triangle, 2, acceptance_power=power),
        expect="fail",
        about=f"Planted fault: the acceptance uniform has the CDF v^{power}.",
        n=2**19,
    )
