"""What the rest of the package knows about a uniform source."""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from rvaudit.base.arguments import whole_number

DOUBLE_POINTS = 2**53
LARGEST_DOUBLE = 1 - 1 / DOUBLE_POINTS


@dataclass(frozen=True)
class Source(ABC):
    """A recipe for streams of uniforms. `name` is its canonical spec."""

    name: str

    @property
    def sound(self) -> bool:
        """Whether a failure on this source can be blamed on the sampler."""
        return False

    @property
    @abstractmethod
    def points(self) -> int | None:
        """At most how many distinct values `random()` gives; None if they form no even grid."""

    @property
    @abstractmethod
    def extremes(self) -> tuple[float, float]:
        """The smallest and the largest value that `random()` can return."""

    @abstractmethod
    def bit_generator(self, seed: np.random.SeedSequence) -> np.random.BitGenerator:
        """A bit generator in a well-mixed state. It keeps `seed`, to spawn from."""

    def stream(self, seed: np.random.SeedSequence) -> np.random.Generator:
        """A generator in a well-mixed, non-degenerate state derived from `seed`."""
        # Spawning advances a counter in the sequence, so the generator gets its own copy.
        return np.random.Generator(self.bit_generator(copy.copy(seed)))

    def seeded(self, seed: int) -> np.random.Generator:
        """A generator seeded as the original of this source is."""
        return self.stream(np.random.SeedSequence(whole_number("seed", seed, 0)))


def narrowing_factor(radix: int) -> int:
    """F such that (output * F) >> 64 is the 53 leading bits of output / radix; 0 if not needed."""
    return (DOUBLE_POINTS << 64) // radix if radix > DOUBLE_POINTS else 0


def as_double(output: int, radix: int) -> float:
    """What `random()` returns for an output in range(radix). It is never rounded up to 1."""
    factor = narrowing_factor(radix)
    return (output * factor >> 64) / DOUBLE_POINTS if factor else output / radix
