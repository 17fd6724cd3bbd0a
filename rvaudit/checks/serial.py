"""Dependence between draws, judged against their own margins so a wrong law cannot mimic it."""

import math

import numpy as np
from numba import njit
from scipy import fft, special

from rvaudit.arrays import Array
from rvaudit.checks.base import ALL_DESIGNS, Block, Check, Outcome, Pooled, Tally
from rvaudit.checks.kernels import group_cuts
from rvaudit.checks.pvalues import (
    coarsen,
    expected_if_independent,
    freedman_p_value,
    independence_p_value,
    normal_margin,
    share_interval,
)
from rvaudit.findings import Estimate
from rvaudit.targets.reference import Reference

#: A lag of 0 stands for half of a call: samplers often join two halves made from the same uniforms.
LAGS = np.array([*range(1, 13), 16, 32, 64, 128, 256, 1024, 0])
_HEAD_LAGS = range(2, 17)
_DROPPED_BITS = 46


class Serial(Check):
    """Correlation of values and of their sizes at many lags, and tables of pairs and triples."""

    name = "serial"
    excused_by = ALL_DESIGNS

    def __init__(self, reference: Reference, seeds: int) -> None:
        super().__init__(reference, seeds)
        cuts = group_cuts(reference.masses, 64, 0.0)[:-1][:64]
        labels = np.arange(len(cuts)) * 64 // len(cuts)
        # A draw's class is looked up from the sign, exponent and six more bits of its offset.
        keys = (
            np.arange(2 ** (64 - _DROPPED_BITS), dtype=np.uint64) << np.uint64(_DROPPED_BITS)
        ).view(float)
        with np.errstate(all="ignore"):
            self.table = labels[
                np.searchsorted(reference.bounds[cuts[1:]] - reference.median, keys)
            ].astype(np.uint8)
        masses = np.bincount(labels, np.add.reduceat(reference.masses, cuts), 64)
        z = special.ndtri((np.cumsum(masses) - masses / 2).clip(0.007, 0.993))
        self.scores = np.round([25 * z, 10 * z * z]).astype(np.int16)

    def classify(self, values: Array) -> Array:
        return _classify(values, self.reference.median, self.table)

    def tally(self, block: Block) -> Tally:
        classes = self.classify(block.values)
        pairs, triples = _tables(classes)
        lagged = np.array([_lag_sums(classes, scores, LAGS) for scores in self.scores])
        seen = (
            pairs[0].sum(axis=0)
            + pairs[0].sum(axis=1)
            + np.bincount(classes[len(classes) // 2 * 2 :], minlength=64)
        )
        return {"pairs": pairs, "triples": triples, "lagged": lagged, "seen": seen}

    def judge(self, tally: Tally, pooled: Pooled) -> list[Outcome]:
        head = self.classify(pooled.head)
        distant = {f"draws {lag} apart": _distant_pairs(head, lag) for lag in _HEAD_LAGS}
        adjacent = {
            "pairs (1st and 2nd, 3rd and 4th, ...)": tally["pairs"][0],
            "pairs (2nd and 3rd, 4th and 5th, ...)": tally["pairs"][1],
        }
        outcomes = [
            self._lags(tally, pooled),
            self._any_lag(head, pooled),
            _dependence(adjacent, (4, 16, 64), pooled),
            _dependence({"triples": tally["triples"]}, (2, 4, 16), pooled),
            _dependence(distant, (16,), pooled),
        ]
        return [outcome for outcome in outcomes if outcome]

    def _lags(self, tally: Tally, pooled: Pooled) -> Outcome | None:
        found = []
        for scores, (count, ends, products), sizes in zip(
            self.scores, tally["lagged"], (False, True), strict=True
        ):
            mean, variance, step = _score_moments(scores, tally["seen"])
            if variance > 0 and count.any():
                sums = products - mean * ends + count * mean**2
                p_values = freedman_p_value(sums, count * variance**2, step)
                worst = np.lexsort((-np.abs(sums) / count.clip(1), p_values))[0]
                lag = f"lag {LAGS[worst]}" if LAGS[worst] else "half a call apart"
                p_value = float(p_values[worst]) * 2 * len(LAGS)
                found.append(
                    _correlation(p_value, sums[worst] / variance, count[worst], lag, sizes, pooled)
                )
        return min(found, key=lambda outcome: outcome.p_value, default=None)

    def _any_lag(self, head: Array, pooled: Pooled) -> Outcome | None:
        """Every lag at once in the first draws: finds short periods and replayed buffers."""
        mean, variance, step = _score_moments(self.scores[0], np.bincount(head, minlength=64))
        size, reach = len(head), 3 * len(head) // 4
        if variance == 0 or size < 64:
            return None
        length = fft.next_fast_len(size + reach, real=True)
        spectrum = fft.rfft((self.scores[0] - mean).astype(np.float32)[head], length)
        sums = fft.irfft(spectrum * spectrum.conj(), length)[1:reach]
        count = size - np.arange(1, reach)
        worst = int(np.argmax(sums**2 / count))
        p_value = (
            float(freedman_p_value(float(sums[worst]), count[worst] * variance**2, step)) * reach
        )
        return _correlation(
            p_value, sums[worst] / variance, count[worst], f"lag {worst + 1}", False, pooled
        )


def _score_moments(scores: Array, seen: Array) -> tuple[float, float, float]:
    """Mean, variance, and the largest product of two centred scores."""
    mean = float((scores * seen).sum() / max(seen.sum(), 1))
    squares = (scores - mean) ** 2
    return (
        mean,
        float((squares * seen).sum() / max(seen.sum(), 1)),
        float(squares[seen > 0].max(initial=0)),
    )


def _correlation(
    p_value: float, total: float, count: float, lag: str, sizes: bool, pooled: Pooled
) -> Outcome:
    value = float(np.clip(total / max(count, 1), -1, 1))
    margin = normal_margin(pooled.alpha) / math.sqrt(max(count, 1))
    what = "correlation of sizes" if sizes else "correlation"
    where = f"at {lag}" if lag.startswith("lag") else lag
    effect = Estimate(f"{what} {where}", value, max(value - margin, -1), min(value + margin, 1))
    facts = {"correlation": 0.0 if sizes else value, "beyond_doubt": True}
    return Outcome(
        min(1.0, p_value),
        f"{what} {value:.3g} {where}",
        effect,
        value,
        f"r = {value:.2g}",
        facts=facts,
    )


def _dependence(
    tables: dict[str, Array], widths: tuple[int, ...], pooled: Pooled
) -> Outcome | None:
    tests = [
        (independence_p_value(merged), name, merged)
        for name, table in tables.items()
        for classes in widths
        if (merged := coarsen(table, classes)) is not None
    ]
    if not tests:
        return None
    p_value, name, table = min(tests, key=lambda test: test[0])
    expected, total = expected_if_independent(table), table.sum()
    worst = np.unravel_index(np.argmax((table - expected) ** 2 / expected), table.shape)
    interval = share_interval(table[worst], total, pooled.alpha / table.size)
    ratio, low, high = (
        share * total / expected[worst] for share in (table[worst] / total, *interval)
    )
    shape = " x ".join(map(str, table.shape))
    message = f"{name} fill a {shape} table unevenly; one cell has {ratio:.3g} times its share"
    effect = Estimate("worst cell over its share", ratio, low, high, 1.0)
    return Outcome(
        min(1.0, p_value * len(tests)),
        message,
        effect,
        ratio,
        name.split(" (")[0],
        facts={"beyond_doubt": True},
    )


@njit(cache=True, nogil=True)
def _classify(values: Array, centre: float, table: Array) -> Array:
    classes = np.empty(len(values), np.uint8)
    for index in range(len(values)):
        bits = np.float64(values[index] - centre).view(np.uint64)
        classes[index] = table[bits >> np.uint64(_DROPPED_BITS)]
    return classes


@njit(cache=True, nogil=True)
def _tables(classes: Array) -> tuple[Array, Array]:
    """Tuples within one table never overlap, so each table is a multinomial."""
    pairs, triples = np.zeros(2 * 4096, np.int64), np.zeros(4096, np.int64)
    for index in range(len(classes) // 2):
        pairs[np.uint64(classes[2 * index] * 64 + classes[2 * index + 1])] += 1
    for index in range((len(classes) - 1) // 2):
        pairs[np.uint64(4096 + classes[2 * index + 1] * 64 + classes[2 * index + 2])] += 1
    for index in range(len(classes) // 3):
        first, second, third = classes[3 * index], classes[3 * index + 1], classes[3 * index + 2]
        triples[np.uint64((first >> 2) * 256 + (second >> 2) * 16 + (third >> 2))] += 1
    return pairs.reshape((2, 64, 64)), triples.reshape((16, 16, 16))


@njit(cache=True, nogil=True)
def _distant_pairs(classes: Array, lag: int) -> Array:
    table = np.zeros((16, 16), np.int64)
    for start in range(0, len(classes) - 2 * lag + 1, 2 * lag):
        for index in range(start, start + lag):
            table[classes[index] >> 2, classes[index + lag] >> 2] += 1
    return table


@njit(cache=True, nogil=True)
def _dot(first: Array, second: Array) -> int:
    """Exact: scores are below 64, so runs of 2^18 products fit the 32 bits that vectorise."""
    total = 0
    for start in range(0, len(second), 2**18):
        left, right, part = first[start:], second[start : start + 2**18], np.int32(0)
        for index in range(len(right)):
            part = np.int32(part + np.int32(left[index]) * np.int32(right[index]))
        total += int(part)
    return total


@njit(cache=True, nogil=True)
def _lag_sums(classes: Array, score_of: Array, lags: Array) -> Array:
    """For each lag: the number of pairs, the sum of both members, and the sum of products."""
    size, total = len(classes), 0
    scores = np.empty(size, np.int16)
    for index in range(size):
        scores[index] = score_of[classes[index]]
        total += scores[index]
    sums = np.zeros((3, len(lags)), np.int64)
    for column in range(len(lags)):
        lag = lags[column] if lags[column] else size - size // 2
        if 0 < lag < size:
            sums[0, column], sums[2, column] = size - lag, _dot(scores, scores[lag:])
            ends = 2 * total
            if lags[column]:
                for index in range(lag):
                    ends -= scores[index] + scores[size - 1 - index]
            else:
                ends = total - scores[size // 2] * (size % 2)
            sums[1, column] = ends
    return sums
