"""NumPy's own bit generators."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rvaudit.generators.source import DOUBLE_POINTS, LARGEST_DOUBLE, Source


@dataclass(frozen=True)
class NumpySource(Source):
    algorithm: Callable[[np.random.SeedSequence], np.random.BitGenerator]

    @property
    def sound(self) -> bool:
        return True

    @property
    def points(self) -> int:
        return DOUBLE_POINTS

    @property
    def extremes(self) -> tuple[float, float]:
        return 0.0, LARGEST_DOUBLE

    def bit_generator(self, seed: np.random.SeedSequence) -> np.random.BitGenerator:
        return self.algorithm(seed)
