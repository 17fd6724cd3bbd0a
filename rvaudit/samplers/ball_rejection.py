"""A uniform point in the unit ball: draw from the cube around it until a point falls inside.

A draw takes 2**d Gamma(d/2 + 1) / pi**(d/2) trials on average: 4 / pi for the disk, 402 in 10
dimensions and 4.06e7 in 20. Work that could not finish is refused before it starts.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from rvaudit.base.arguments import whole_number
from rvaudit.errors import InputError
from rvaudit.samplers.accept_loop import MOST_PROPOSALS, collect
from rvaudit.samplers.base import Sampler

_LEAST_ACCEPTANCE = 1e-6


class BallRejection(Sampler):
    """Uniform in the unit ball, by rejection from the cube.

    Examples
    --------
    >>> BallRejection(3)(np.random.default_rng(0), 5).shape
    (5, 3)
    """

    def __init__(self, dimension: int) -> None:
        self.dimension = whole_number("dimension", dimension, 1)

    @property
    def target(self) -> Any:
        from rvaudit.targets import Target

        return Target.ball(self.dimension)

    @property
    def acceptance(self) -> float:
        """The share of the cube that the ball fills."""
        half = self.dimension / 2
        return min(math.exp(half * math.log(math.pi / 4) - math.lgamma(half + 1)), 1.0)

    @property
    def expected_trials(self) -> float:
        """The mean number of proposals for one draw."""
        return 1 / self.acceptance if self.acceptance else math.inf

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        uniforms = n * self.expected_trials * self.dimension
        if self.acceptance < _LEAST_ACCEPTANCE or uniforms > MOST_PROPOSALS:
            raise InputError(
                f"dimension={self.dimension} takes {self.expected_trials:.3g} trials a draw, an "
                f"acceptance too low to finish n={n:,} draws. Use fewer dimensions, or scale a "
                "normal vector to the length U**(1/dimension)."
            )
        return collect(self, partial(self._accepted, rng), n, (self.dimension,))

    def _accepted(self, rng: np.random.Generator, size: int) -> np.ndarray:
        points = 2 * rng.random((size, self.dimension)) - 1
        return points.compress(np.einsum("ij,ij->i", points, points) < 1, axis=0)

    def __repr__(self) -> str:
        return self._describe(dimension=self.dimension)
