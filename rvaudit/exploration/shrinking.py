"""Moves a failing point toward ordinary values, for as long as it still fails."""

from collections.abc import Callable

import numpy as np

from rvaudit.exploration.space import Place, Ridge, Space, moved

_ROUNDS = 3
#: A point of a path, from its position on the leading axis and the room there is for rounding.
_Path = Callable[[float, float], Place | None]


class Shrinker:
    def __init__(self, space: Space, goal: Place, fails: Callable[[Place], bool]) -> None:
        self.space, self.goal, self.fails = space, goal, fails
        self.trail: list[Place] = []

    def shrink(self, place: Place) -> list[Place]:
        """The failing points on the way, from `place` to the mildest."""
        self.trail = [place]
        indices = range(len(place))
        for _ in range(_ROUNDS if len(place) > 1 else 1):
            before = self.trail[-1]
            for index in indices if len(place) > 1 else ():  # it may not matter at all
                self._tries(moved(self.trail[-1], index, self.goal[index]))
            for ridge in self.space.ridges:
                self._along_ridge(ridge)
            for index in indices:
                self._along_axis(index)
            if self.space.distance(before, self.trail[-1]) < 0.02:
                break
        return self.trail

    def _tries(self, place: Place | None) -> bool:
        if place == self.trail[-1]:
            return True
        if place is None or not self.fails(place):
            return False
        self.trail.append(place)
        return True

    def _along_axis(self, index: int) -> None:
        axis, base = self.space.axes[index], self.trail[-1]
        end = axis.position(self.goal[index])

        def path(position: float, within: float) -> Place:
            return moved(
                base, index, self.goal[index] if position == end else axis.at(position, within)
            )

        self._walk(path, axis.position(base[index]), end, axis.tolerance)

    def _along_ridge(self, ridge: Ridge) -> None:
        """Only where both parameters matter, and as far as the ridge leads nearer to the goal."""
        axis, base = self.space.axes[ridge.x], self.trail[-1]
        if any(base[index] == self.goal[index] for index in (ridge.x, ridge.y)):
            return
        level, begin = ridge.level(base), axis.position(base[ridge.x])

        def path(position: float, within: float) -> Place | None:
            return self.space.on_ridge(base, ridge, level, axis.at(position, within))

        def remoteness(position: float) -> float:
            place = path(position, 0)
            return self.space.distance(place, self.goal) if place else np.inf

        ends = np.linspace(axis.position(axis.low), axis.position(axis.high), 65).tolist()
        self._walk(path, begin, min([begin, *ends], key=remoteness), 2 * axis.tolerance)

    def _walk(self, path: _Path, failing: float, end: float, tolerance: float) -> None:
        """Strides start short, lest it leap into another fault. At the first pass it bisects."""
        stride, passing = 2 * tolerance, None
        while passing is None and failing != end:
            position = failing + float(np.clip(end - failing, -stride, stride))
            position = end if abs(end - position) < stride / 2 else position
            if self._tries(path(position, stride / 4)):
                failing, stride = position, 3 * stride
            else:
                passing = position
        while passing is not None and (gap := abs(passing - failing)) > tolerance:
            if self._tries(path(middle := (passing + failing) / 2, gap / 8)):
                failing = middle
            else:
                passing = middle
