"""A normal beyond a point a, by rejection from an exponential that starts at a (Robert 1995).

In standard units the best rate is r = (a + sqrt(a**2 + 4)) / 2, and a proposal x is kept with
probability exp(-(x - r)**2 / 2). Since r - a = 1 / r, the test needs only the excess x - a, so
nothing cancels however far out a lies. Where the cut leaves most of the law, it is cheaper to
draw normals until one lies beyond a. The acceptance is never below 0.68.

The excess is about 1 / a, so a double resolves it to only 52 - 2 log2(a) bits.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from rvaudit.base.arguments import real_number
from rvaudit.errors import InputError
from rvaudit.samplers.accept_loop import collect
from rvaudit.samplers.base import Sampler

_CROSSOVER = -0.47  # where the two proposals are accepted equally often
# SciPy's CDF errs by about 1e-16 a**2, which an audit sees at a = 1e6.
_FARTHEST_SCIPY_CUT = 1e3


class TruncatedNormal(Sampler):
    """Normal beyond a point, by Robert's exponential rejection.

    Parameters
    ----------
    a
        The cut, in the units of the draws.
    side
        "right" keeps x >= a, and "left" keeps x <= a.
    loc, scale
        The mean and standard deviation before the cut.

    Examples
    --------
    >>> round(TruncatedNormal(5).acceptance, 6)
    0.982777
    """

    def __init__(
        self, a: float, side: str = "right", *, loc: float = 0.0, scale: float = 1.0
    ) -> None:
        if side not in ("right", "left"):
            raise InputError(f"side={side!r} is unknown. Choose from: right, left.")
        self.a, self.side = real_number("a", a), side
        self.loc, self.scale = real_number("loc", loc), real_number("scale", scale, above=0)
        self._sign = 1 if side == "right" else -1
        self._cut = self._sign * real_number("(a - loc) / scale", (self.a - self.loc) / self.scale)
        self._rate = self._cut / 2 + math.hypot(self._cut / 2, 1)

    @property
    def target(self) -> Any:
        if self._cut > _FARTHEST_SCIPY_CUT:
            return self._far_target()
        ends = (self._cut, math.inf) if self.side == "right" else (-math.inf, -self._cut)
        return stats.truncnorm(*ends, self.loc, self.scale)

    def _far_target(self) -> Any:
        from rvaudit.targets import Target

        def log_beyond(x: np.ndarray) -> np.ndarray:
            excess = self._sign * (x - self.a) / self.scale
            mills = [special.erfcx((self._cut + step) / math.sqrt(2)) for step in (excess, 0)]
            return np.log(mills[0] / mills[1]) - excess * (self._cut + excess / 2)

        tails = [lambda x: -np.expm1(log_beyond(x)), lambda x: np.exp(log_beyond(x))]
        cdf, sf = tails[:: self._sign]
        support = sorted([self.a, self._sign * math.inf])
        return Target.from_cdf(
            cdf, (support[0], support[1]), sf=sf, name=f"normal beyond {self.a:g}"
        )

    @property
    def acceptance(self) -> float:
        """The chance that a proposal is kept."""
        if self._cut < _CROSSOVER:
            return float(special.ndtr(-self._cut))
        mills_ratio = math.sqrt(math.pi / 2) * float(special.erfcx(self._cut / math.sqrt(2)))
        return min(self._rate * mills_ratio * math.exp(-0.5 / self._rate / self._rate), 1.0)

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        method = self._from_normals if self._cut < _CROSSOVER else self._from_exponentials
        return collect(self, partial(method, rng), n)

    def _from_normals(self, rng: np.random.Generator, size: int) -> np.ndarray:
        x = self.loc + self.scale * rng.standard_normal(size)
        return x.compress(x >= self.a if self.side == "right" else x <= self.a)

    def _from_exponentials(self, rng: np.random.Generator, size: int) -> np.ndarray:
        excess = -np.log1p(-rng.random(size)) / self._rate
        kept = rng.random(size) < np.exp(-0.5 * (excess - 1 / self._rate) ** 2)
        return self.a + self._sign * self.scale * excess.compress(kept)

    def __repr__(self) -> str:
        moved = {} if (self.loc, self.scale) == (0, 1) else {"loc": self.loc, "scale": self.scale}
        return self._describe(a=self.a, side=self.side, **moved)
