import numpy as np
import pytest
from planted import by_rejection
from scipy import stats

from rvaudit import Suite, Target
from rvaudit.estimators import ImportanceSampling
from rvaudit.samplers import MultivariateNormal, Normal, Rejection

HOSTILE = '=1+1|</script><img src=x onerror="alert(1)">$\\frac{$[red]`*\x1b[2J\x00]]>&' + "W" * 90


def raises(rng, n):
    raise ValueError(HOSTILE)


def hostile_generator(seed):
    return np.random.PCG64(seed)


hostile_generator.__name__ = HOSTILE


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def run():
    """Every kind of outcome and of figure."""
    suite = Suite("gallery", n=2**14)
    grids = {"pcg64": "pass", "randu": None, "grid(bits=6)": "fail", "dithered(bits=6)": "pass"}
    suite.add("normal", Normal(), expect=grids, n=2**15)
    for M in (0.9, 1.2, 1.5):
        suite.add(f"hump {M}", Rejection(stats.beta(2, 2), stats.uniform(), M), expect=None)
    own = by_rejection(stats.beta(2, 2), stats.uniform(), 1)
    suite.add("own rejection", own, stats.beta(2, 2), expect="fail", n=2**16)
    suite.add("vector", MultivariateNormal([0, 0, 0], np.eye(3)))
    small = {"n": 2000, "seeds": 2}
    suite.add("shuffle", lambda rng, n: rng.random((n, 5)).argsort(), "permutations(5)", **small)
    suite.add("direction", stats.uniform_direction(3), **small)
    suite.add("rotation", stats.ortho_group(2), **small)
    tokens = Target.categorical([2, 1, 1], labels=["a", "b", HOSTILE])
    suite.add("tokens", lambda rng, n: rng.choice([0, 0, 1, 2], n), tokens, **small)
    suite.add_estimator(
        "weighted",
        ImportanceSampling(np.square, stats.norm(), stats.norm(0, 2)),
        1,
        n=500,
        seeds=32,
    )
    suite.add("all NaN", lambda rng, n: np.full(n, np.nan), "norm()", expect="fail")
    suite.add("all infinite", lambda rng, n: np.full(n, np.inf), "norm()", expect="fail")
    suite.add("no draws", lambda rng, n: exit(), "norm()", expect="fail")
    suite.add("undecided", lambda rng, n: rng.random(n), "uniform()", tolerance=1e-3)
    suite.add("broken", raises, "norm()")
    target = Target.from_cdf(lambda x: x, (0, 1), name=HOSTILE)
    suite.add(
        HOSTILE,
        lambda rng, n: rng.random(n) ** 2,
        target,
        generators=hostile_generator,
        about=HOSTILE,
    )
    return suite.run()
