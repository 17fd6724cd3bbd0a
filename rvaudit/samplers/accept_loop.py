"""The loop that rejection samplers share, and the point at which they give up."""

import math
from collections.abc import Callable

import numpy as np

from rvaudit.errors import SamplerError

#: The most proposals for one call: several minutes' work at best.
MOST_PROPOSALS = 10**10
_MOST_TRIALS = 5_000_000
_SMALLEST_BATCH = 64
_LARGEST_BATCH = 2**14  # a batch and its temporaries stay in the cache


def collect(
    sampler: object,
    accepted_of: Callable[[int], np.ndarray],
    n: int,
    shape: tuple[int, ...] = (),
    remedy: str = "Use another generator.",
) -> np.ndarray:
    """`n` draws, where `accepted_of(size)` makes `size` proposals and returns those it keeps."""
    draws = np.empty((n, *shape))
    kept = proposed = 0
    while kept < n:
        expected = math.ceil(1.1 * (n - kept) * (proposed + 1) / (kept + 1))
        size = min(max(expected, _SMALLEST_BATCH), _LARGEST_BATCH)
        values = accepted_of(size)[: n - kept]
        draws[kept : kept + len(values)] = values
        kept, proposed = kept + len(values), proposed + size
        if is_hopeless(kept, proposed, n) or proposed > _MOST_TRIALS * (kept + 5):
            raise too_slow(sampler, kept, proposed, n, remedy)
    return draws


def is_hopeless(kept: int, proposed: int, n: int, most: float = MOST_PROPOSALS) -> bool:
    """Whether the remaining draws need over `most` proposals, however unlucky the start was."""
    # A Poisson count falls this far short of its mean with a chance below 1e-12.
    generous = (math.sqrt(kept) + 5.5) ** 2
    return (n - kept) * proposed / generous > most


def too_slow(sampler: object, kept: int, proposed: int, n: int, remedy: str) -> SamplerError:
    return SamplerError(
        f"{sampler!r} accepted {kept:,} of {proposed:,} proposals, an acceptance too low to "
        f"finish n={n:,} draws. {remedy}"
    )
