"""Chooses the points to try first: corners, even spacings, branch values and ridges."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.stats import qmc

from rvaudit.exploration.axes import Axis, Choices
from rvaudit.exploration.space import Place, Ridge, Space, moved

#: Where samplers most often change their method.
_MAIN = (1, 2, 0.5, 10, 30, 0, 100, 1000)
#: The limits of the number types, and of exp and the factorial in them.
_LIMITS = (*(2**bits for bits in (24, 31, 32, 53, 16, 15, 8, 7, 63)), 88, 171, 709, 745)
_ROUND = (3, 4, 5, 20, 50, 0.1, 0.25, 1.5, 12, 15, 25, 40, 60, 200, 500, 0.75, 0.9, 1 / 3, 2.5)
_RIDGE_LEVELS = (1, 10, 30, 20, 5, 100, 2, 50, 15, 0.5, 3, 7, 40, 70, 200, 1000, 0.1, 500, 140, 300)
_DEEP_POINTS = 12


def default_points(space: Space) -> int:
    return min(40 + 180 * len(space.axes), 800)


def survey(space: Space, constants: Sequence[float], count: int) -> list[Place]:
    """The start, and then each sort of point in turn, so that any count gets some of each."""
    if all(axis.whole for axis in space.axes):
        values = [range(axis.low, axis.high + 1) for axis in space.axes]
        if math.prod(one.stop - one.start for one in values) <= count:
            return list(dict.fromkeys([space.start, *itertools.product(*values)]))
    branches = [_branch_values(axis, constants) for axis in space.axes]
    ridges = _in_turn(_on_ridge(space, ridge, constants) for ridge in space.ridges)
    sorts: list[Iterable[Place]] = [
        itertools.chain(_corners(space), _crossings(space, constants)),
        _filling(space, count),
        *(_on_axis(space, index, values) for index, values in enumerate(branches)),
        *(ridges, ridges),  # two turns, as nothing else comes near a ridge
    ]
    if len(space.axes) == 1:  # the spacing is soon fine enough, and the branch values are many
        sorts[1] = itertools.islice(sorts[1], max(count // 3, count - len(branches[0])))
    return _first(itertools.chain([space.start], _in_turn(sorts), _filling(space, count)), count)


def deep_survey(space: Space, count: int) -> list[Place]:
    """A few points, evenly spread, at which more draws look for a faint fault."""
    count = min(_DEEP_POINTS, count // 16)
    if len(space.axes) == 1:
        return _first(((space.axes[0].along(x, 0.02),) for x in np.linspace(0, 1, count)), count)
    return _first(_in_turn([_corners(space), _filling(space, count)]), count)


def _branch_values(axis: Axis, constants: Sequence[float]) -> list[Any]:
    """The likeliest first, with their neighbours on both sides."""
    if isinstance(axis, Choices):
        return list(range(axis.high + 1))
    tens = [10**power for power in sorted(range(-20, 21), key=abs)]
    twos = [2**power for power in sorted(range(-10, 65), key=abs)]
    evenly = [axis.at(axis.position(x), axis.tolerance) for x in _linear(axis)]
    values = [
        *(axis.low, axis.high, *constants, *_MAIN),
        *(x for value in (*constants, *_MAIN) for x in _neighbours(axis, value, 1e-3)),
        *_in_turn([tens, _ROUND, twos, _LIMITS, [1 - x for x in tens if 1e-10 < x < 1], evenly]),
        *(x for value in _MAIN[:3] for x in _neighbours(axis, value, 1e-9)),
        *range(33),
        *(x for value in (*_LIMITS, *twos) for x in _neighbours(axis, value, 0) if axis.whole),
    ]
    signed = (sign * x for x in values for sign in (1, -1))
    return list(dict.fromkeys(axis.fitted(x) for x in signed if axis.holds(x)))


def _linear(axis: Axis) -> list[float]:
    return [axis.low * (1 - share) + axis.high * share for share in np.arange(1, 8) / 8]


def _neighbours(axis: Axis, value: float, gap: float) -> tuple[float, float]:
    if axis.whole:
        return math.ceil(value) - 1, math.floor(value) + 1
    step = gap * (abs(value) or 1)
    return float(f"{value - step:.14g}"), float(f"{value + step:.14g}")


def _corners(space: Space) -> Iterator[Place]:
    return itertools.islice(itertools.product(*((one.low, one.high) for one in space.axes)), 64)


def _crossings(space: Space, constants: Sequence[float]) -> Iterator[Place]:
    """Branch values of two parameters at once, and of each at the other's ends."""
    values = [
        list(
            dict.fromkeys(
                axis.fitted(x)
                for x in (*_MAIN[:3], *constants[:4], axis.low, axis.high, *_MAIN[3:5])
                if axis.holds(x)
            )
        )
        for axis in space.axes
    ]
    return _in_turn(
        [moved(moved(space.start, i, x), j, y) for x in values[i] for y in values[j]]
        for i, j in itertools.combinations(range(len(values)), 2)
    )


def _filling(space: Space, count: int) -> Iterator[Place]:
    """Each stretch of this sequence is spread evenly."""
    cube = qmc.Sobol(len(space.axes), scramble=False).random_base2(count.bit_length() + 1)
    for row in cube[1:].tolist():
        yield tuple(
            min(int(share * (axis.high + 1)), axis.high)
            if isinstance(axis, Choices)
            else axis.along(share)
            for axis, share in zip(space.axes, row, strict=True)
        )


def _on_axis(space: Space, index: int, values: list[Any]) -> Iterator[Place]:
    """Through the start, and through each other choice of a parameter that has choices."""
    bases = [space.start] + [
        moved(space.start, other, choice)
        for other, axis in enumerate(space.axes)
        if isinstance(axis, Choices) and other != index
        for choice in range(axis.high + 1)
    ]
    return iter(dict.fromkeys(moved(base, index, x) for x in values for base in bases))


def _on_ridge(space: Space, ridge: Ridge, constants: Sequence[float]) -> Iterator[Place]:
    """The far end, the middle and the near end of each level, and beside the likeliest levels."""
    own = [x for x in constants[:8] if x > 0]
    beside = [x * side for x in (*own, *_RIDGE_LEVELS[:3]) for side in (0.999, 1.001)]
    levels = list(dict.fromkeys([*own, *_RIDGE_LEVELS[:6], *beside, *_RIDGE_LEVELS]))
    if ridge.power < 0:
        levels = [level for x in levels for level in dict.fromkeys((x, 1 / x))]
    xs = [space.axes[ridge.x].along(share, 0.01) for share in np.linspace(0, 1, 33)]
    curves = [
        [place for x in xs if (place := space.on_ridge(space.start, ridge, level, x))]
        for level in levels
    ]
    curves = [curve for curve in curves if curve]
    shares = (1.0, 0.5, 0.1, 0.75, 0.3)
    # A likelier level gets its second point before an unlikely one gets its first.
    turns = sorted(
        itertools.product(range(len(curves)), range(len(shares))), key=lambda t: t[0] + 12 * t[1]
    )
    return (curves[rank][round(shares[turn] * (len(curves[rank]) - 1))] for rank, turn in turns)


def _in_turn(sequences: Iterable[Iterable[Any]]) -> Iterator[Any]:
    rounds = itertools.zip_longest(*sequences)
    return (item for items in rounds for item in items if item is not None)


def _first(places: Iterable[Place], count: int) -> list[Place]:
    distinct: dict[Place, None] = {}
    for place in places:
        if len(distinct) == count:
            break
        distinct[place] = None
    return list(distinct)
