"""The box of parameters. A point of it is a tuple with one coordinate for each axis."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.errors import InputError, unknown_name
from rvaudit.exploration.axes import Axis, Choices, Probability, axis_for

Place = tuple[Any, ...]


def moved(place: Place, index: int, x: Any) -> Place:
    return (*place[:index], x, *place[index + 1 :])


@dataclass(frozen=True)
class Ridge:
    """The curves on which y * x**power is fixed, such as N p. With `complement`, y is 1 - p."""

    x: int
    y: int
    power: int
    complement: bool = False

    def level(self, place: Place) -> float:
        y = 1 - place[self.y] if self.complement else place[self.y]
        return y * float(place[self.x]) ** self.power if abs(place[self.x]) > 1e-300 else math.nan

    def solve(self, level: float, x: float) -> float:
        if not x:
            return math.nan
        y = level / x if self.power > 0 else level * x
        return 1 - y if self.complement else y


class Space:
    def __init__(self, ranges: Mapping[str, Any], start: Mapping[str, Any] | None) -> None:
        if not (isinstance(ranges, Mapping) and ranges and all(isinstance(k, str) for k in ranges)):
            raise InputError(
                f"ranges={ranges!r} names no parameter. Give a mapping such as "
                "{'shape': (0.001, 1000.0)}."
            )
        if not isinstance(given := {} if start is None else start, Mapping):
            raise InputError(f"start={start!r} is not a mapping. Give each value by its name.")
        for name in given:
            if name not in ranges:
                raise unknown_name("parameter in start:", str(name), ranges)
        self.axes: list[Axis] = [axis_for(name, one) for name, one in ranges.items()]
        self.start: Place = tuple(
            axis.coordinate(given[axis.name]) if axis.name in given else axis.middle
            for axis in self.axes
        )
        #: The start, with 1 or the like wherever the user stated no value.
        self.plainest: Place = tuple(
            x if axis.name in given else axis.plainest
            for axis, x in zip(self.axes, self.start, strict=True)
        )
        self.ridges = self._ridges()
        self._shares: dict[Place, Array] = {}

    def parameters(self, place: Place) -> dict[str, Any]:
        return {axis.name: axis.value(x) for axis, x in zip(self.axes, place, strict=True)}

    def shares(self, place: Place) -> Array:
        """The point in the unit cube."""
        if place not in self._shares:
            pairs = zip(self.axes, place, strict=True)
            self._shares[place] = np.array([axis.share(x) for axis, x in pairs])
        return self._shares[place]

    def all_shares(self, places: list[Place]) -> Array:
        return np.reshape([self.shares(place) for place in places], (-1, len(self.axes)))

    def distance(self, first: Place, second: Place) -> float:
        return math.dist(self.shares(first), self.shares(second))

    def are_near(self, first: Place, second: Place) -> bool:
        """Whether each parameter is within a factor of about 3, and a sixth of its range."""
        return all(
            abs(axis.position(a) - axis.position(b)) <= min(1.1, axis.span / 6)
            for axis, a, b in zip(self.axes, first, second, strict=True)
        )

    def halfway(self, first: Place, second: Place) -> Place:
        return tuple(
            a if a == b else axis.at((axis.position(a) + axis.position(b)) / 2, axis.tolerance / 64)
            for axis, a, b in zip(self.axes, first, second, strict=True)
        )

    def on_ridge(self, place: Place, ridge: Ridge, level: float, x: Any) -> Place | None:
        """`place` with this x, and the y that keeps the level, if the range holds that."""
        y, axis = ridge.solve(level, x), self.axes[ridge.y]
        if not axis.low <= y <= axis.high:
            return None
        return moved(moved(place, ridge.x, x), ridge.y, axis.fitted(y))

    def _ridges(self) -> list[Ridge]:
        free = [
            index
            for index, axis in enumerate(self.axes)
            if not isinstance(axis, Choices) and axis.low < axis.high
        ]
        # The axis that is solved for comes last, and should not need rounding.
        free.sort(key=lambda i: (not self.axes[i].whole, isinstance(self.axes[i], Probability)))
        ridges = []
        for x, y in itertools.combinations(free, 2):
            count_and_chance = isinstance(self.axes[y], Probability) and self.axes[x].high > 1
            ridges += [
                Ridge(x, y, 1),
                Ridge(x, y, 1, True) if count_and_chance else Ridge(x, y, -1),
            ]
        return ridges
