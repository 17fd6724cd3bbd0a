"""The shapes of the objects that users hand over, for editors and type checkers."""

from typing import Any, Protocol

import numpy as np


class Sampler(Protocol):
    """Returns n draws, as an array, a list or a tensor, and takes its randomness from `rng`."""

    def __call__(self, rng: np.random.Generator, n: int, /) -> Any: ...


class Estimator(Protocol):
    """Returns an estimate, (estimate, standard_error) or (estimate, low, high), from n draws."""

    def __call__(self, rng: np.random.Generator, n: int, /) -> Any: ...


class HasRvs(Protocol):
    """A distribution of SciPy's classic interface, such as `stats.norm()`."""

    def rvs(self, *args: Any, **kwargs: Any) -> Any: ...


class HasSample(Protocol):
    """A distribution such as `stats.Normal()`."""

    def sample(self, *args: Any, **kwargs: Any) -> Any: ...


ScipyLaw = HasRvs | HasSample
SamplerLike = Sampler | ScipyLaw
