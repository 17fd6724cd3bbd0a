"""Every value that a small source can give, fed to a sampler in a known order."""

import math
from dataclasses import dataclass

import numpy as np

from rvaudit.generators.grid import Grid
from rvaudit.generators.lcg import Lcg, Msvc
from rvaudit.generators.source import Source

MOST_VALUES = 2**24


@dataclass(frozen=True)
class Values:
    """The `count` equally likely uniforms (first + k step) / radix."""

    radix: int
    first: int
    step: int
    count: int

    def stream(self, start: int, stride: int = 1) -> np.random.Generator:
        """Gives the values numbered start, start + stride, and so on."""
        counter = Lcg("counter", 1, stride * self.step % self.radix, self.radix)
        return counter.seeded((self.first + (start - stride) * self.step) % self.radix)


def values_of(source: Source) -> Values | None:
    """None where they are too many, or not equally likely."""
    points = source.points
    if points is None or not 2 < points <= MOST_VALUES:
        return None
    if isinstance(source, Grid | Msvc):
        return Values(points, 0, 1, points)
    if not isinstance(source, Lcg):
        return None
    a, c, m = source.a, source.c, source.m
    if c:
        # Hull and Dobell's conditions for a full period.
        full = math.gcd(c, m) == 1 and not pow(a - 1, 64, m) and not (m % 4 == 0 != (a - 1) % 4)
        return Values(m, 0, 1, m) if full else None
    if m.bit_count() == 1:
        return Values(m, 1, 2, m // 2)
    return Values(m, 1, 1, m - 1) if all(m % k for k in range(2, math.isqrt(m) + 1)) else None
