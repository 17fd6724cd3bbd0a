"""A biased source with CDF v**p, as U**(1/p) of a sound U."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rvaudit.base.arguments import real_number
from rvaudit.generators.compiled import CompiledSource
from rvaudit.generators.source import DOUBLE_POINTS, LARGEST_DOUBLE


@dataclass(frozen=True)
class Power(CompiledSource):
    p: float

    @property
    def points(self) -> None:
        return None

    @property
    def extremes(self) -> tuple[float, float]:
        return 0.0, min(LARGEST_DOUBLE ** (1 / self.p), LARGEST_DOUBLE)

    def _memory(self, registers: Sequence[int]) -> np.ndarray:
        from rvaudit.generators import kernels

        exponent_bits = int(np.float64(1 / self.p).view(np.uint64))
        return kernels.pack(kernels.POWER, DOUBLE_POINTS, registers, [exponent_bits])


def power(p: float) -> Power:
    p = real_number("p", p, above=0)
    return Power(f"power(p={repr(p).removesuffix('.0')})", p)
