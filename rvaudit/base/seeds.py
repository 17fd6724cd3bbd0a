"""Integer seeds that never collide, for samplers that take a seed instead of an rng."""

import contextvars
import itertools
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

#: The rng that the audit has handed out, the run's key, and the indices that are its to use.
_ISSUED: contextvars.ContextVar[tuple[np.random.Generator, int, Iterator[int]] | None] = (
    contextvars.ContextVar("issued", default=None)
)


def key_of(seed: int) -> int:
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


def distinct_seed(key: int, index: int, bits: int) -> int:
    """A scrambled, one-to-one map of the indices below 2**bits."""
    mask, half = 2**bits - 1, bits // 2
    value = (key + index) & mask
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        value = (value ^ value >> half) * multiplier & mask
    return value ^ value >> half


@contextmanager
def issuing_seeds(rng: np.random.Generator, seed: int, lane: int, lanes: int) -> Iterator[None]:
    """Gives one of a run's `lanes` tasks its own share of the indices."""
    token = _ISSUED.set((rng, key_of(seed), itertools.count(lane, lanes | 1)))
    try:
        yield
    finally:
        _ISSUED.reset(token)


def next_seed(rng: np.random.Generator, bits: int) -> int:
    """For any other rng, a copy included, the seed is drawn from it, so its faults still show."""
    issued = _ISSUED.get()
    if issued is None or issued[0] is not rng:
        return int(rng.integers(2**bits))
    return distinct_seed(issued[1], next(issued[2]), bits)
