"""Straight lines above and below a concave log density, and draws from the upper ones.

From each knot one piece runs left and one right, until it meets its neighbour's. A piece follows
the tangent, or without a derivative the chord from the knot's other side, which concavity also
puts above the curve. The chord beneath the piece is the squeeze.
"""

from typing import NamedTuple

import numpy as np

_GUIDE_CELLS = 2048
_FLAT = 1e-20  # a rise that no double can tell from none, and that avoids 0 / 0


class Proposals(NamedTuple):
    """Points, the hull's height there, and how far below it the squeeze lies."""

    x: np.ndarray
    upper: np.ndarray
    gap: np.ndarray


class Hull:
    """For the log density `h` at three or more sorted knots `x`, with `slopes` if known."""

    @np.errstate(all="ignore")
    def __init__(
        self, x: np.ndarray, h: np.ndarray, slopes: np.ndarray | None, ends: tuple[float, float]
    ) -> None:
        self.x, self.h, self.slopes, self.ends = x, h, slopes, ends
        chords = np.diff(h) / np.diff(x)
        before, after = np.r_[np.inf, chords], np.r_[chords, -np.inf]
        left, right = (after, before) if slopes is None else (slopes, slopes)
        # Lines from both knots cover a whole interval, so rounding in the crossing is harmless.
        over, under = np.maximum(right[:-1] - chords, 0), np.maximum(chords - left[1:], 0)
        odds = np.nan_to_num(over / under, nan=1, posinf=np.inf)
        left_widths = np.r_[x[0] - ends[0], np.diff(x) / (1 + 1 / odds)]
        right_widths = np.r_[np.diff(x) / (1 + odds), ends[1] - x[-1]]

        # Widths and slopes are measured outward from the knot.
        width = np.r_[left_widths, right_widths]
        used = width > 0
        width, slope = width[used], np.r_[-left, right][used]
        slope = np.where(np.abs(slope * width) < _FLAT, -_FLAT / width, slope)
        self._knot, self._height = np.r_[x, x][used], np.r_[h, h][used]
        self._direction = np.repeat([-1.0, 1.0], len(x))[used]
        self._slope, self._growth = slope, np.expm1(slope * width)
        self._parting = slope - np.r_[-before, after][used]
        masses = np.cumsum(np.exp(self._height - h.max()) * self._growth / slope)
        self.integrable = bool(0 < masses[-1] < np.inf and np.all(slope[width == np.inf] < 0))
        self._cdf = masses / masses[-1]
        self._guide = self._cdf.searchsorted(np.arange(_GUIDE_CELLS) / _GUIDE_CELLS, "right")

    @np.errstate(invalid="ignore")
    def propose(self, rng: np.random.Generator, size: int) -> Proposals:
        """One uniform picks the piece, and another inverts its exponential."""
        piece = self._pieces(rng.random(size))
        rise = np.log1p(rng.random(size) * self._growth.take(piece))
        distance = rise / self._slope.take(piece)
        x = self._knot.take(piece) + self._direction.take(piece) * distance
        upper, gap = self._height.take(piece) + rise, self._parting.take(piece) * distance
        return Proposals(x.clip(*self.ends), upper, gap)

    def _pieces(self, u: np.ndarray) -> np.ndarray:
        """A guide table answers most look-ups at once; the rest are searched for."""
        piece = self._guide.take((u * _GUIDE_CELLS).astype(np.intp))
        beyond = np.flatnonzero(u >= self._cdf.take(piece))
        piece[beyond] = self._cdf.searchsorted(u[beyond], "right")
        return piece
