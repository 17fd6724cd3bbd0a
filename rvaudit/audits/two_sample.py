"""Compares a sampler that has no known law with a trusted one."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from rvaudit.audits.lanes import Lane, LaneExaminer
from rvaudit.audits.scalar import ScalarExaminer
from rvaudit.base.arrays import Array, type_name
from rvaudit.base.calling import (
    call,
    checked_draws,
    compiles_for_each_size,
    name_of,
    real_array,
    require_sampler,
)
from rvaudit.checks import two_sample
from rvaudit.checks.base import Outcome, Pooled, Position, Tally, corrected, summed
from rvaudit.checks.digits import Digits
from rvaudit.checks.moments import Moments
from rvaudit.checks.places import Places
from rvaudit.checks.repeats import Repetition
from rvaudit.checks.serial import Serial
from rvaudit.checks.sorting import sort
from rvaudit.diagnosis.causes.dependence import describe_dependence
from rvaudit.errors import InputError, SamplerError
from rvaudit.execution.plan import block_rows
from rvaudit.execution.replay import python_call, replay_line
from rvaudit.execution.settings import Settings
from rvaudit.execution.small_calls import SmallCalls, plan_small_calls
from rvaudit.execution.subject import Examiner, Measurement, Subject
from rvaudit.records.findings import UNKNOWN, Cause
from rvaudit.records.plots import listed
from rvaudit.records.runs import Proof
from rvaudit.targets import Target
from rvaudit.targets.precision import Precision
from rvaudit.targets.vector import checked_dimension

_MOST_PAIRS = 12
#: Each dimension adds three views, and each view two sides with tables of their own.
_MOST_DIMENSIONS = 512
_ROOMY = 32


@dataclass(frozen=True)
class Pair:
    tested: Array
    trusted: Array

    def __getitem__(self, part: slice) -> "Pair":
        return Pair(self.tested[part], self.trusted[part])

    @property
    def narrowest_float(self) -> np.dtype[Any]:
        """The type in which both sides are compared."""
        floats = [side.dtype for side in (self.tested, self.trusted) if side.dtype.kind == "f"]
        return min(
            floats, key=lambda dtype: -Precision(type_name(dtype)).epsilon, default=np.dtype(float)
        )


class TwoSampleSubject(Subject):
    """The trusted sampler always runs on PCG64, on streams of its own."""

    def __init__(self, sampler: Any, trusted: Any) -> None:
        require_sampler(sampler)
        require_sampler(trusted, "target")
        self.sampler, self.trusted = sampler, trusted
        self.sampler_name, self.target_name = name_of(sampler), f"the sampler {name_of(trusted)}"

    def configure(self, options: dict[str, Any]) -> Settings:
        self.settings = super().configure(options)
        if self.settings.by_design or self.settings.checks:
            raise InputError("by_design and checks need a target with a known law. Leave them out.")
        return self.settings

    def draw(self, rng: np.random.Generator, size: int, position: Position) -> Pair:
        trusted = self._trusted(size, position.in_run + 1)
        output = call(self.sampler, self.sampler_name, rng, size)
        return Pair(checked_draws(output, trusted.shape, self.sampler_name), trusted)

    def small_calls(self, settings: Settings) -> SmallCalls | None:
        return plan_small_calls(settings, self.block_size, compiles_for_each_size(self.sampler))

    def draw_alone(self, rng: np.random.Generator, size: int, index: int) -> Array:
        output = call(self.sampler, self.sampler_name, rng, size)
        return checked_draws(output, (size, *self.draw_shape), self.sampler_name)

    def alone(self, draws: Pair) -> Array:
        return draws.tested

    def pilot(self, rng: np.random.Generator, size: int) -> Pair:
        """With enough extra draws of the trusted sampler to place the bins."""
        tested = self.draw(rng, size, Position()).tested
        rows = block_rows(checked_dimension(tested[0].size, _MOST_DIMENSIONS))
        return Pair(tested, self._trusted(min(self.settings.n, rows), 0))

    def examiner(self, pilot: Pair, settings: Settings) -> Examiner:
        self.draw_shape, self.block_size = (
            pilot.trusted.shape[1:],
            block_rows(pilot.trusted[0].size),
        )
        kind = TwoSampleExaminer if pilot.trusted.ndim == 1 else ProjectingExaminer
        return kind(pilot, settings)

    def replay(self, settings: Settings) -> str:
        if self.command:
            return replay_line(self.command, self.sampler, None, settings)
        return python_call("audit", ["sampler", "trusted_sampler"], settings)

    def _trusted(self, size: int, key: int) -> Array:
        rng = np.random.default_rng(
            np.random.SeedSequence(self.settings.seed, spawn_key=(key, 0, 1))
        )
        output = call(self.trusted, name_of(self.trusted), rng, size)
        try:
            width = real_array(output).shape[1:2]
        except TypeError:
            width = ()
        draws = checked_draws(output, (size, *width), name_of(self.trusted)).copy()
        if np.isnan(draws).any() or not np.isfinite(draws).any():
            raise SamplerError(
                f"The trusted sampler {name_of(self.trusted)} gave NaN or no finite draw, "
                "so it cannot serve as a target. Fix it first."
            )
        return draws


class TwoSampleExaminer(Examiner):
    """Each side is tallied by a scalar examiner over the same bins, and the two are compared."""

    shares = 8

    def __init__(
        self, pilot: Pair, settings: Settings, room: float = 1.0, derived: bool = False
    ) -> None:
        """A `derived` view leaves it to the coordinates to vouch for the trusted sampler."""
        self.settings, self.derived = settings, derived
        self.order_checks = (Serial,) if derived else (Serial, Digits, Repetition, Places)
        self.dtype = pilot.narrowest_float
        self.integers = "f" not in (pilot.tested.dtype.kind, pilot.trusted.dtype.kind)
        self.side = ScalarExaminer(
            _bins(_narrowed(pilot.trusted, self.dtype)),
            Precision(),
            replace(settings, n=2**22),
            [two_sample.Oddities, *self.order_checks],
            room=room,
        )
        self.reference = self.side.reference
        self.moments = Moments(self.reference, 1)

    @np.errstate(all="ignore")
    def tally(self, draws: Pair, position: Position) -> Tally:
        sides = (draws.tested, draws.trusted)
        tallies = [self.side.tally(_narrowed(side, self.dtype), position) for side in sides]
        ties, infinite = np.array([one["checks"][0]["counts"] for one in tallies]).T
        residues = (
            [np.bincount((side.astype(np.int64) % 240), minlength=240) for side in sides]
            if self.integers
            else np.zeros(0)
        )
        size = len(draws.tested)
        return {
            "sides": tallies,
            "counts": {
                "ties": ties,
                "infinite": infinite,
                "residues": np.array(residues),
                "drawn": size,
                "pairs": size * (size - 1) / 2,
            },
        }

    def merge(self, earlier: Tally, later: Tally) -> Tally:
        sides = [
            self.side.merge(*pair) for pair in zip(earlier["sides"], later["sides"], strict=True)
        ]
        return {"sides": sides, "counts": summed(earlier["counts"], later["counts"])}

    @np.errstate(all="ignore")
    def judge(self, tally: Tally) -> list[tuple[str, Outcome]]:
        tested, trusted = self._pooled(tally)
        validity = two_sample.validity(tested, tally["counts"])
        if tested.n < trusted.n:  # the other tests need samples of one size
            return [("validity", validity)]
        comparison = two_sample.Comparison(self.reference, tested, trusted)
        checks = {
            "validity": [validity],
            "ks": [comparison.ks()],
            "chi-square": comparison.chi_square(),
            "moments": comparison.moments(self.moments),
            "scan": [comparison.scan()],
            "resolution": [two_sample.ties(tally["counts"], type_name(self.dtype), self.settings)],
            "residues": two_sample.residues(tally["counts"], self.settings.alpha),
            "serial": self._serial(tally),
        }
        if checks["serial"] and math.isnan(checks["serial"][0].p_value):
            checks = {check: checks[check] for check in ("validity", "serial")}
        return [(check, one) for check, outcomes in checks.items() for one in corrected(outcomes)]

    def measure(self, tally: Tally) -> Measurement:
        tested, trusted = self._pooled(tally)
        if tested.n < trusted.n:
            return Measurement()
        comparison = two_sample.Comparison(self.reference, tested, trusted)
        cuts = comparison.groups(160)
        ecdf = {
            "level": listed(trusted.cumulative[cuts] / trusted.n, 5),
            "gap": listed(comparison.gaps[cuts], 3),
            "band": comparison.margin,
        }
        histogram = self.side.measure(tally["sides"][0]).plots.get("histogram")
        plots = {"ecdf": ecdf} | ({"histogram": histogram} if histogram else {})
        return replace(self.measure_bias(tally), plots=plots)

    def measure_bias(self, tally: Tally) -> Measurement:
        tested, trusted = self._pooled(tally)
        if tested.n < trusted.n:
            return Measurement()
        comparison = two_sample.Comparison(self.reference, tested, trusted)
        distance, moments = comparison.distance(), comparison.moments(self.moments, 2)
        return Measurement(
            [distance, *(one.effect for one in moments if one.effect)], Proof(distance.high)
        )

    def explain(self, tally: Tally, failed: list[tuple[str, Outcome]]) -> Cause:
        by_check = dict(failed)
        tested, trusted = (side["head"] for side in tally["sides"])
        if "validity" in by_check:
            return Cause("invalid values", f"invalid values: {by_check['validity'].message}.")
        if "serial" in by_check:
            return Cause("dependence", describe_dependence(by_check["serial"], tested))
        if set(by_check) == {"resolution"}:
            return Cause(
                "grid", f"the draws lie on a coarser grid: {by_check['resolution'].message}."
            )
        (low, middle, high), (first, centre, last) = (
            np.quantile(side, [0.1, 0.5, 0.9]) for side in (tested, trusted)
        )
        ratio = (high - low) / (last - first) if high > low and last > first else 1.0
        before, after = (
            stats.ks_2samp(side, trusted, method="asymp").pvalue
            for side in (tested, (tested - middle) / ratio + centre)
        )
        if not before < 1e-6 < 0.05 < after:
            strongest = min((one for _, one in failed), key=lambda one: one.p_value)
            return Cause(UNKNOWN.kind, f"{UNKNOWN.text} The clearest sign: {strongest.message}.")
        return Cause(
            "location and scale",
            f"wrong location or scale: the median is off by about {middle - centre:.3g}, "
            f"and the spread is about {ratio:.3g} times the trusted sampler's.",
        )

    def _pooled(self, tally: Tally) -> list[Pooled]:
        return [self.side.pooled(side) for side in tally["sides"]]

    def _serial(self, tally: Tally) -> list[Outcome]:
        tested = [one for _, one in self.side.judge(tally["sides"][0])]
        suspect = not self.derived or any(one.p_value < self.settings.alpha for one in tested)
        trusted = [one for _, one in self.side.judge(tally["sides"][1])] if suspect else []
        if any(one.p_value < self.settings.alpha * 1e-3 for one in trusted):
            message = "the trusted sampler's own draws are dependent, so no comparison holds"
            return [Outcome(math.nan, message)]
        strongest = sorted(tested, key=lambda one: one.p_value)[:1]
        return [replace(one, p_value=one.p_value * len(self.order_checks)) for one in strongest]


class ProjectingExaminer(LaneExaminer):
    """Compares vector draws through their coordinates, the sums and products of the nearest pairs,
    the radius, and the correlations of all pairs.
    """

    def __init__(self, pilot: Pair, settings: Settings) -> None:
        low, self.centre, high = np.quantile(
            pilot.trusted[: 2**13].astype(float), [0.1, 0.5, 0.9], axis=0
        )
        self.spread = np.where(high > low, high - low, 1)
        self.dtype, self.alpha, count = pilot.narrowest_float, settings.alpha, len(self.centre)
        self.pairs = [(j, j + gap) for gap in range(1, count) for j in range(count - gap)][
            : max(_MOST_PAIRS, count - 1)
        ]
        super().__init__(
            [
                Lane(
                    label,
                    TwoSampleExaminer(view, settings, min(1.0, _ROOMY / count), index >= count),
                )
                for index, (label, view) in enumerate(self._views(pilot)[0].items())
            ]
        )
        self.shares += 1
        self.keeps_looks = count <= _ROOMY

    def tally(self, draws: Pair, position: Position) -> Tally:
        views, standardised = self._views(draws)
        return self.tally_lanes([(view, position) for view in views.values()]) | {
            "joint": two_sample.tally_products(*standardised)
        }

    def merge(self, earlier: Tally, later: Tally) -> Tally:
        return super().merge(earlier, later) | {"joint": summed(earlier["joint"], later["joint"])}

    def judge(self, tally: Tally) -> list[tuple[str, Outcome]]:
        judged = super().judge(tally)
        if len(self.centre) == 1 or any(math.isnan(one.p_value) for _, one in judged):
            return judged
        return [("joint", two_sample.products(tally["joint"], self.alpha)), *judged]

    def explain(self, tally: Tally, failed: list[tuple[str, Outcome]]) -> Cause:
        return self.explain_coordinates(self.causes_of(len(self.centre), tally, failed), failed)

    def measure(self, tally: Tally) -> Measurement:
        return self.measure_lanes(tally, len(self.centre))

    @np.errstate(all="ignore")
    def _views(self, draws: Pair) -> tuple[dict[str, Pair], list[Array]]:
        """The lanes' draws, and each side's standardised coordinates, one a row."""
        sides = [np.ascontiguousarray(side.T) for side in (draws.tested, draws.trusted)]
        standardised = [
            ((_narrowed(side, self.dtype) - self.centre[:, None]) / self.spread[:, None]).clip(
                -1e6, 1e6
            )
            for side in sides
        ]
        tested, trusted = map(self._projections, sides, standardised)
        return {label: Pair(view, trusted[label]) for label, view in tested.items()}, standardised

    def _projections(self, coordinates: Array, z: Array) -> dict[str, Array]:
        # Irrational weights keep a sum from being constant, and so all rounding, on a simplex.
        derived = {"radius": np.square(z).sum(axis=0)}
        for j, k in self.pairs:
            derived[f"x{j + 1} times x{k + 1}"] = z[j] * z[k]
            derived[f"x{j + 1} plus x{k + 1}"] = z[j] + z[k] * 0.6180339887
        own = {f"x{j + 1}": row for j, row in enumerate(coordinates)}
        return own | {label: view.astype(np.float32) for label, view in derived.items()}


def _narrowed(draws: Array, dtype: np.dtype[Any]) -> Array:
    return Precision(type_name(dtype)).rounded(draws).view(dtype)


def _bins(pilot: Array) -> Target:
    """A table law whose atoms are quantiles of the pilot; the bins lie between its atoms."""
    ordered = sort(pilot[np.isfinite(pilot)].astype(float))
    ladder = np.geomspace(1, len(ordered), 80) - 1
    ranks = np.unique(
        np.r_[np.linspace(0, len(ordered) - 1, 8192), ladder, len(ordered) - 1 - ladder]
        .astype(int)
        .clip(0)
    )
    values, weights = ordered[ranks], np.diff(ranks, prepend=-1)
    # Values that differ by rounding alone must share a bin.
    precision = Precision.of(pilot)
    blur = 8 * precision.blur(values, float(values[-1] - values[0]))
    apart = np.diff(values, prepend=-np.inf) > blur * (precision.epsilon < 1e-4)
    starts = np.flatnonzero(apart)
    values, weights = values[starts], np.add.reduceat(weights, starts)
    guards = _guards(values, ordered, precision)
    return Target.from_pmf(np.r_[weights, np.full(len(guards), 1e-3)], np.r_[values, guards])


@np.errstate(all="ignore")
def _guards(values: Array, ordered: Array, precision: Precision) -> Array:
    """Points just beside each value that repeats, so that a near miss falls in another bin."""
    repeats = np.searchsorted(ordered, values, "right") - np.searchsorted(ordered, values) > 1
    gaps = np.diff(values, prepend=-np.inf, append=np.inf)
    spread = ordered[len(ordered) * 9 // 10] - ordered[len(ordered) // 10]
    size = np.maximum(np.abs(values), spread or (gaps.min() if len(values) > 1 else 0))
    reach = 16 * precision.blur(size, math.inf)
    guards = np.r_[
        (values - reach)[repeats & (gaps[:-1] > 4 * reach)],
        (values + reach)[repeats & (gaps[1:] > 4 * reach)],
    ]
    return np.asarray(guards[np.isfinite(guards)])
