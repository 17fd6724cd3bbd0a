"""Fits a level plateau with smooth dips to the logarithm of observed over due."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize, special

from rvaudit.base.arrays import Array
from rvaudit.diagnosis.bins import FIT_LEVEL
from rvaudit.diagnosis.profile import Profile, runs_of

#: What a coefficient adds to the statistic when two shapes are compared.
_PRICE = 5
#: A curve of a few terms may miss a true dip by this share of its depth.
_LEEWAY = 0.01
_MOST_DIPS = 4


@dataclass(frozen=True)
class Dip:
    """A curve over the bins from `start` to `stop`, which holds where it is below the plateau."""

    start: int
    stop: int
    curve: Array
    errors: Array
    terms: int


@dataclass(frozen=True)
class Shape:
    level: float
    level_error: float
    dips: list[Dip]
    fitted: Array
    residuals: Array
    statistic: float

    @property
    def terms(self) -> int:
        return 1 + sum(dip.terms for dip in self.dips)

    @property
    def score(self) -> float:
        return self.statistic + _PRICE * self.terms

    @property
    def passes(self) -> bool:
        flat = self.residuals[self.fitted >= self.level]
        starts = np.arange(0, len(flat), len(flat) // 8 + 1)
        coarse = np.add.reduceat(flat, starts) ** 2 / np.diff(starts, append=len(flat))
        p_values = (
            special.chdtrc(len(self.residuals) - self.terms, (self.residuals**2).sum()),
            special.chdtrc(len(coarse), coarse.sum()),
            2 * len(self.residuals) * special.ndtr(-np.abs(self.residuals).max()),
        )
        return bool(np.min(p_values) > FIT_LEVEL)


class Ratios:
    """The bins from `first` to `last`: all but those at either end that are nearly empty.

    With `sign` -1 the ratios are turned over, so that a dip stands for a bump.
    """

    def __init__(self, profile: Profile, sign: int = 1) -> None:
        filled = np.flatnonzero(profile.observed >= 10)
        self.first: int = filled[0] if filled.size else 0
        self.last: int = filled[-1] + 1 if filled.size else 0
        kept = slice(self.first, self.last)
        self.weights = profile.observed[kept] + 0.5
        self.y = sign * np.log(self.weights / profile.due[kept])
        self.x, self.scores = profile.x[kept], profile.scores[kept]
        #: The shape that the ratio has under a flat hat.
        self.flat_hat = -sign * np.log(profile.heights[kept].clip(1e-300))

    def plateau(self) -> Shape | None:
        """The best of several first guesses, which differ in how much they smooth the ratios."""
        guesses = {guess.tobytes(): guess for guess in map(self._low_bins, (1, 3, 9, 27))}
        shapes = [shape for low in guesses.values() if (shape := self._settled(low))]
        shapes += self._under_flat_hat()
        shapes += [shape for low in guesses.values() for shape in self._under_one_hat(low)]
        return min(shapes, key=lambda one: one.score, default=None)

    def smooth_score(self) -> float:
        """The best score of a curve with no plateau, as another family of laws would give."""
        everywhere = np.ones(len(self.y), bool)
        return min(
            self._statistic(self._regress(offset, basis, everywhere)[0]) + _PRICE * basis.shape[1]
            for offset, basis in self._bases(0, len(self.y), everywhere, kinks=False)
        )

    def trough_score(self, shape: Shape) -> float:
        """The best score of a bell-shaped trough. An envelope's dip has corners; this has none."""
        roots, deepest = np.sqrt(self.weights), int(np.argmin(shape.fitted))
        depth = -np.expm1(shape.fitted[deepest] - shape.level)

        def score(axis: Array) -> float:
            width = np.ptp(axis[shape.fitted < shape.level]) / 4 or 1.0
            t = (axis - axis[deepest]) / width

            def residuals(values: Array) -> Array:
                level, share, centre, sharpness = values
                left = 1 - share * np.exp(-(((t - centre) * sharpness) ** 2) / 2)
                return np.asarray(roots * (self.y - level - np.log(left.clip(1e-9))))

            found = optimize.least_squares(residuals, [shape.level, depth, 0, 1], max_nfev=30)
            return float(2 * found.cost + 4 * _PRICE)

        return min(score(self.x), score(self.scores))

    def step_score(self, shape: Shape) -> float:
        """The best score with level floors in place of the dips, as a wrong weight would give."""
        total, fitted = _PRICE, np.full(len(self.y), shape.level)
        for dip in shape.dips:
            zone = slice(dip.start, dip.stop)
            weights = np.r_[0, np.cumsum(self.weights[zone])]
            sums = np.r_[0, np.cumsum((self.weights * (self.y - shape.level))[zone])]
            weight, depth = weights - weights[:, None], sums - sums[:, None]
            gains = np.where(weight > 0, depth**2 / weight.clip(1e-9), 0)
            start, stop = best = np.unravel_index(np.argmax(gains), gains.shape)
            fitted[dip.start + start : dip.start + stop] += depth[best] / weight[best]
            total += 2 * _PRICE
        return self._statistic(fitted) + total

    def has_a_floor(self, shape: Shape) -> bool:
        """Whether a dip is level over half of its weight, as a component's wrong weight is."""
        for dip in shape.dips:
            low = dip.start + np.flatnonzero(dip.curve < shape.level)
            if dip.terms == 1 or len(low) < 16:
                continue
            low = low[np.argsort(shape.fitted[low])]
            floor = low[np.cumsum(self.weights[low]) <= 0.6 * self.weights[low].sum()]
            y, weights = self.y[floor], self.weights[floor]
            level = np.average(y, weights=weights)
            worse = weights @ ((y - level) ** 2 - (y - shape.fitted[floor]) ** 2)
            # A shallow dip is too noisy to show its curve.
            if worse < _PRICE * dip.terms and weights.sum() * (shape.level - level) ** 2 > 2000:
                return True
        return False

    def _low_bins(self, width: int) -> Array:
        weights, sums = (
            ndimage.uniform_filter1d(one, width, mode="constant") * width
            for one in (self.weights, self.weights * self.y)
        )
        means, errors = sums / weights, weights.clip(1e-9) ** -0.5
        low = means + 3 * errors < (means - 3 * errors).max()
        if low.all():
            return np.asarray(low)
        level = np.average(self.y[~low], weights=self.weights[~low])
        low = means + 2 * errors < level
        for start, stop in runs_of(low):
            if not (means + 4.5 * errors < level)[start:stop].any():
                low[start:stop] = False
        return np.asarray(low)

    def _settled(self, low: Array) -> Shape | None:
        """Fits the dips to the low bins, takes the low bins from the fit, and again."""
        best = None
        for _ in range(4):
            runs = runs_of(low)
            if low.all() or not 0 < len(runs) <= _MOST_DIPS:
                break
            level = float(np.average(self.y[~low], weights=self.weights[~low]))
            between = np.r_[0, (runs[:-1, 1] + runs[1:, 0]) // 2, len(low)]
            dips = [
                self._dip(max(left, start - reach), min(right, stop + reach), low, level)
                for (start, stop), left, right in zip(runs, between, between[1:], strict=False)
                for reach in [(stop - start) // 2 + 4]
            ]
            shape = self._shape(level, dips)
            best = min(best or shape, shape, key=lambda one: one.score)
            low, before = shape.fitted < level, low
            if (low == before).all():
                break
        return best

    def _under_flat_hat(self) -> Iterator[Shape]:
        """One curve for all the dips, which needs no order among the values."""
        best, least = None, np.inf
        for cap in np.unique(self.flat_hat)[1:]:
            low = self.flat_hat < cap
            level = np.average(self.y[~low], weights=self.weights[~low])
            curve = self.flat_hat + np.average(
                (self.y - self.flat_hat)[low], weights=self.weights[low]
            )
            if (statistic := self._statistic(np.minimum(curve, level))) < least:
                errors = np.full(len(curve), self.weights[low].sum() ** -0.5)
                best, least = (float(level), [Dip(0, len(curve), curve, errors, 1)]), statistic
        if best:
            yield self._shape(*best)

    def _under_one_hat(self, guess: Array) -> Iterator[Shape]:
        """One smooth proposal for all the dips, where they are too many or narrow to fit apart."""
        if guess.all() or guess.sum() < 8 or len(runs_of(guess)) < 2:
            return
        t = self.x - self.x[guess].mean()
        t = t / (np.abs(t[guess]).max() or 1.0)
        for terms in (2, 3, 5):
            low, basis = guess, np.vander(t, terms, increasing=True)
            for _ in range(6):
                level = float(np.average(self.y[~low], weights=self.weights[~low]))
                curve, errors = self._regress(self.flat_hat, basis, low)
                low = curve < level
                if low.all() or low.sum() < 2 * terms:
                    break
            else:
                yield self._shape(level, [Dip(0, len(curve), curve, errors, terms)])

    def _dip(self, start: int, stop: int, low: Array, level: float) -> Dip:
        zone, dips = slice(start, stop), []
        for offset, basis in self._bases(start, stop, low[zone], kinks=True):
            curve, errors = self._regress(offset, basis, low[zone], zone)
            curve = _ending_at(level, curve, low[zone])
            score = self._statistic(np.minimum(curve, level), zone) + _PRICE * basis.shape[1]
            dips.append((score, Dip(start, stop, curve, errors, basis.shape[1])))
        return min(dips, key=lambda pair: pair[0])[1]

    def _bases(
        self, start: int, stop: int, used: Array, kinks: bool
    ) -> Iterator[tuple[Array, Array]]:
        """Polynomials for the log of the ratio, or of the hat, which may have one corner."""
        zone, count = slice(start, stop), int(used.sum())
        most = max(count // 2, min(count - 1, 3), 1)
        hat = self.flat_hat[zone]
        for axis, offset in ((self.x, hat), (self.x, 0 * hat), (self.scores, 0 * hat)):
            t = axis[zone] - axis[zone][used].mean()
            t = t / (np.abs(t[used]).max() or 1.0)
            powers = np.vander(t, 11 if kinks else 7, increasing=True)
            for terms in range(1, min(powers.shape[1], most) + 1):
                yield offset, powers[:, :terms]
            if kinks and most > 8 and offset is hat:
                corner = np.abs(t - self._summit(t, self.y[zone] - hat, used))
                for terms in (2, 3, 5):
                    yield offset, np.c_[powers[:, :terms], corner]

    @staticmethod
    def _summit(t: Array, hat: Array, used: Array) -> float:
        """The middle of the hat's highest bins."""
        return float(np.median(t[used][np.argsort(hat[used])[-4:]]))

    def _regress(
        self, offset: Array, basis: Array, used: Array, zone: slice = slice(None)
    ) -> tuple[Array, Array]:
        roots = np.sqrt(self.weights[zone][used])
        inverse = np.linalg.pinv(basis[used] * roots[:, None])
        curve = offset + basis @ (inverse @ ((self.y[zone] - offset)[used] * roots))
        return curve, np.sqrt(((basis @ (inverse @ inverse.T)) * basis).sum(axis=1).clip(0))

    def _statistic(self, fitted: Array, zone: slice = slice(None)) -> float:
        total = float((self.weights[zone] * (self.y[zone] - fitted) ** 2).sum())
        return total if total == total else np.inf

    def _shape(self, level: float, dips: list[Dip]) -> Shape:
        fitted = np.full(len(self.y), level)
        for dip in dips:
            fitted[dip.start : dip.stop] = np.minimum(dip.curve, level)
        noise = np.sqrt(1 / self.weights + (_LEEWAY * (level - fitted)) ** 2)
        error = float(self.weights[fitted >= level].sum() ** -0.5)
        residuals = np.nan_to_num((self.y - fitted) / noise, nan=1e9)
        return Shape(level, error, dips, fitted, residuals, self._statistic(fitted))


def _ending_at(level: float, curve: Array, used: Array) -> Array:
    """A dip ends where its curve first meets the plateau, whatever the curve does further out."""
    first, last = np.flatnonzero(used)[[0, -1]]
    met, place = curve >= level, np.arange(len(curve))
    after = np.logical_or.accumulate(met & (place >= last))
    before = np.logical_or.accumulate((met & (place <= first))[::-1])[::-1]
    return np.where(before | after, np.maximum(curve, level), curve)
