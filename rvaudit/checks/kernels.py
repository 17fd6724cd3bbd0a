"""Compiled loops that several checks share."""

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.base.compiled import compiled


@compiled()
def find_cuts(ordered: Array, bounds: Array) -> Array:
    """How many of the sorted values lie at or below each bound, in one pass over both."""
    size = len(ordered)
    cuts = np.empty(len(bounds), np.int64)
    cuts[0], at = 0, 0
    for index in range(1, len(bounds)):
        bound = bounds[index]
        # Counting 16 at a time has no branch to mispredict.
        while at + 16 <= size:
            passed = 0
            for offset in range(16):
                passed += ordered[np.uint64(at + offset)] <= bound
            at += passed
            if passed < 16:
                break
        else:
            while at < size and ordered[at] <= bound:
                at += 1
        cuts[index] = at
    return cuts


@compiled(fastmath={"reassoc", "contract"})
def power_sums(values: Array, centre: float, scale: float) -> Array:
    first = second = third = fourth = 0.0
    inverse = 1 / scale
    for index in range(len(values)):
        z = (values[index] - centre) * inverse
        square = z * z
        first += z
        second += square
        third += square * z
        fourth += square * square
    sums = np.empty(4)
    sums[0], sums[1], sums[2], sums[3] = first, second, third, fourth
    return sums


@compiled()
def group_cuts(masses: Array, groups: int, least: float) -> Array:
    """Cuts cells into about `groups` runs of equal mass, none of them lighter than `least`."""
    cuts = np.zeros(len(masses) + 1, np.int64)
    count, held, passed, goal = 1, 0.0, 0.0, 1.0 / groups
    for cell in range(len(masses)):
        mass = masses[cell]
        # Cut where the next cell would overshoot; an atom thereby gets a run of its own.
        if held >= least and held > 0 and passed + mass / 2 > goal:
            cuts[count] = cell
            count += 1
            held, goal = 0.0, (np.floor(passed * groups + 0.5) + 1) / groups
        held += mass
        passed += mass
        if mass * groups > 1:
            goal = min(goal, passed - mass / 4)
    if count > 1 and not (held >= least and held > 0):
        count -= 1
    cuts[count] = len(masses)
    return cuts[: count + 1]
