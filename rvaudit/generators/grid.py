"""Perfectly random but coarse uniforms, K / points, and their dithered form (K + W) / points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rvaudit.base.arguments import whole_number
from rvaudit.errors import InputError
from rvaudit.generators.compiled import CompiledSource
from rvaudit.generators.source import DOUBLE_POINTS, as_double


@dataclass(frozen=True)
class Grid(CompiledSource):
    """`dither_bits` is 0 for a plain grid, and None for a W finer than a double can show."""

    cells: int
    dither_bits: int | None

    @property
    def sound(self) -> bool:
        return self.dither_bits is None

    @property
    def points(self) -> int:
        return min(self._radix, DOUBLE_POINTS)

    @property
    def extremes(self) -> tuple[float, float]:
        return 0.0, as_double(self._radix - 1, self._radix)

    @property
    def _shift(self) -> int:
        return _spare_bits(self.cells) if self.dither_bits is None else self.dither_bits

    @property
    def _radix(self) -> int:
        return self.cells << self._shift

    def _memory(self, registers: Sequence[int]) -> np.ndarray:
        from rvaudit.generators import kernels

        parameters = [self.cells, 2**64 % self.cells, self._shift]
        return kernels.pack(kernels.GRID, self._radix, registers, parameters)


def grid(bits: int | None = None, points: int | None = None) -> Grid:
    cells = _cells(bits, points)
    return Grid(f"grid({_size(cells)})", cells, 0)


def dithered(
    bits: int | None = None, points: int | None = None, dither_bits: int | None = None
) -> Grid:
    cells = _cells(bits, points)
    if dither_bits is None:
        return Grid(f"dithered({_size(cells)})", cells, None)
    dither_bits = whole_number("dither_bits", dither_bits, 1, _spare_bits(cells))
    return Grid(f"dithered({_size(cells)}, dither_bits={dither_bits})", cells, dither_bits)


def _cells(bits: int | None, points: int | None) -> int:
    if (bits is None) == (points is None):
        raise InputError(
            f"A grid got bits={bits} and points={points}. "
            "Give exactly one, as in bits=16 or points=1000."
        )
    if points is None:
        return 2 ** whole_number("bits", bits, 1, 53)
    return whole_number("points", points, 2, DOUBLE_POINTS)


def _size(cells: int) -> str:
    return f"bits={cells.bit_length() - 1}" if cells.bit_count() == 1 else f"points={cells}"


def _spare_bits(cells: int) -> int:
    """How many bits of a 64-bit output the cell's number leaves for the dither."""
    return 64 - (cells - 1).bit_length()
