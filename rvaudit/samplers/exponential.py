"""The exponential law by inversion: -ln(1 - U) / rate.

`log1p` keeps full precision near 0 and is finite at U = 0. With b-bit uniforms no draw exceeds
b ln(2) / rate, which is 36.7 / rate for 53 bits.

The shortcut -ln(U) / rate has the same law, as 1 - U is uniform too. But generators do return
U = 0, and it is infinite there: no audit of 53-bit draws will see that, while `probe_edges` does.
"""

from typing import Any

import numpy as np
from scipy import stats

from rvaudit.base.arguments import real_number
from rvaudit.samplers.base import InversionSampler
from rvaudit.samplers.inversion_arguments import flag


class Exponential(InversionSampler):
    """Exponential law by inversion.

    `shortcut` draws -ln(U) / rate, hazard included. `quantile` is the same either way.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = Exponential(rate=2)
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, rate: float = 1, *, shortcut: bool = False) -> None:
        self.rate = real_number("rate", rate, above=0)
        self.shortcut = flag("shortcut", shortcut)

    @property
    def target(self) -> Any:
        return stats.expon(scale=1 / self.rate)

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        return np.log1p(-u) / -self.rate

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        if not self.shortcut:
            return super()._draw(rng, n)
        with np.errstate(divide="ignore"):
            return np.log(rng.random(n)) / -self.rate

    def __repr__(self) -> str:
        return self._describe(rate=self.rate, **({"shortcut": True} if self.shortcut else {}))
