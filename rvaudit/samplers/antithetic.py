"""Antithetic pairs Q(U), Q(1 - U): each has the law, and no pair is more negatively correlated.

For the exponential the correlation is 1 - pi**2 / 6 = -0.6449. The mean of a pair then has 64.5%
less variance than that of two independent draws. U = 0 has no mirror image among the uniforms and
Q(1) may be infinite, so it draws the median twice.
"""

from typing import Any

import numpy as np

from rvaudit.samplers.base import InversionSampler, Sampler
from rvaudit.samplers.inversion_arguments import inversion_sampler


class Antithetic(Sampler):
    """Antithetic pairs from an inversion sampler.

    Draws 0 and 1 are a pair, then 2 and 3; an odd `n` leaves the last draw single. Audit it with
    ``by_design="antithetic"``, or the dependence is reported as a fault.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = Antithetic(rvaudit.samplers.Exponential())
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    by_design = "antithetic"

    def __init__(self, sampler: InversionSampler) -> None:
        self.sampler = inversion_sampler("sampler", sampler)

    @property
    def target(self) -> Any:
        return self.sampler.target

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        u = rng.random((n + 1) // 2)
        u[u == 0] = 0.5
        # 1 - U would round to 1 for a source that is finer than 53 bits near 0.
        mirror = np.minimum(1 - u, 1 - 2.0**-53)
        return self.sampler.quantile(np.column_stack([u, mirror]).ravel()[:n])

    def __repr__(self) -> str:
        return f"Antithetic({self.sampler!r})"
