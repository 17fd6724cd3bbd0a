"""Envelopes with a known best constant: the error of the search, and its time. Tests share them."""

import math
import time

import numpy as np
from scipy import special, stats

from rvaudit import Target, check_envelope


def robert(a):
    rate = (a + math.sqrt(a * a + 4)) / 2
    best = math.exp(rate * rate / 2 - rate * a) / (rate * math.sqrt(2 * math.pi) * special.ndtr(-a))
    return stats.truncnorm(a, np.inf), stats.expon(a, 1 / rate), best


LAPLACE = Target.from_density(lambda x: np.exp(-abs(x)) / (2 - 2 * math.exp(-3)), (-3, 3))
KNOWN = {
    "6x(1-x)": (stats.beta(2, 2), stats.uniform(), 1.5),
    "2x": (lambda x: 2 * x, stats.uniform(), 2),
    "triangle": (stats.triang(0.5), stats.uniform(), 2),
    "sine": (lambda x: math.sin(x) / 2, stats.uniform(0, np.pi), np.pi / 2),
    "Laplace": (LAPLACE, stats.uniform(-3, 6), 3 / (1 - math.exp(-3))),
    "x^7(1-x)^3 under its beta": (lambda x: x**7 * (1 - x) ** 3, stats.beta(8, 4), 1 / 1320),
    "x^7(1-x)^3 under a uniform": (lambda x: x**7 * (1 - x) ** 3, stats.uniform(), 0.7**7 * 0.3**3),
    "half-normal": (stats.halfnorm(), stats.expon(), math.sqrt(2 * math.e / math.pi)),
    **{f"normal beyond {a}": robert(a) for a in (2, 5, 8)},
    "narrow and far": (
        stats.norm(1e6, 1e-3),
        stats.cauchy(1e6, 1e-3),
        math.sqrt(2 * math.pi / math.e),
    ),
    "narrow under a wide one": (
        stats.norm(5e3, 1e-4),
        stats.norm(5e3, 1e4),
        1e8,
    ),
    "a limit in a power tail": (stats.cauchy(0, 3), stats.cauchy(), 3),
    "a limit in an exponential tail": (stats.logistic(), stats.laplace(), 2),
    "a limit that underflow hides": (lambda x: np.exp(-x) * x / (1 + x), stats.expon(), 1),
    "a slow limit": (lambda x: (1 - x**-0.01) / x**2, stats.pareto(1), 1),
    "a limit at a pole": (
        stats.beta(0.5, 0.5),
        stats.beta(0.5, 0.25),
        special.beta(0.5, 0.25) / np.pi,
    ),
    "a spike of little mass": (
        lambda x: 1 + np.exp(-(((x - 0.3) / 1e-4) ** 2)),
        stats.uniform(),
        2,
    ),
    "discrete": (
        stats.poisson(3),
        stats.geom(0.25, loc=-1),
        max(stats.poisson.pmf(k, 3) * 4 / 0.75**k for k in range(9)),
    ),
    "modern API": (stats.Normal(), stats.Normal(sigma=2), 2),
}

if __name__ == "__main__":
    check_envelope("norm()", "cauchy()", 2)
    for name, (target, proposal, best) in KNOWN.items():
        start = time.perf_counter()
        found = check_envelope(target, proposal, 1).best_constant
        error = 0 if found == best else abs(found / best - 1)
        print(f"{name:32} error {error:.1e}  {time.perf_counter() - start:.2f} s")
