"""The rvs of every univariate SciPy distribution, at SciPy's own example parameters."""

from scipy import stats

# SciPy's tests and documentation take their examples from this table; it has no public name.
from scipy.stats._distr_params import distcont, distdiscrete

from rvaudit import Suite

suite = Suite("scipy")
# These find each draw by a root search or a Python loop.
FEWER_DRAWS = {
    "gausshyper": 128,
    "genhyperbolic": 2**16,
    "ksone": 128,
    "kstwo": 128,
    "nhypergeom": 2**16,
    "rel_breitwigner": 256,
    "studentized_range": 32,
    "zipfian": 2**13,
}


def rvs(name, arguments):
    def draw(rng, n):
        return getattr(stats, name).rvs(*arguments, size=n, random_state=rng)

    draw.__name__ = f"{name}.rvs"
    return draw


for name, arguments in distcont + distdiscrete:
    if isinstance(name, str):
        shown = ", ".join(f"{x:.4g}" if isinstance(x, float) else str(x) for x in arguments)
        suite.add(
            f"{name}({shown})",
            rvs(name, arguments),
            getattr(stats, name)(*arguments),
            n=FEWER_DRAWS.get(name, 2**18),
        )
