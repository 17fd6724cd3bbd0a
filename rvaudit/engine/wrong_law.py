"""Names the way in which the draws' law differs from the target, where one way fits."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from rvaudit.arrays import Array
from rvaudit.checks.base import SIDES, Pooled
from rvaudit.checks.pvalues import normal_margin
from rvaudit.engine.refit import Cdf, Counts, Fit
from rvaudit.findings import Cause
from rvaudit.targets.moments import target_moments
from rvaudit.targets.reference import Reference

#: A tail is cut when this many draws were due beyond the last one.
_MISSING = 14
#: A second explanation is named if its statistic is within this of the best.
_RIVAL = 8


class WrongLaw:
    def __init__(self, reference: Reference, pooled: Pooled) -> None:
        self.reference, self.pooled, self.target = reference, pooled, reference.target
        self.counts = Counts(reference, pooled)
        self.head = pooled.head[np.isfinite(pooled.head)]
        self.parameters = self.target.parameters()

    def cause(self) -> Cause | None:
        if len(self.counts.observed) < 2 or len(self.head) < 16:
            return self.tail_cut()
        exact = next(self._exact_slips(), None)
        if exact:
            return exact
        fits = sorted([*self._affine_fits(), *self._parameter_fits()], key=lambda pair: pair[0])
        cut = self.tail_cut()
        if fits:
            least, best = fits[0]
            rivals = [
                one
                for statistic, one in fits
                if statistic < least + _RIVAL
                and one.text.partition("=")[0] != best.text.partition("=")[0]
            ]
            others = [f"The draws also fit another cause, {one.text}" for one in rivals[:1]]
            return Cause(
                best.kind,
                " ".join([best.text, *others, *([f"Equally, {cut.text}"] if cut else [])]),
            )
        return cut or self._location_and_scale() or next(self._grid_slips(), None)

    def _exact_slips(self) -> Iterator[Cause]:
        """Mistakes with nothing to estimate."""
        target, explained = self.target, self.counts.explained_by
        if target.discrete:
            yield from self._integer_slips()
        elif explained(lambda x: target.sf(-x)):
            yield Cause("sign", "the sign is flipped: minus the draws follows the target.")
        values = self.parameters
        for first, second in itertools.combinations(values, 2):
            swapped = {first: values[second], second: values[first]}
            if explained(lambda x, swapped=swapped: target.with_parameters(swapped).cdf(x)):  # type: ignore[misc]
                yield Cause("parameter", f"the parameters {first} and {second} are swapped.")

    def _integer_slips(self) -> Iterator[Cause]:
        target, explained = self.target, self.counts.explained_by
        low, high = target.support
        if math.isfinite(high) and abs(target.pdf(low) * (high - low + 1) - 1) < 1e-9:
            yield from self._uniform_slips(low, high - low + 1)
        shift = round(self.head.mean() - (self.reference.masses * self.reference.centres).sum())
        for step in dict.fromkeys([1, -1, shift]):
            if (
                step
                and low <= self.pooled.smallest - step <= self.pooled.largest - step <= high
                and explained(self._affine(step, 1, 0))
            ):
                slip = " That is off by one: check where the count starts." * (abs(step) == 1)
                yield Cause(
                    "location", f"wrong location: the draws are shifted by {step:+d}.{slip}"
                )

    def _grid_slips(self) -> Iterator[Cause]:
        target, explained = self.target, self.counts.explained_by
        if not target.discrete or len(self.counts.observed) < 4:
            return  # with few states, some grid would fit by luck
        for bits in range(2, 25):
            for rounded in (np.ceil, np.floor):
                if explained(lambda x, b=2.0**bits, r=rounded: r(target.cdf(x) * b) / b):  # type: ignore[misc]
                    yield Cause(
                        "grid",
                        f"the probabilities are rounded to a grid of about {bits} bits, as "
                        f"from a {bits}-bit uniform. Use a 53-bit uniform or exact integer "
                        "arithmetic.",
                    )

    def _uniform_slips(self, low: float, size: float) -> Iterator[Cause]:
        first, last = self.pooled.smallest, self.pooled.largest
        if abs(first - low) + abs(last - (low + size - 1)) == 1 and self.counts.explained_by(
            lambda x: (np.floor(x) - first + 1) / (last - first + 1)
        ):
            yield Cause(
                "location",
                f"off by one: the draws run from {first:.0f} to {last:.0f}, not from "
                f"{low:.0f} to {low + size - 1:.0f}. Check whether the bound is inclusive.",
            )
        for bits in range(math.ceil(math.log2(size)), 65):
            times, spare = divmod(2.0**bits, size)

            def cdf(x: Array, times: float = times, spare: float = spare) -> Array:
                rank = (np.floor(x) - low + 1).clip(0, size)
                return (rank * times + np.minimum(rank, spare)) / (size * times + spare)

            if times < 1e5 and self.counts.explained_by(cdf):
                yield Cause(
                    "modulo bias",
                    f"modulo bias: the lowest {spare:,.0f} values are {1 + 1 / times:.4g} "
                    f"times as likely as the rest, as from {bits} random bits taken modulo "
                    f"{size:,.0f}. Reject the excess instead.",
                )

    def _affine(self, shift: float, ratio: float, anchor: float) -> Cdf:
        return lambda x: self.target.cdf((x - shift - anchor) / ratio + anchor)

    def _guesses(self) -> list[tuple[float, float]]:
        """Shifts and ratios about 0 that match the quartiles, or the range, or change nothing."""
        first, middle, last = np.quantile(self.head, [0.25, 0.5, 0.75])
        ratio = (last - first) / self.reference.spread or 1.0
        guesses = [(0.0, 1.0), (middle - ratio * self.reference.median, ratio)]
        low, high = self.target.support
        if math.isfinite(low + high + self.pooled.largest - self.pooled.smallest):
            ratio = (self.pooled.largest - self.pooled.smallest) / (high - low)
            guesses.append((self.pooled.smallest - ratio * low, ratio))
        return guesses

    def _affine_fits(self) -> Iterator[tuple[float, Cause]]:
        if self.target.discrete:
            return
        median, spread, guesses = self.reference.median, self.reference.spread, self._guesses()
        shifts = [[shift + (ratio - 1) * median] for shift, ratio in guesses]
        if fit := self.counts.fit(lambda shift: self._affine(shift, 1, 0), shifts, [spread]):
            loc = self.parameters.get("loc", math.nan)
            slip = _matching(
                fit, {1: "off by one", -1: "off by one", -loc: "the location left out"}
            )
            yield (
                fit.statistic,
                Cause(
                    "location",
                    f"wrong location: the draws are shifted by {self._figure(fit, 0)}.{slip}",
                ),
            )
        ratios = [[ratio] for _, ratio in guesses]
        anchors = [self.parameters.get("loc", 0.0), 0.0, median, self.target.support[0]]
        for anchor in filter(math.isfinite, dict.fromkeys(anchors)):
            family: Callable[..., Cdf] = lambda ratio, anchor=anchor: self._affine(0, ratio, anchor)  # noqa: E731
            if fit := self.counts.fit(family, ratios, [guesses[1][1]]):
                text = (
                    f"wrong scale: the draws' scale is {self._figure(fit, 0)} times the "
                    f"target's.{self._scale_slip(fit, 0)}"
                )
                yield fit.statistic, Cause("scale", text)
                return

    def _location_and_scale(self) -> Cause | None:
        if self.target.discrete:
            return None
        median, guesses = self.reference.median, self._guesses()
        starts = [[shift + (ratio - 1) * median, ratio] for shift, ratio in guesses]
        scales = [self.reference.spread * guesses[1][1], guesses[1][1]]
        fit = self.counts.fit(
            lambda shift, ratio: self._affine(shift, ratio, median), starts, scales
        )
        if fit is None:
            return None
        return Cause(
            "location and scale",
            f"wrong location and scale: the median is off by {self._figure(fit, 0)}, and "
            f"the scale is {self._figure(fit, 1)} times the target's.{self._scale_slip(fit, 1)}",
        )

    def _scale_slip(self, fit: Fit, index: int) -> str:
        variance = target_moments(self.reference)[1]
        scale = self.parameters.get("scale", 1.0) if self.parameters else math.sqrt(variance)
        slips = {
            math.sqrt(2): "a stray factor of sqrt(2)",
            math.sqrt(0.5): "a missing factor of sqrt(2)",
        }
        if scale != 1 and 1e-150 < scale < 1e150:
            slips |= {
                1 / scale: "the scale left out",
                scale**-0.5: "a standard deviation taken for a variance",
                scale: "a variance used as the standard deviation",
                scale**-2: "a rate used as the scale, or the reverse",
            }
        return _matching(fit, slips, index)

    def _parameter_fits(self) -> Iterator[tuple[float, Cause]]:
        for name, old in self.parameters.items():
            if name in ("loc", "scale") or self.target.max_cells < 2**10:
                continue
            slips = {old + 1: "off by one", old - 1: "off by one", 1 - old: "its complement"}
            if old > 0:
                slips |= {
                    1 / old: "its reciprocal, as a rate for a scale",
                    old * old: "its square, as a variance for a standard deviation",
                    math.sqrt(old): "its square root",
                }

            def family(value: float, name: str = name) -> Cdf:
                return self.target.with_parameters({name: value}).cdf

            for whole in (old - 1, old + 1) * (old % 1 == 0):
                if self.counts.explained_by(family(whole)):
                    yield (
                        self.counts.statistic(family(whole)),
                        Cause(
                            "parameter",
                            f"wrong parameter: the draws fit {name} = {whole:g}, not "
                            f"{old:g}. That is off by one.",
                        ),
                    )
            starts = [[value] for value in (old, old / 2, old * 2, *slips)]
            if fit := self.counts.fit(family, starts, [abs(old) or 1.0]):
                text = (
                    f"wrong parameter: the draws fit {name} = {self._figure(fit, 0)}, not "
                    f"{old:g}.{_matching(fit, slips)}"
                )
                # A shape that mimics a change of scale must earn its place.
                yield fit.statistic + 4, Cause("parameter", text)

    def tail_cut(self) -> Cause | None:
        pooled, target = self.pooled, self.target
        ends = (pooled.smallest, pooled.largest)
        missing = [self.reference.tail_beyond(end, side)[0] for side, end in enumerate(ends)]
        sides = [side for side in (0, 1) if missing[side] * pooled.effective_n > _MISSING]
        if not sides or not np.isfinite(ends).all():
            return None
        start = float(target.cdf(np.nextafter(ends[0], -np.inf))) * (0 in sides)
        lost = float(target.sf(ends[1])) * (1 in sides)
        forms = {
            "cut off": lambda x: (target.cdf(x) - start) / (1 - lost - start),
            "clipped": lambda x: np.where(x < ends[0], 0, np.where(x >= ends[1], 1, target.cdf(x))),
        }
        for verb, cdf in forms.items():
            if self.counts.explained_by(cdf, gain=-math.inf):
                where = " and ".join(f"{SIDES[side]} {ends[side]:.5g}" for side in sides)
                return Cause(
                    "tail cut",
                    f"the tail is {verb} {where}, which loses {start + lost:.2g} of the "
                    "law. Look for a bound, a clamp or a table that ends there.",
                )
        return None

    def _figure(self, fit: Fit, index: int) -> str:
        margin = normal_margin(self.pooled.alpha) * fit.errors[index]
        value = fit.values[index]
        digits = int(np.clip(math.log10(abs(value) / margin) + 2, 3, 9)) if margin and value else 4
        return f"{value:.{digits}g} (± {margin:.2g})"


def _matching(fit: Fit, slips: dict[float, str], index: int = 0) -> str:
    """The classic mistakes whose effect equals the estimate, if the estimate is sharp enough."""
    value, reach = fit.values[index], 4 * fit.errors[index]
    names = [
        name
        for effect, name in slips.items()
        if abs(value - effect) <= reach + 1e-4 * abs(effect) < 0.2 * abs(effect)
    ]
    return f" That matches {' or '.join(dict.fromkeys(names))}." if names else ""
