"""What the reference samplers have in common."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvaudit.base.arguments import whole_number
from rvaudit.errors import InputError


class Sampler(ABC):
    """The base of the reference samplers. Each is called as `sampler(rng, n)`, and has a `target`.

    Examples
    --------
    >>> import rvaudit
    >>> isinstance(rvaudit.samplers.Normal(), Sampler)
    True
    """

    def __call__(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return self._draw(rng, whole_number("n", n, 0))

    @property
    @abstractmethod
    def target(self) -> Any:
        """The law that the draws should follow."""

    @abstractmethod
    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray: ...

    def _describe(self, **arguments: Any) -> str:
        shown = (f"{name}={repr(value).removesuffix('.0')}" for name, value in arguments.items())
        return f"{type(self).__name__}({', '.join(shown)})"


class InversionSampler(Sampler):
    """Turns each uniform into one draw, through the quantile function.

    Examples
    --------
    >>> import rvaudit
    >>> float(rvaudit.samplers.Normal().quantile(np.array([0.975]))[0].round(2))
    1.96
    """

    def quantile(self, u: ArrayLike) -> np.ndarray:
        """The quantile function, for `u` in [0, 1]."""
        levels = np.asarray(u, dtype=float)
        outside = levels[~((levels >= 0) & (levels <= 1))]
        if outside.size:
            raise InputError(f"u={outside[0]} is out of range. Give probabilities from 0 to 1.")
        with np.errstate(divide="ignore"):
            return self._quantile(levels)

    @abstractmethod
    def _quantile(self, u: np.ndarray) -> np.ndarray: ...

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return self._quantile(self._uniforms(rng, n))

    def _uniforms(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return rng.random(n)


class SymmetricInversionSampler(InversionSampler):
    """For a symmetric law on the whole line, whose quantile at U = 0 is infinite.

    On a grid every U but 0 has a mirror image 1 - U. Drawing the median for U = 0 keeps the
    draws finite and exactly symmetric, still takes one uniform each, and invents no tail value
    that the source could not reach.
    """

    def _uniforms(self, rng: np.random.Generator, n: int) -> np.ndarray:
        u = rng.random(n)
        u[u == 0] = 0.5
        return u
