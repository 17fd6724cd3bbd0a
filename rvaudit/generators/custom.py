"""A user's own source of uniforms."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rvaudit.errors import InputError
from rvaudit.generators.python_bits import PythonBitGenerator
from rvaudit.generators.source import LARGEST_DOUBLE, Source

#: Leading bits taken from each uniform for a word; even a 15-bit source has this many.
_BITS_PER_UNIFORM = 15


@dataclass(frozen=True)
class CustomSource(Source):
    """`make(seed)` gives a NumPy generator or bit generator, or an iterator of uniforms."""

    make: Callable[[int], Any]

    @property
    def points(self) -> None:
        return None

    @property
    def extremes(self) -> tuple[float, float]:
        return 0.0, LARGEST_DOUBLE

    def bit_generator(self, seed: np.random.SeedSequence) -> np.random.BitGenerator:
        return self.seeded(int(seed.generate_state(1, np.uint64)[0] >> np.uint64(1))).bit_generator

    def seeded(self, seed: int) -> np.random.Generator:
        try:
            made = self.make(seed)
        except Exception as error:
            raise InputError(
                f"The generator {self.name} raised {type(error).__name__} for the seed "
                f"{seed}: {error}. It must take any 63-bit integer."
            ) from error
        if isinstance(made, Iterator):
            made = _from_uniforms(made, seed, self.bit_generator)
        if not isinstance(made, np.random.BitGenerator | np.random.Generator):
            raise InputError(
                f"The generator {self.name} returned {repr(made)[:60]}. Return a NumPy bit "
                "generator, or yield uniforms in [0, 1)."
            )
        return np.random.default_rng(made)


def raise_any_error(rng: np.random.Generator, source: Source) -> None:
    """Raises what a Python source raised inside NumPy, where it could not be passed on."""
    try:
        if isinstance(rng.bit_generator, PythonBitGenerator):
            rng.bit_generator.raise_any_error()
    except Exception as error:
        cause = (
            "it ran out" if isinstance(error, StopIteration) else f"{type(error).__name__}: {error}"
        )
        raise InputError(
            f"The generator {source.name} failed ({cause}). It must yield uniforms in [0, "
            "1) for ever."
        ) from error


def _from_uniforms(
    uniforms: Iterator[float], seed: int, make_child: Callable[[np.random.SeedSequence], Any]
) -> PythonBitGenerator:
    def double() -> float:
        if not 0 <= (u := next(uniforms)) < 1:
            raise ValueError(f"it gave {u!r}")
        return float(u)

    def word(bits: int) -> int:
        whole = 0
        for _ in range(-(-bits // _BITS_PER_UNIFORM)):
            whole = whole << _BITS_PER_UNIFORM | int(double() * 2**_BITS_PER_UNIFORM)
        return whole >> -bits % _BITS_PER_UNIFORM

    def copy() -> PythonBitGenerator:
        nonlocal uniforms
        uniforms, same = itertools.tee(uniforms)
        return _from_uniforms(same, seed, make_child)

    return PythonBitGenerator(double, word, seed, make_child, copy)
