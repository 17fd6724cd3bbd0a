"""Rejection samplers, from textbook envelopes to adaptive hulls, swept to their extremes."""

import numpy as np
from scipy import stats

from rvaudit import Suite
from rvaudit.samplers import AdaptiveRejection, RatioOfUniforms, Rejection, TruncatedNormal

suite = Suite("rejection", n=2**18)
uniform = stats.uniform()


def sine(x):
    return np.sin(x) / 2


def kernel(x):
    return x**7 * (1 - x) ** 3


def laplace(b, scale):
    mass = -2 * scale * np.expm1(-b / scale)
    return Rejection(
        lambda x: np.exp(-abs(x) / scale) / mass, stats.uniform(-b, 2 * b), 2 * b / mass
    )


suite.add("6x(1-x)", Rejection(stats.beta(2, 2), uniform, 1.5))
suite.add("2x", Rejection(stats.beta(2, 1), uniform, 2))
suite.add("triangle", Rejection(stats.triang(0.5), uniform, 2))
suite.add("sine", Rejection(sine, stats.uniform(0, np.pi), np.pi / 2))
suite.add(
    "sine, squeezed",
    Rejection(
        sine, stats.uniform(0, np.pi), np.pi / 2, squeeze=lambda x: np.minimum(x, np.pi - x) / np.pi
    ),
    about="A triangle under the sine settles half of the proposals.",
)
suite.sweep("Laplace", laplace, [{"b": 3, "scale": 1}, {"b": 1e-6, "scale": 1}])
suite.add("x^7(1-x)^3 under its beta", Rejection(kernel, stats.beta(8, 4), 1 / 1320))
suite.add("x^7(1-x)^3 under a uniform", Rejection(kernel, uniform, kernel(0.7)))
suite.add("half-normal", Rejection(stats.halfnorm(), stats.expon(), np.sqrt(2 * np.e / np.pi)))

suite.sweep("normal beyond", TruncatedNormal, {"a": [-30, -1, 0, 2, 5, 8, 1e3, 1e6]})
suite.sweep("normal beyond", TruncatedNormal, {"a": [-5, 1], "side": ["left"]})

suite.sweep(
    "adaptive normal",
    lambda loc, scale: AdaptiveRejection(
        lambda x: -0.5 * ((x - loc) / scale) ** 2, lambda x: (loc - x) / scale**2
    ),
    [{"loc": 0, "scale": 1}, {"loc": 1e6, "scale": 1}, {"loc": 0, "scale": 1e-100}],
    target=stats.norm,
)
suite.sweep("adaptive gamma", lambda a: AdaptiveRejection(stats.gamma(a)), {"a": [1, 1.01, 1e5]})
suite.sweep(
    "adaptive exp(-|x|^beta)",
    lambda beta: AdaptiveRejection(lambda x: -(abs(x) ** beta)),
    {"beta": [1, 20]},
    target=stats.gennorm,
)

suite.sweep(
    "ratio of uniforms, normal",
    lambda loc, scale: RatioOfUniforms(stats.norm(loc, scale)),
    [{"loc": 0, "scale": 1}, {"loc": -1e100, "scale": 1e98}],
)
suite.sweep("ratio of uniforms, gamma", lambda a: RatioOfUniforms(stats.gamma(a)), {"a": [1, 1e5]})
suite.add(
    "ratio of uniforms, Cauchy in a given box",
    RatioOfUniforms(lambda x: 1 / (1 + x * x), (1, -1, 1)),
    stats.cauchy(),
)
