"""Linear congruential generators, x <- (a x + c) mod m."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rvaudit.base.arguments import whole_number
from rvaudit.errors import InputError
from rvaudit.generators.compiled import CompiledSource
from rvaudit.generators.source import DOUBLE_POINTS, as_double


@dataclass(frozen=True)
class Lcg(CompiledSource):
    """The output is the state, and the seed is the state before the first output."""

    a: int
    c: int
    m: int

    @property
    def points(self) -> int:
        if self.c:
            return min(self.m, DOUBLE_POINTS)
        return min(self.m - 1 if self.m % 2 else self.m // 2, DOUBLE_POINTS)

    @property
    def extremes(self) -> tuple[float, float]:
        return as_double(0 if self.c else 1, self._radix), as_double(self._radix - 1, self._radix)

    def seeded(self, seed: int) -> np.random.Generator:
        seed = whole_number("seed", seed, 0)
        state = self._initial_state(seed) % self.m
        if self._dies_out(self._stride(state)):
            raise InputError(
                f"seed={seed} leaves {self.name} stuck on one value. Give another seed."
            )
        return np.random.Generator(self._start([state], np.random.SeedSequence(seed)))

    @property
    def _radix(self) -> int:
        return self.m

    def _initial_state(self, seed: int) -> int:
        return 1 if self.c == 0 and seed % self.m == 0 else seed

    def _stride(self, state: int) -> int:
        """The first difference of the sequence. Each later one is `a` times the one before."""
        return (self.a - 1) * state + self.c

    def _dies_out(self, stride: int) -> bool:
        # No prime divides m more than 64 times, so 64 steps settle the matter.
        return stride * pow(self.a, 64, self.m) % self.m == 0

    @property
    def _least_common_factor(self) -> int:
        """What every stride shares with m. A stride that shares no more has the longest period."""
        return math.gcd(self.a - 1, self.c, self.m)

    def _derive_registers(self, seed: np.random.SeedSequence) -> Sequence[int]:
        rng = np.random.default_rng(seed)
        while True:
            state = int(rng.integers(self.m, dtype=np.uint64))
            longest = math.gcd(self._stride(state), self.m) == self._least_common_factor
            if longest and math.gcd(state, self.m if self.c == 0 else 1) == 1:
                return [state]

    def _memory(self, registers: Sequence[int]) -> np.ndarray:
        from rvaudit.generators import kernels

        a, c, m = self.a, self.c, self.m
        if m.bit_count() == 1:
            return kernels.pack(kernels.BINARY_LCG, m, registers, [a, c, m - 1, 0, m - 1])
        if m == 2**31 - 1:
            return kernels.pack(kernels.MERSENNE_LCG, m, registers, [a, c])
        return kernels.pack(kernels.GENERAL_LCG, m, registers, [a, c, m, (a << 64) // m])


class Msvc(Lcg):
    """The output is bits 16 to 30 of the state."""

    @property
    def points(self) -> int:
        return self._radix

    @property
    def _radix(self) -> int:
        return 2**15

    def _memory(self, registers: Sequence[int]) -> np.ndarray:
        from rvaudit.generators import kernels

        parameters = [self.a, self.c, self.m - 1, 16, self._radix - 1]
        return kernels.pack(kernels.BINARY_LCG, self._radix, registers, parameters)


class Drand48(Lcg):
    def _initial_state(self, seed: int) -> int:
        return (seed << 16) + 0x330E


class Java(Lcg):
    """An output joins the 26 and 27 leading bits of two successive states."""

    @functools.cached_property
    def extremes(self) -> tuple[float, float]:
        smallest, largest = self._outputs_led_by(0).min(), self._outputs_led_by(2**26 - 1).max()
        return int(smallest) / DOUBLE_POINTS, int(largest) / DOUBLE_POINTS

    def _outputs_led_by(self, leading: int) -> np.ndarray:
        states = np.arange(leading << 22, (leading + 1) << 22, dtype=np.uint64)
        return (leading << 27) + (((self.a * states + self.c) & (self.m - 1)) >> 21)

    def _initial_state(self, seed: int) -> int:
        return seed ^ self.a

    def _memory(self, registers: Sequence[int]) -> np.ndarray:
        from rvaudit.generators import kernels

        parameters = [self.a, self.c, self.m - 1, 0, self.m - 1]
        return kernels.pack(kernels.JAVA_LCG, DOUBLE_POINTS, registers, parameters)


def lcg(a: int, c: int, m: int) -> Lcg:
    m = whole_number("m", m, 2, 2**64)
    a, c = whole_number("a", a, 1, m - 1), whole_number("c", c, 0, m - 1)
    modulus = f"2**{m.bit_length() - 1}" if m.bit_count() == 1 else m
    source = Lcg(f"lcg(a={a}, c={c}, m={modulus})", a, c, m)
    if source._dies_out(source._least_common_factor):
        raise InputError(
            f"{source.name} gets stuck on one value from every seed. "
            "Give a multiplier a above 1 that shares no factor with m."
        )
    return source
