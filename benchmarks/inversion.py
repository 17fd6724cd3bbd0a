"""Numerical inversion beside scipy.stats.sampling: times as ratios from one run, and u-errors."""

import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats import sampling

from rvaudit.samplers import NumericalInversion

DRAWS = 2**16
U_ERROR = 1e-10
LAWS = {
    "norm()": stats.norm(),
    "gamma(2.5)": stats.gamma(2.5),
    "cauchy()": stats.cauchy(),
    "beta(0.5, 0.5)": stats.beta(0.5, 0.5),
}
# The first is the baseline. Each builds a quantile function from the same frozen law.
METHODS: dict[str, Callable[[Any], Any]] = {
    "SciPy Hermite": lambda law: (
        sampling.NumericalInverseHermite(law, domain=law.support(), u_resolution=U_ERROR).ppf
    ),
    "SciPy polynomial": lambda law: (
        sampling.NumericalInversePolynomial(
            law, center=law.median(), domain=law.support(), u_resolution=U_ERROR
        ).ppf
    ),
    "bisection": lambda law: NumericalInversion(law, u_error=U_ERROR).quantile,
    "newton": lambda law: NumericalInversion(law, method="newton", u_error=U_ERROR).quantile,
}


def measure(build: Callable[[Any], Any], law: Any) -> tuple[float, float, float]:
    """Seconds to set up, seconds to invert the uniforms, and the largest u-error among them."""
    u = np.random.default_rng(0).random(DRAWS)
    start = timeit.default_timer()
    quantile = build(law)
    set_up = timeit.default_timer() - start
    draw = min(timeit.repeat(partial(quantile, u), number=1, repeat=3))
    return set_up, draw, float(np.abs(law.cdf(quantile(u)) - u).max())


def main() -> None:
    print(f"{'':20}{'set-up':>9}{'draw':>9}{'both':>9}{'u-error':>10}")
    for name, law in LAWS.items():
        baseline = None
        print(name)
        for method, build in METHODS.items():
            try:
                set_up, draw, error = measure(build, law)
            except sampling.UNURANError as refusal:
                print(f"  {method:<18} refuses: {refusal}")
                continue
            times = np.array([set_up, draw, set_up + draw])
            baseline = times if baseline is None else baseline
            ratios = "".join(f"{ratio:8.3g}x" for ratio in times / baseline)
            absolute = f"({set_up * 1e3:.0f} ms, {draw / DRAWS * 1e9:.0f} ns a draw)"
            print(f"  {method:<18}{ratios}{error:10.1e}  {absolute}", flush=True)


if __name__ == "__main__":
    main()
