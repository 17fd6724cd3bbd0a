"""A generator that reads a given list of 64-bit words, so that a search can steer a sampler."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.generators.python_bits import PythonBitGenerator
from rvaudit.generators.source import DOUBLE_POINTS

TRACKED = 16


class Script:
    """Each read takes one word, or its leading bits. Past the last, a stream from `seed` goes on.

    Uniforms lie on a grid of `points`.
    """

    def __init__(self, points: int = DOUBLE_POINTS, seed: int = 0) -> None:
        self.points, self.seed = points, seed
        self.bits = PythonBitGenerator(self._double, self._word)
        self.rng = _ScriptedGenerator(self.bits)
        self.rng.script = self
        self.load(np.empty(0, np.uint64))

    def load(self, words: Array) -> None:
        self.words, self.used = words, 0
        #: One bit for each of the first words: whether it was read as an integer.
        self.as_integers = 0
        self._after: np.random.PCG64 | None = None

    def uniforms(self, count: int) -> Array | None:
        """Many at once, where that can be done exactly."""
        bits = self.points.bit_length() - 1
        if self.used + count > len(self.words) or self.points != 1 << bits:
            return None
        self.used += count
        return (self.words[self.used - count : self.used] >> np.uint64(64 - bits)) / self.points

    def _next(self) -> int:
        place = self.used
        self.used = place + 1
        if place < len(self.words):
            return self.words.item(place)
        self._after = self._after or np.random.PCG64(self.seed)
        return int(self._after.random_raw())

    def _word(self, bits: int) -> int:
        """A narrow word keeps the low byte, as well as the leading bits."""
        if self.used < TRACKED:
            self.as_integers |= 1 << self.used
        word = self._next()
        return word >> 72 - bits << 8 | word & 255

    def _double(self) -> float:
        return (self._next() * self.points >> 64) / self.points


class _ScriptedGenerator(np.random.Generator):
    """Spares a sampler that takes its uniforms in batches a call into Python for each."""

    script: Script

    def random(self, size: Any = None, *others: Any, **options: Any) -> Any:
        batch = type(size) is int and size > 4 and not (others or options)
        if batch and (uniforms := self.script.uniforms(size)) is not None:
            return uniforms
        return super().random(size, *others, **options)


def replaying(words: Sequence[int], points: int, seed: int) -> np.random.Generator:
    script = Script(points, seed)
    script.load(np.array(words, np.uint64))
    return script.rng
