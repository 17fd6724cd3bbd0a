"""Each scalar sampler of Python's random module, against SciPy's law."""

import math

import numpy as np
from scipy import stats

from rvaudit import Suite, Target
from rvaudit.adapters import from_random

suite = Suite("stdlib", n=2**18)
suite.library = "random"

ONE_TURN = Target.from_log_density(lambda x: 2 * np.cos(x - 1), support=(0, 2 * math.pi))
#: Each method's name, its arguments and its law.
SAMPLERS = [
    ("betavariate", (2, 3), stats.beta(2, 3)),
    ("betavariate", (0.5, 0.5), stats.beta(0.5, 0.5)),
    ("binomialvariate", (10, 0.3), stats.binom(10, 0.3)),
    ("binomialvariate", (1000, 0.6), stats.binom(1000, 0.6)),
    ("choice", ("abc",), Target.categorical([1, 1, 1], labels="abc")),
    ("choices", ("abc", (2, 5, 3)), Target.categorical([2, 5, 3], labels="abc")),
    ("expovariate", (2,), stats.expon(scale=0.5)),
    ("gammavariate", (0.5, 2), stats.gamma(0.5, scale=2)),
    ("gammavariate", (1, 2), stats.gamma(1, scale=2)),
    ("gammavariate", (3, 2), stats.gamma(3, scale=2)),
    ("gauss", (1, 2), stats.norm(1, 2)),
    ("getrandbits", (40,), stats.randint(0, 2**40)),
    ("lognormvariate", (0, 0.5), stats.lognorm(0.5)),
    ("normalvariate", (1, 2), stats.norm(1, 2)),
    ("paretovariate", (3,), stats.pareto(3)),
    ("randint", (1, 6), stats.randint(1, 7)),
    ("random", (), stats.uniform()),
    ("randrange", (10**9,), stats.randint(0, 10**9)),
    ("triangular", (0, 4, 1), stats.triang(0.25, 0, 4)),
    ("uniform", (-1, 3), stats.uniform(-1, 4)),
    ("vonmisesvariate", (1, 2), ONE_TURN),
    ("weibullvariate", (1, 1.5), stats.weibull_min(1.5)),
]


def sampler(name, arguments):
    def draw(source):
        value = getattr(source, name)(*arguments)
        return value[0] if name == "choices" else value

    draw.__name__ = f"random.{name}"
    return from_random(draw)


for name, arguments, law in SAMPLERS:
    suite.add(f"{name}({', '.join(map(repr, arguments))})", sampler(name, arguments), law)
