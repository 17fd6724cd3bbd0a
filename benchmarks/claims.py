"""Textbook claims, measured. Tests check these figures."""

import math
from functools import partial
from types import SimpleNamespace

import numpy as np
from scipy import stats

from rvaudit import audit, make_rng
from rvaudit.samplers import Antithetic, BallRejection, Exponential, Pareto, PowerLaw

LCGS = ["randu", "minstd", "minstd48271", "ansi-c", "ranqd1", "msvc", "drand48", "java"]


def tail_under(generator, n=10**6):
    """A power law by inversion: the KS p-value, and its top 1e-3 and 1e-5 over what is due."""
    sampler = PowerLaw(2.5, 1, 10**4)
    law, x = sampler.target, sampler(make_rng(generator, np.random.SeedSequence(0)), n)
    start = law.isf(1e-3)
    true_mean = 3 * (start**-0.5 - 1e-2) / (start**-1.5 - 1e-6)
    return {
        "ks_p": stats.kstest(x, law.cdf).pvalue,
        "mass": np.mean(x > start) / 1e-3,
        "mean": x[x > start].mean() / true_mean,
        "beyond_1e-5": int(np.sum(x > law.isf(1e-5))),
    }


def antithetic_savings(n=4 * 10**6):
    """The cut in variance against one draw, and against two independent ones."""
    variance = (
        Antithetic(Exponential())(np.random.default_rng(0), n).reshape(-1, 2).mean(axis=1).var()
    )
    return 1 - variance, 1 - variance / 0.5


def ball_trials(dimension=20):
    return 2**dimension * math.gamma(dimension / 2 + 1) / math.pi ** (dimension / 2)


def dithered_bits(generator):
    result = audit(lambda rng, n: rng.random(n), "uniform()", generators=generator, n=2**18)
    return result.table.set_index("check").estimate["resolution"]


def pareto_reach():
    """The largest draw of each form, on a 53-bit grid."""
    extremes = {"cdf": 1 - 2.0**-53, "survival": 2.0**-53}
    sources = {
        form: SimpleNamespace(random=partial(np.full, fill_value=u)) for form, u in extremes.items()
    }
    return {form: float(Pareto(2, form=form)(source, 1)[0]) for form, source in sources.items()}


if __name__ == "__main__":
    for name in ["pcg64", *LCGS, "grid(bits=16)"]:
        print(name, {key: round(float(value), 3) for key, value in tail_under(name).items()})
    print("antithetic savings", antithetic_savings())
    print("trials in 20 dimensions", ball_trials(), "and in 5", BallRejection(5).expected_trials)
    print(
        "bits of dithered(bits=12, dither_bits=8)",
        dithered_bits("dithered(bits=12, dither_bits=8)"),
    )
    print("Pareto reach", pareto_reach())
