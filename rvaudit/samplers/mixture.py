"""A mixture from one uniform: U picks the component, and is rescaled to invert it.

Given that U fell in a component's stretch [a, b), V = (U - a) / (b - a) is uniform again. A
component of weight w is left with 53 + log2(w) bits. V = 0 draws the component's median, as its
quantile may be infinite. The map from U is not monotone, so this is no quantile function.

Without the rescaling each component gives only its own quantiles from a to b. The draws then have
the CDF sum(clip(F(x), a, b) - a), over the components.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvaudit.errors import InputError
from rvaudit.samplers.base import InversionSampler, Sampler
from rvaudit.samplers.inversion_arguments import finite_array, flag, inversion_sampler
from rvaudit.targets import Target, as_target

_SUM_TOLERANCE = 1e-7  # admits weights stored in single precision
_BELOW_ONE = 1 - 2.0**-53


class Mixture(Sampler):
    """Mixture of inversion samplers, from one uniform a draw.

    `rescale=False` plants the fault of handing U to the component as it is.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = Mixture([0.5, 0.5], [rvaudit.samplers.Exponential(rate) for rate in (1, 9)])
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(
        self, weights: ArrayLike, components: Iterable[InversionSampler], rescale: bool = True
    ) -> None:
        if not isinstance(components, Iterable):
            raise InputError(f"components={components!r} is not a list. Give a list of samplers.")
        self.components = [_component(at, each) for at, each in enumerate(components)]
        self.weights = _weights(weights, len(self.components))
        self.rescale = flag("rescale", rescale)
        self._used = [self.components[at] for at in np.flatnonzero(self.weights)]
        self._shares = self.weights[self.weights > 0]
        self._levels = np.minimum(np.r_[0, np.cumsum(self._shares)[:-1], 1], 1)

    @property
    def target(self) -> Any:
        laws = [as_target(component.target) for component in self._used]
        parts = list(zip(self._shares, laws, strict=True))
        return Target.from_cdf(
            lambda x: sum(share * law.cdf(x) for share, law in parts),
            _hull(laws),
            sf=lambda x: sum(share * law.sf(x) for share, law in parts),
            name="mixture",
        )

    @property
    def induced(self) -> Target | None:
        """The law that the draws really follow, or None when that is the target."""
        if self.rescale or len(self._used) == 1:
            return None
        laws = [as_target(component.target) for component in self._used]
        parts = list(zip(laws, self._levels[:-1], self._levels[1:], strict=True))
        return Target.from_cdf(
            lambda x: sum(np.clip(law.cdf(x) - a, 0, b - a) for law, a, b in parts),
            _hull(laws),
            sf=lambda x: sum(np.clip(law.sf(x) - (1 - b), 0, b - a) for law, a, b in parts),
            name="mixture of truncated components",
        )

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        u, draws = rng.random(n), np.empty(n)
        chosen = np.searchsorted(self._levels[1:-1], u, side="right")
        if self.rescale:
            u = np.minimum((u - self._levels[chosen]) / np.diff(self._levels)[chosen], _BELOW_ONE)
        u[u == 0] = 0.5 if self.rescale else self._levels[1] / 2
        for at, component in enumerate(self._used):
            places = np.flatnonzero(chosen == at)
            draws[places] = component.quantile(u[places])
        return draws

    def __repr__(self) -> str:
        fault = {} if self.rescale else {"rescale": False}
        return self._describe(weights=self.weights.tolist(), components=self.components, **fault)


def _component(at: int, value: Any) -> InversionSampler:
    sampler = inversion_sampler(f"components[{at}]", value)
    if np.asarray(sampler.quantile(0.5)).dtype.kind not in "biuf":
        raise InputError(f"components[{at}]={value!r} does not draw numbers. Number its states.")
    return sampler


def _hull(laws: list[Target]) -> tuple[float, float]:
    low, high = min(law.support[0] for law in laws), max(law.support[1] for law in laws)
    return low, max(high, math.nextafter(low, math.inf))


def _weights(weights: ArrayLike, count: int) -> np.ndarray:
    array = finite_array("weights", weights)
    if array.shape != (count,) or np.any(array < 0) or abs(array.sum() - 1) > _SUM_TOLERANCE:
        raise InputError(
            f"weights={weights!r:.200} cannot be used. Give one for each of the {count} "
            "components, none negative, that sum to 1."
        )
    return array / array.sum()
