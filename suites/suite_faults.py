"""The gallery of planted faults. Each must be caught."""

import numpy as np
from scipy import stats

from rvaudit import Suite, Target
from rvaudit.analysis import grid_inversion
from rvaudit.estimators import BridgeReliability, ImportanceSampling
from rvaudit.samplers import (
    BoxMuller,
    Exponential,
    Mixture,
    MultivariateNormal,
    Normal,
    PowerLaw,
    RatioOfUniforms,
    Rejection,
)

suite = Suite("faults", n=2**19)
UNIFORM, RAMP, HUMP, TRIANGLE = (
    stats.uniform(),
    stats.beta(2, 1),
    stats.beta(2, 2),
    stats.triang(0.5),
)
WIDE_TRIANGLE = stats.triang(0.5, 0, 2)

SAMPLERS = {
    "2x with M = 1": Rejection(RAMP, UNIFORM, 1),
    "2x with M = 1.9": Rejection(RAMP, UNIFORM, 1.9),
    "6x(1-x) with M = 1.2": Rejection(HUMP, UNIFORM, 1.2),
    "proposal stops at 1.5 of 2": Rejection(WIDE_TRIANGLE, stats.uniform(0, 1.5), 2),
    "proposal starts at 1 of 2": Rejection(WIDE_TRIANGLE, stats.uniform(1, 1), 2),
    "proposal's tail too light": Rejection(stats.cauchy(), stats.norm(), 2),
    "squeeze above the density": Rejection(HUMP, UNIFORM, 1.5, squeeze=lambda x: 0.5),
    "ratio-of-uniforms box too small": RatioOfUniforms(
        lambda x: np.exp(-x * x / 2), (1, -0.7, 0.7), shift=0
    ),
    "acceptance uniform v^0.5": Rejection(TRIANGLE, UNIFORM, 2, acceptance_power=0.5),
    "acceptance uniform v^2": Rejection(TRIANGLE, UNIFORM, 2, acceptance_power=2),
    "mixture without rescaling": Mixture([0.3, 0.7], [Normal(-2), Normal(2)], rescale=False),
}
for name, sampler in SAMPLERS.items():
    suite.add(name, sampler, expect="fail")
suite.add("M too large", Rejection(HUMP, UNIFORM, 6), about="Slow, but the right law.")

for sampler, bits in ((Exponential(), 8), (Normal(), 12)):
    sampler.induced = grid_inversion(sampler.target, bits).induced
    suite.add(f"{sampler} on {bits} bits", sampler, expect={f"grid(bits={bits})": "fail"})
suite.add(
    "dithering mends a grid",
    Normal(),
    expect={"grid(bits=24)": "fail", "dithered(bits=24)": "pass"},
)
suite.add(
    "power law on a 15-bit LCG", PowerLaw(2.5, 1, 1000), expect={"pcg64": "pass", "msvc": "fail"}
)
suite.add(
    "Neave's effect",
    BoxMuller("sine"),
    expect={"pcg64": "pass", "lcg(a=131, c=0, m=2**35)": "fail"},
    n=10**6,
)
suite.add_estimator(
    "biased source in a bridge network",
    BridgeReliability(0.1),
    expect={"pcg64": "pass", "power(p=0.5)": "fail"},
    n=2**12,
    seeds=256,
)
suite.add_estimator(
    "importance proposal too light",
    ImportanceSampling(np.square, stats.norm(), stats.norm(0, 0.3)),
    1,
    expect="fail",
    n=2**12,
    seeds=256,
)

CORRELATION = np.array([[1, 0.6, 0.1], [0.6, 1, -0.3], [0.1, -0.3, 1]])
normal = MultivariateNormal([0, 0, 0], CORRELATION)


def transposed_factor(rng, n):
    return rng.standard_normal((n, 3)) @ np.linalg.cholesky(CORRELATION)


def pivot_order_not_restored(rng, n):
    return normal(rng, n)[:, [0, 2, 1]]


def one_scale_for_each_coordinate(rng, n):
    return normal(rng, n) / np.sqrt(rng.chisquare(5, (n, 3)) / 5)


def uniform_radius(rng, n):
    z = rng.standard_normal((n, 3))
    return z / np.linalg.norm(z, axis=1, keepdims=True) * rng.random((n, 1))


for sampler, target in [
    (transposed_factor, normal.target),
    (pivot_order_not_restored, normal.target),
    (one_scale_for_each_coordinate, stats.multivariate_t([0, 0, 0], CORRELATION, df=5)),
    (uniform_radius, Target.ball(3)),
]:
    suite.add(sampler.__name__.replace("_", " "), sampler, target, expect="fail", n=2**17)
