"""One interface for drawing from SciPy's distributions and taking their log densities."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from rvaudit.errors import InputError

Density = Callable[[np.ndarray], np.ndarray]


def is_distribution(candidate: Any) -> bool:
    return hasattr(candidate, "logpdf") or hasattr(candidate, "logpmf")


class ScipyLaw:
    """A distribution of either API. Array parameters stand for independent coordinates."""

    def __init__(self, argument: str, distribution: Any) -> None:
        self.distribution = distribution
        try:
            # A private generator, so that finding the shape disturbs no stream of the caller's.
            trial = self._sample(np.random.default_rng(0), 2, self._parameter_shape())
            usable = is_distribution(distribution) and not np.isnan(trial).any()
        except (AttributeError, TypeError, ValueError):
            usable = False
        if not usable:
            raise InputError(
                f"{argument}={self} cannot be used. Give a SciPy distribution with valid "
                "parameters, such as stats.beta(2, 2) or stats.Normal()."
            )
        self.shape: tuple[int, ...] = trial.shape[1:]
        self._coordinates = self._parameter_shape()
        ancestors = {base.__name__ for base in type(distribution).__mro__}
        self.discrete = "DiscreteDistribution" in ancestors or not hasattr(distribution, "logpdf")
        self._log_density = _closed_form(distribution) or self._scipy_log_density

    def draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return self._sample(rng, n, self._coordinates)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        """One value for each of the points along the first axis of `x`."""
        logs = np.reshape(self._log_density(x), (len(x), *self._coordinates))
        return logs.sum(axis=tuple(range(1, logs.ndim))) if self._coordinates else logs

    def _parameter_shape(self) -> tuple[int, ...]:
        law = self.distribution
        return np.shape(law.support()[0]) if hasattr(law, "support") else ()

    def _sample(self, rng: np.random.Generator, n: int, shape: tuple[int, ...]) -> np.ndarray:
        if hasattr(self.distribution, "rvs"):
            return self.distribution.rvs(size=(n, *shape) if shape else n, random_state=rng)
        return self.distribution.sample(n, rng=rng)

    def _scipy_log_density(self, x: np.ndarray) -> np.ndarray:
        law = self.distribution
        if type(law).__name__.startswith(("dirichlet_frozen", "wishart", "invwishart")):
            x = np.moveaxis(x, 0, -1)  # these read points along the last axis
        return law.logpmf(x) if self.discrete else law.logpdf(x)

    def __str__(self) -> str:
        law = self.distribution
        if hasattr(law, "dist"):
            arguments = [*map(str, law.args), *(f"{k}={v}" for k, v in law.kwds.items())]
            return f"{law.dist.name}({', '.join(arguments)})"
        text = str(law)
        return type(law).__name__.removesuffix("_frozen") if text.startswith("<") else text


def _closed_form(distribution: Any) -> Density | None:
    """The commonest log densities, without the argument handling that dominates SciPy's time."""
    family = _CLOSED_FORMS.get(type(getattr(distribution, "dist", None)))
    if family is None:
        return None
    parameters = [*distribution.args, *distribution.kwds.values()]
    if any(np.ndim(parameter) for parameter in parameters):
        return None
    return lambda x: family(x, *distribution.args, **distribution.kwds)


def _uniform(x: np.ndarray, loc: float = 0, scale: float = 1) -> np.ndarray:
    return np.where((x < loc) | (x > loc + scale), -np.inf, -np.log(scale))


def _normal(x: np.ndarray, loc: float = 0, scale: float = 1) -> np.ndarray:
    return -0.5 * ((x - loc) / scale) ** 2 - np.log(scale * np.sqrt(2 * np.pi))


def _exponential(x: np.ndarray, loc: float = 0, scale: float = 1) -> np.ndarray:
    return np.where(x < loc, -np.inf, (loc - x) / scale - np.log(scale))


def _beta(x: np.ndarray, a: float, b: float, loc: float = 0, scale: float = 1) -> np.ndarray:
    z = (x - loc) / scale
    with np.errstate(divide="ignore", invalid="ignore"):
        left = (a - 1) * np.log(z) if a != 1 else 0
        # log1p is the slower, and matters only once b magnifies the rounding of 1 - z.
        right = (b - 1) * (np.log(1 - z) if b < 100 else np.log1p(-z)) if b != 1 else 0
        logs = left + right - (special.betaln(a, b) + np.log(scale))
    return np.where((z < 0) | (z > 1), -np.inf, logs)


_CLOSED_FORMS: dict[type, Callable[..., np.ndarray]] = {
    type(stats.uniform): _uniform,
    type(stats.norm): _normal,
    type(stats.expon): _exponential,
    type(stats.beta): _beta,
}
