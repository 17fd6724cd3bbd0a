"""A density that is constant or linear on each piece: U picks the piece, then inverts within it.

With V the share of the piece's mass below the draw, and a and b the heights at its ends, the draw
lies a share V (a + b) / (a + sqrt((1 - V) a**2 + V b**2)) of the way across. That is the root of a
quadratic, written so that nothing cancels when a is near b. Empty pieces are never drawn.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvaudit.errors import InputError
from rvaudit.samplers.base import InversionSampler
from rvaudit.samplers.inversion_arguments import finite_array


class Piecewise(InversionSampler):
    """Piecewise constant or linear density by inversion.

    `heights` need not be normalised. Give one for each piece (a histogram), one for each edge
    (a polygon), or a (left, right) pair for each piece.

    Examples
    --------
    >>> Piecewise([0, 1, 2], [0, 1, 0]).quantile([0.125, 0.5]).tolist()
    [0.5, 1.0]
    """

    def __init__(self, edges: ArrayLike, heights: ArrayLike) -> None:
        self.edges, self.heights = _edges(edges), finite_array("heights", heights)
        self._ends = _end_heights(self.heights, len(self.edges) - 1)
        masses = np.diff(self.edges) * self._ends.mean(axis=1)
        self._pieces = np.flatnonzero(masses)
        running = np.r_[0, np.cumsum(masses[self._pieces])]
        self._levels = running / running[-1]

    @property
    def target(self) -> Any:
        from rvaudit.targets import Target

        support = self.edges[self._pieces[0]], self.edges[self._pieces[-1] + 1]
        inner = self.edges[(self.edges > support[0]) & (self.edges < support[1])]
        return Target.from_density(self._density, support, points=inner, name="piecewise density")

    def _density(self, x: np.ndarray) -> np.ndarray:
        piece = np.searchsorted(self.edges[1:-1], x, side="right")
        low, high = self.edges[piece], self.edges[piece + 1]
        left, right = self._ends[piece].T
        return (left * (high - x) + right * (x - low)) / (high - low)

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        rank = np.searchsorted(self._levels[1:-1], u, side="left")
        start, stop, piece = self._levels[rank], self._levels[rank + 1], self._pieces[rank]
        a, b = self._ends[piece, 0], self._ends[piece, 1]
        with np.errstate(invalid="ignore"):
            v = (u - start) / (stop - start)
            across = v * (a + b) / (a + np.hypot(np.sqrt(1 - v) * a, np.sqrt(v) * b))
        low, high = self.edges[piece], self.edges[piece + 1]
        return np.minimum(low + np.where(v > 0, across, 0) * (high - low), high)

    def __repr__(self) -> str:
        if len(self.edges) > 8:
            return f"Piecewise({len(self.edges) - 1} pieces)"
        return self._describe(edges=self.edges.tolist(), heights=self.heights.tolist())


def _edges(edges: ArrayLike) -> np.ndarray:
    array = finite_array("edges", edges)
    rising = array.ndim == 1 and len(array) > 1 and np.all(array[1:] > array[:-1])
    if not rising or float(array[-1]) - float(array[0]) == np.inf:
        raise InputError(
            f"edges={edges!r:.200} cannot be used. Give two or more increasing numbers, with a "
            "finite span."
        )
    return array


def _end_heights(heights: np.ndarray, pieces: int) -> np.ndarray:
    """The (left, right) heights of each piece, scaled so that the largest is 1."""
    if heights.shape == (pieces,):
        ends = np.column_stack([heights, heights])
    elif heights.shape == (pieces + 1,):
        ends = np.column_stack([heights[:-1], heights[1:]])
    elif heights.shape == (pieces, 2):
        ends = heights
    else:
        raise InputError(
            f"heights has shape {heights.shape}. Give {pieces} for a histogram, {pieces + 1} for "
            f"a polygon, or {pieces} pairs."
        )
    if ends.min() < 0 or ends.max() == 0:
        raise InputError(
            f"heights={heights.tolist()!r:.200} is no density. Give some above 0 and none below."
        )
    return ends / ends.max()
