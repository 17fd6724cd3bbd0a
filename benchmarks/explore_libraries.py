"""Explores the samplers of NumPy, PyTorch, JAX and the standard library, for docs/findings.md.

Usage: explore_libraries.py FOLDER [NAME ...], where a name is such as jax or numpy.gamma. Each
exploration is printed, and stored in the folder. Every law gets the same few wide ranges, and the
default start. PyTorch and JAX draw in float32, so their laws get the parameters in float32 too.
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy import stats

import rvaudit
from rvaudit.adapters import from_jax, from_random, from_torch

SHAPE, MEAN, CHANCE, TRIALS = (1e-3, 1e6), (1e-3, 1e9), (1e-9, 0.5), (1, 10**9)


def kumaraswamy(a, b):
    def log_sf(x):
        return b * np.log1p(-(np.clip(x, 0, 1) ** a))

    return rvaudit.Target.from_cdf(
        lambda x: -np.expm1(log_sf(x)), (0, 1), sf=lambda x: np.exp(log_sf(x)), name="Kumaraswamy"
    )


#: Each law, with the ranges of its parameters.
LAWS = {
    "beta": (lambda a, b: stats.beta(a, b), {"a": SHAPE, "b": SHAPE}),
    "binomial": (lambda trials, p: stats.binom(trials, p), {"trials": TRIALS, "p": CHANCE}),
    "gamma": (lambda a: stats.gamma(a), {"a": SHAPE}),
    "geometric": (lambda p: stats.geom(p), {"p": CHANCE}),
    "kumaraswamy": (kumaraswamy, {"a": SHAPE, "b": SHAPE}),
    "poisson": (lambda mean: stats.poisson(mean), {"mean": MEAN}),
    "t": (lambda df: stats.t(df), {"df": SHAPE}),
    "wald": (lambda mean: stats.invgauss(mean), {"mean": SHAPE}),
    "weibull": (lambda c: stats.weibull_min(c), {"c": SHAPE}),
    "zipf": (lambda a: stats.zipf(a), {"a": (1.05, 100.0)}),
}


def numpy_sampler(name, *others):
    return lambda **given: lambda rng, n: getattr(rng, name)(*given.values(), *others, n)


def stdlib_sampler(name, before=(), after=()):
    return lambda **given: from_random(
        lambda source: getattr(source, name)(*before, *given.values(), *after)
    )


def jax_sampler(name):
    def make(**given):
        import jax

        values = map(np.float32, given.values())
        arguments = [jax.numpy.asarray(value) for value in values]
        return from_jax(lambda key, n: getattr(jax.random, name)(key, *arguments, shape=(n,)))

    return make


def torch_sampler(name, *others):
    def make(**given):
        import torch

        tensors = [torch.tensor(float(value)) for value in (*given.values(), *others)]
        law = getattr(torch.distributions, name)(*tensors)
        return from_torch(lambda generator, n: law.sample((n,)))

    return make


SAMPLERS = {
    "numpy.t": numpy_sampler("standard_t"),
    "numpy.gamma": numpy_sampler("standard_gamma"),
    "numpy.poisson": numpy_sampler("poisson"),
    "numpy.binomial": numpy_sampler("binomial"),
    "numpy.wald": numpy_sampler("wald", 1.0),
    "numpy.zipf": numpy_sampler("zipf"),
    "jax.binomial": jax_sampler("binomial"),
    "jax.poisson": jax_sampler("poisson"),
    "jax.wald": jax_sampler("wald"),
    "jax.t": jax_sampler("t"),
    "jax.geometric": jax_sampler("geometric"),
    "torch.binomial": torch_sampler("Binomial"),
    "torch.kumaraswamy": torch_sampler("Kumaraswamy"),
    "torch.beta": torch_sampler("Beta"),
    "torch.poisson": torch_sampler("Poisson"),
    "torch.t": torch_sampler("StudentT"),
    "stdlib.gamma": stdlib_sampler("gammavariate", after=(1.0,)),
    "stdlib.beta": stdlib_sampler("betavariate"),
    "stdlib.weibull": stdlib_sampler("weibullvariate", before=(1.0,)),
}


def in_float32(law):
    return lambda **given: law(**{name: float(np.float32(x)) for name, x in given.items()})


def main(folder, *wanted):
    names = [name for one in wanted or [""] for name in SAMPLERS if name.startswith(one)]
    for name in names:
        library, _, family = name.partition(".")
        law, ranges = LAWS[family]
        sampler, started = SAMPLERS[name], time.monotonic()
        sampler.__name__ = name
        found = rvaudit.explore(
            sampler,
            in_float32(law) if library in ("jax", "torch") else law,
            ranges,
            n=2**15 if library == "stdlib" else 2**18,
            points=60 * len(ranges),
            timeout=60,
        )
        found.to_json(Path(folder) / f"{name}.json")
        print(f"{found}\n({time.monotonic() - started:.0f} s)\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
