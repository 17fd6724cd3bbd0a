"""Correct samplers of objects, draws of bare log densities, and Markov kernels. Tests share them.

Each entry is an audit that lacks only its options. None draws with rvaudit's own code.
"""

import runpy
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy import stats

from rvaudit import Target, audit, audit_kernel

#: The samplers of the built-in suite, right and wrong.
made = SimpleNamespace(**runpy.run_path(Path(__file__).parents[1] / "suites/suite_objects.py"))
BANANA = Target.from_log_density(made.log_banana, dimension=2)
CORRELATED = stats.multivariate_normal(cov=[[1, 0.8], [0.8, 1]])
STEEP = np.array([1, 0, 1e-20, 3e-20, 0.5, 1e-40])


def shuffles(k, keep=None):
    return lambda rng, n: rng.permuted(np.tile(np.arange(k), (n, 1)), axis=1)[:, :keep]


def race(weights, k):
    return lambda rng, n: np.argsort(rng.exponential(size=(n, len(weights))) / weights)[:, :k]


def narrowed(sampler, dtype="f4"):
    return lambda rng, n: sampler(rng, n).astype(dtype)


def scipys(law, dtype=float):
    return lambda rng, n: np.asarray(law.rvs(size=n, random_state=rng), dtype), law


def directions(d):
    return lambda rng, n: made.normalised(rng.standard_normal((n, d)))


def log_dirichlet(x):
    return -0.8 * (np.log(x).sum(axis=1) + np.log(1 - x.sum(axis=1)))


def walk(log_density):
    def step(rng, x):
        y = x + rng.standard_normal(x.shape) / 2
        accepted = np.log(rng.random(len(x))) < log_density(y) - log_density(x)
        x[accepted] = y[accepted]
        return x

    return step


_SAMPLERS = {
    "3 cards": (shuffles(3), Target.permutations(3)),
    "7 cards": (shuffles(7), Target.permutations(7)),
    "52 cards": (shuffles(52), Target.permutations(52)),
    "reservoir": (made.reservoir(30, 5), Target.subsets(30, 5)),
    "all but one": (shuffles(6, 5), Target.subsets(6, 5)),
    "weighted picks": (race(made.WEIGHTS, 3), Target.without_replacement(made.WEIGHTS, 3)),
    "weights down to 1e-40": (race(STEEP, 5), Target.without_replacement(STEEP, 5)),
    "multinomial": scipys(stats.multinomial(20, made.CHANCES)),
    "multinomial, one rare": scipys(stats.multinomial(3, [0.999, 0, 0.001])),
    "circle, float32": (narrowed(directions(2)), stats.uniform_direction(2)),
    "sphere": (directions(3), stats.uniform_direction(3)),
    "40 dimensions": (directions(40), stats.uniform_direction(40)),
    "von Mises-Fisher": scipys(stats.vonmises_fisher(made.MEAN, 5)),
    "von Mises-Fisher(1e4), float32": scipys(stats.vonmises_fisher([0.6, 0.8], 1e4), "f4"),
    "orthogonal": (made.by_qr(True), stats.ortho_group(4)),
    "rotations, float32": scipys(stats.special_ortho_group(3), "f4"),
    "Wishart": (made.bartlett([6, 5, 4], made.SCALE), stats.wishart(6, made.SCALE)),
    "Wishart(2.2), float32": (
        narrowed(made.bartlett([2.2, 1.2, 0.2], made.SCALE)),
        stats.wishart(2.2, made.SCALE),
    ),
    "inverse Wishart, float32": (
        narrowed(made.inverted(made.bartlett([4, 3, 2], made.PRECISION))),
        stats.invwishart(4, made.SCALE),
    ),
    "LKJ": (made.onion(4, 2), Target.lkj(4, 2)),
    "LKJ(0.1), float32": (narrowed(made.onion(3, 0.1)), Target.lkj(3, 0.1)),
    "banana": (made.banana(), BANANA),
    "funnel, float32": (
        narrowed(made.funnel(5)),
        Target.from_log_density(made.log_funnel, dimension=5),
    ),
    "poles on every edge, float32": (
        narrowed(lambda rng, n: rng.dirichlet([0.2] * 3, n)[:, :2]),
        Target.from_log_density(log_dirichlet, dimension=2),
    ),
}
CORRECT_OBJECTS = {name: partial(audit, *case) for name, case in _SAMPLERS.items()} | {
    "Metropolis in logarithms": partial(audit_kernel, made.in_logarithms(True), "gamma(3)"),
    "MALA": partial(audit_kernel, made.langevin(True), "norm()"),
    "Gibbs in turn": partial(audit_kernel, made.gibbs(True), CORRELATED),
    "walk on a banana": partial(audit_kernel, walk(made.log_banana), BANANA, start=made.banana()),
    "turn, not reversible": partial(audit_kernel, lambda rng, x: (x + 1) % 5, "randint(0, 5)"),
}
