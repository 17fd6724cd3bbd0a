"""Whole objects that come twice, as shuffles do when each is seeded from too few bits."""

import math

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.checks.base import Outcome, Position, amount
from rvaudit.checks.clues import Repeats
from rvaudit.checks.pvalues import count_estimate, poisson_bound

#: Among this many draws, seeds of 32 bits give eight duplicates.
_MOST_KEPT = 2**18


def hashes(rows: Array, position: Position) -> Array:
    """Two words for each of the run's first rows."""
    rows = rows[: max(_MOST_KEPT - position.in_run, 0)]
    words = rows.reshape(len(rows), math.prod(rows.shape[1:])).astype(float).view(np.uint64)
    words ^= words >> np.uint64(29)  # the low bits of whole numbers are all 0
    words *= np.uint64(0xBF58476D1CE4E5B9)
    words ^= words >> np.uint64(32)
    keys = np.random.default_rng(0).integers(2**64, size=(2, words.shape[1]), dtype=np.uint64)
    return np.einsum("ij,kj->ik", words, keys)


def joined(earlier: Array, later: Array) -> Array:
    return np.concatenate([earlier, later]) if len(later) else earlier


def judge_duplicates(kept: Array, log_likeliest: float, alpha: float) -> Outcome | None:
    """Each draw repeats an earlier one with a chance of at most their number times the likeliest's.

    Calls that each seed a 31-bit generator may overlap now and then. So a stretch that comes
    again counts only if a quarter of the draws do.
    """
    pairs = len(kept) * (len(kept) - 1) / 2
    due = pairs * max(math.exp(log_likeliest), 2.0**-100)
    if not 0 < due < len(kept) / 8:
        return None
    order = np.argsort(kept[:, 0], kind="stable")
    same = (kept[order[1:]] == kept[order[:-1]]).all(axis=1)
    first, second = order[:-1][same], order[1:][same]
    in_stretch = np.zeros(len(first), bool)
    for step in (-1, 1):
        beside = [kept[(one + step) % len(kept), 0] for one in (first, second)]
        in_stretch |= (beside[0] == beside[1]) & (beside[0] != kept[first, 0])
    count = len(first) if 4 * len(first) > len(kept) else int((~in_stretch).sum())
    message = (
        f"{count:,} of the first {len(kept):,} draws repeat an earlier one; at most "
        f"{amount(due)} expected"
    )
    different = len(kept) - count if 2 * count > len(kept) else pairs / max(count, 1)
    pool = Repeats(f"as if there were only about 2^{math.log2(different):.0f} different ones")
    in_a_row = 2 * (second - first == 1).sum() > len(first)
    return Outcome(
        float(poisson_bound(count, due)) if count > due else 1.0,
        message,
        count_estimate("duplicates", count, due, alpha),
        count,
        f"{count:,} duplicates",
        clue=None if in_a_row else pool,
        beyond_doubt=True,
    )
