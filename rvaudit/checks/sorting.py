"""Sorts a block of draws, which is the largest single cost of an audit.

NumPy's sort is used, except on AMD's Zen 4. There its AVX-512 code is five times slower than its
AVX2 code (numpy/x86-simd-sort, issue 6), and a running program cannot choose between the two.
"""

from functools import cache

import numpy as np
from llvmlite.binding import get_host_cpu_name

from rvaudit.base.arrays import Array
from rvaudit.base.compiled import compiled, worth_running

_DIGIT = 11
_PASSES = 3
_SHORTEST = 2**12


def sort(values: Array) -> Array:
    """The same as `np.sort`, for a flat float64 array."""
    by_radix = len(values) >= _SHORTEST and _on_zen_4() and worth_running(_by_digits)
    return radix_sort(values) if by_radix else np.sort(values)


@cache
def _on_zen_4() -> bool:
    return bool(get_host_cpu_name() == "znver4")


def radix_sort(values: Array) -> Array:
    """Sorts by the 33 leading bits in which the values differ, then finishes by insertion."""
    low, high = values.min(), values.max()
    if np.isnan(low):
        return np.sort(values)
    # Either zero may be taken for an extreme, so both must lie in the range.
    least, most = _key_of(low or -0.0), _key_of(high or 0.0)
    dropped = max((most - least).bit_length() - _DIGIT * _PASSES, 0)
    bits = np.require(values, float, ["C", "W"]).view(np.uint64)
    ordered = _by_digits(bits, np.empty_like(bits), np.empty_like(bits), np.uint64(least), dropped)
    ordered = ordered.view(np.float64)
    return ordered if _finish(ordered) else np.sort(ordered)


def _key_of(value: float) -> int:
    return int(_key(np.float64(value).view(np.uint64)))


@compiled()
def _key(bits: np.uint64) -> np.uint64:
    """An integer that orders as the float with these bits does."""
    return bits ^ (np.uint64(np.int64(bits) >> 63) | np.uint64(2**63))


@compiled()
def _by_digits(bits: Array, free: Array, spare: Array, least: np.uint64, dropped: int) -> Array:
    mask = np.uint64(2**_DIGIT - 1)
    counts = np.zeros((_PASSES, 2**_DIGIT), np.uint32)
    for index in range(len(bits)):
        leading = (_key(bits[index]) - least) >> np.uint64(dropped)
        for place in range(_PASSES):
            counts[place, (leading >> np.uint64(_DIGIT * place)) & mask] += 1
    for place in range(_PASSES):
        slots, start, alike = counts[place], 0, False
        for digit in range(len(slots)):
            alike |= slots[digit] == len(bits)
            slots[digit], start = start, start + slots[digit]
        if alike and place < _PASSES - 1:  # the last pass always runs, so the result is a copy
            continue
        shift = np.uint64(dropped + _DIGIT * place)
        for index in range(len(bits)):
            bucket = ((_key(bits[index]) - least) >> shift) & mask
            free[slots[bucket]] = bits[index]
            slots[bucket] += 1
        bits, free, spare = free, spare, free
    return bits


@compiled()
def _finish(values: Array) -> bool:
    """Insertion sort, given up where tight clusters would make it slow."""
    moves_left = 8 * len(values)
    for index in range(1, len(values)):
        value, at = values[np.uint64(index)], index
        if values[np.uint64(index - 1)] > value:
            while at and values[at - 1] > value:
                values[at] = values[at - 1]
                at -= 1
            values[at] = value
            moves_left -= index - at
            if moves_left < 0:
                return False
    return True
