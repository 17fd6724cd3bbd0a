"""Adaptive rejection and the ratio of uniforms beside scipy.stats.sampling, as ratios of time."""

import time
from functools import partial
from types import SimpleNamespace

import numpy as np
from scipy.stats import sampling

from rvaudit.samplers import AdaptiveRejection, RatioOfUniforms

N = 10**6
# Log density, its derivative, density, support.
LAWS = {
    "normal": (lambda x: -x * x / 2, lambda x: -x, lambda x: np.exp(-x * x / 2), (-np.inf, np.inf)),
    "gamma(3)": (
        lambda x: 2 * np.log(x) - x,
        lambda x: 2 / x - 1,
        lambda x: x * x * np.exp(-abs(x)) * (x > 0),
        (0, np.inf),
    ),
}


def compare(label, ours, theirs):
    """The best of alternating runs, so that both meet the same load."""
    times = np.empty((7, 2))
    for run, side in np.ndindex(times.shape):
        start = time.process_time()
        (ours, theirs)[side]()
        times[run, side] = time.process_time() - start
    mine, scipys = times.min(axis=0)
    print(f"{label:46} {mine * 1e3:6.1f} ms, {mine / scipys:5.2f} times SciPy's")


def compare_law(name, log_density, derivative, density, support):
    rng = np.random.default_rng(0)
    law = SimpleNamespace(pdf=density, dpdf=lambda x: density(x) * derivative(x) if x else 0.0)
    build = partial(AdaptiveRejection, log_density, support=support)
    build_theirs = partial(
        sampling.TransformedDensityRejection, law, c=0, domain=support, random_state=rng
    )
    theirs = partial(build_theirs().rvs, N)
    compare(f"{name}: adaptive rejection, set-up", partial(build, derivative), build_theirs)
    compare(f"{name}: adaptive rejection, tangents", partial(build(derivative), rng, N), theirs)
    compare(f"{name}: adaptive rejection, no derivative", partial(build(), rng, N), theirs)

    found = RatioOfUniforms(density, support=support)
    given = RatioOfUniforms(density, found.box, shift=found.shift, support=support)
    box = dict(zip(("umax", "vmin", "vmax"), found.box, strict=True))
    theirs = partial(sampling.RatioUniforms(density, **box, c=found.shift, random_state=rng).rvs, N)
    compare(f"{name}: ratio of uniforms, found box", partial(found, rng, N), theirs)
    compare(f"{name}: ratio of uniforms, given box", partial(given, rng, N), theirs)


if __name__ == "__main__":
    print(f"{N:,} draws; a ratio below 1 is faster than SciPy")
    for name, functions in LAWS.items():
        compare_law(name, *functions)
