"""Random changes to a draw's words. Each is reversible, and keeps the law of `fresh` words.

So a chain that takes a change only if the draw stays beyond a level keeps the right law there.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from rvaudit.base.arrays import Array
from rvaudit.generators.steered import TRACKED

_LOW_BITS = np.uint64(11)
_TOP = np.uint64(2**53 - 1)
#: The shares of the changes that go to all words at once, to a field of bits, and to any scale.
_TOGETHER, _FIELDS, _ANY_SCALE = 0.2, 0.25, 0.1
_ACCEPTANCE = 0.35
#: A ziggurat enters its tail only if a word's low byte is 0, and no small step leads there. So
#: this share of the first words get such a byte, and are weighed less to make up for it.
_ZEROED = 1 / 12
_BYTE = np.uint64(255)


@dataclass(frozen=True)
class Change:
    words: Array
    #: The word that each row changed; the width stands for all of them.
    slots: Array
    #: Which rows took a step of their slot's own size.
    tuned: Array


class Moves:
    """Learns each word's step size, and which words matter."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.log_steps = np.zeros(width + 1)
        self.tries, self.effects = np.zeros(width + 1), np.zeros(width + 1)
        #: The share of the chains that read each word.
        self.read = np.ones(width)

    def propose(self, words: Array, random: np.random.Generator) -> Change:
        count, rows = len(words), np.arange(len(words))
        weights = self.read * ((self.effects + 0.3) / (self.tries + 1))[:-1] ** 2 + 1e-12
        slots = np.cumsum(weights).searchsorted(random.random(count) * weights.sum() * (1 - 1e-12))
        sort = random.random(count)
        together, fields = sort < _TOGETHER, sort > 1 - _FIELDS
        any_scale = ~together & (sort < _TOGETHER + _ANY_SCALE)
        slots[together] = self.width
        log_steps = self.log_steps[slots] + 0.7 * random.standard_normal(count)
        log_steps[any_scale] = -30 * random.random(any_scale.sum()) ** 3
        steps, changed = np.exp(np.minimum(log_steps, 0)), words.copy()
        own = rows[~together], slots[~together]
        changed[own] = np.where(
            fields[~together],
            _with_new_field(words[own], own[1], random),
            _stepped(words[own], steps[~together], random),
        )
        wide = np.ix_(rows[together], np.flatnonzero(weights > 1e-3 * weights.max()))
        changed[wide] = _stepped(words[wide], steps[together, None], random)
        return Change(changed, slots, ~(fields | any_scale))

    def learn(
        self, change: Change, tried: Array, taken: Array, altered: Array, used: Array
    ) -> None:
        """`tried` are the rows whose change was to a word that the draw reads."""

        def totals(rows: Array) -> Array:
            return np.bincount(change.slots[rows], minlength=self.width + 1)

        tuned = tried & change.tuned
        self.tries = 0.995 * self.tries + totals(tried)
        self.effects = 0.995 * self.effects + totals(tried & altered)
        surplus = totals(tuned & taken) - _ACCEPTANCE * totals(tuned)
        self.log_steps = np.clip(self.log_steps + surplus / (totals(tuned) + 4), -40, 0.5)
        self.read = (np.arange(self.width) < used[:, None]).mean(axis=0)


def fresh(slots: Array, random: np.random.Generator) -> Array:
    """A new word for each of these places in a stream."""
    words = random.bit_generator.random_raw(slots.shape)
    zeroed = (slots < TRACKED) & (random.random(slots.shape) < _ZEROED)
    return np.where(zeroed, words & ~_BYTE, words)


def log_weights(words: Array, as_integers: Array) -> Array:
    """How much likelier each row is from a real generator. A uniform never shows the low byte."""
    shown = as_integers[:, None] >> np.arange(TRACKED) & 1
    likelier = 1 - _ZEROED + 256 * _ZEROED * (words[:, :TRACKED] & _BYTE == 0)
    return np.asarray(-(shown * np.log(likelier)).sum(axis=1))


def stretched(words: Array, depth: float) -> tuple[Array, Array]:
    """Words drawn toward their two ends, down to about `depth`, and the log of each one's weight.

    A branch that is taken once in a billion draws, and gives no sign of being near, is then met.
    """
    gap, upper = _gap(words)
    share, power = (gap + 0.5) / 2**53, -np.log(depth)
    inside = np.maximum(1 - share / 0.2, 0)
    log_factor = -power * inside**3
    new = np.where(inside > 0, np.maximum((gap + 0.5) * np.exp(log_factor), 1), gap)
    return _with_gap(words, new, upper), log_factor + np.log1p(15 * power * share * inside**2)


def _stepped(words: Array, steps: Array, random: np.random.Generator) -> Array:
    """A Crank-Nicolson step of the leading 53 bits, as a normal score. A step of 1 is afresh."""
    gap, upper = _gap(words)
    score = special.ndtri((gap + 1 - random.random(words.shape)) / 2**53)
    score = np.sqrt(1 - steps**2) * score + steps * random.standard_normal(words.shape)
    return _with_gap(words, special.ndtr(-np.abs(score)) * 2**53, upper ^ (score > 0))


def _with_new_field(words: Array, slots: Array, random: np.random.Generator) -> Array:
    """For words that are read in parts, as a ziggurat reads its layer from the low bits."""
    ends = np.sort(random.integers(-8, 72, (2, len(words))).clip(8, 63), axis=0).astype(np.uint64)
    ones = ~np.uint64(0)
    mask = (ones << ends[0]) & (ones >> (np.uint64(63) - ends[1]))
    sort = random.random(len(words))
    mask = np.where(sort < 0.4, _BYTE, np.where(sort < 0.6, mask | _BYTE, mask))
    return np.asarray(words & ~mask | fresh(slots, random) & mask)


def _gap(words: Array) -> tuple[Array, Array]:
    """How far the leading 53 bits are from their nearer end, and whether that is the upper."""
    leading = words >> _LOW_BITS
    upper = leading > _TOP >> np.uint64(1)
    return np.where(upper, _TOP - leading, leading).astype(float), upper


def _with_gap(words: Array, gap: Array, upper: Array) -> Array:
    whole = gap.astype(np.uint64)
    leading = np.where(upper, _TOP - whole, whole)
    return np.asarray(leading << _LOW_BITS | words & np.uint64(2**11 - 1))
