"""Audits draws of shape (n, d): each coordinate, each independent component, and all jointly."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from rvaudit.audits.lanes import Lane, LaneExaminer
from rvaudit.audits.measures import variation
from rvaudit.audits.scalar import ScalarExaminer, ScalarSubject
from rvaudit.audits.vector_causes import Components, elliptical_cause
from rvaudit.base.arrays import Array
from rvaudit.base.calling import checked_draws
from rvaudit.checks import CHECKS, MARGINAL_CHECKS
from rvaudit.checks.base import Check, Outcome, Position, Tally, corrected
from rvaudit.checks.clues import OffJointSupport
from rvaudit.checks.dependence import classes_of
from rvaudit.checks.joint import Joint
from rvaudit.checks.pvalues import share_interval
from rvaudit.execution.plan import block_rows
from rvaudit.execution.settings import Settings
from rvaudit.execution.subject import Doubt, Examiner, Measurement
from rvaudit.records.findings import UNKNOWN, Cause, Estimate
from rvaudit.records.plots import listed
from rvaudit.targets import Target, as_target
from rvaudit.targets.elliptical import Elliptical
from rvaudit.targets.precision import Precision
from rvaudit.targets.vector import VectorTarget, checked_dimension

_HEAD_ROWS = 2**14
#: Past the first number of coordinates each gets less memory, and past the second fewer checks.
_ROOMY, _MOST_IN_FULL = 32, 128
_LIGHT = tuple(
    check for check in CHECKS if check.name not in ("serial", "digits", "repeats", "places")
)
#: Beyond this rounding noise, the components are too blurred for the joint checks.
_MOST_NOISE = 0.05


class VectorSubject(ScalarSubject):
    def __init__(self, sampler: Any, target: Any) -> None:
        super().__init__(sampler, target)
        self.width = checked_dimension(target.dimension)
        self.law: VectorTarget = target
        self.block_size = block_rows(self.width)

    def checked(self, output: Any, size: int) -> Array:
        return checked_draws(output, (size, self.law.dimension), self.sampler_name)

    def examiner(self, pilot: Array, settings: Settings) -> Examiner:
        return VectorExaminer(self.law, self.precision or Precision.of(pilot), settings, pilot)


class VectorExaminer(LaneExaminer):
    def __init__(
        self, law: VectorTarget, precision: Precision, settings: Settings, pilot: Array
    ) -> None:
        self.law, self.precision, self.settings = law, precision, settings
        self.coordinates = [j for j, marginal in enumerate(law.marginals) if marginal is not None]
        #: The share of one number's memory that each lane gets.
        self.room = min(1.0, _ROOMY / law.dimension)
        self.keeps_looks = law.dimension <= _MOST_IN_FULL
        self._made: dict[Any, ScalarExaminer] = {}
        coordinate_error, component_error = law.absolute_errors(precision)
        # Components are judged as float32, which forgives the arithmetic that made them.
        self.dtype = "float16" if precision.dtype == "float16" else "float32"
        with np.errstate(all="ignore"):
            noise = law.rounding_noise(precision, pilot)
        #: How far rounding can misplace a component's bounds.
        self.error = noise**2 if law.dithers else 2 * noise
        in_full = self.coordinates[:: -(-len(self.coordinates) // _MOST_IN_FULL) or 1]
        lanes = [
            Lane(
                f"x{j + 1}",
                self._examiner(
                    law.marginals[j],
                    coordinate_error,
                    precision,
                    CHECKS if j in in_full else _LIGHT,
                ),
            )
            for j in self.coordinates
        ]
        derived = Precision(self.dtype)
        components = [
            self._examiner(one, component_error + 2 * self.error, derived, MARGINAL_CHECKS)
            for one in law.component_laws
        ]
        if not law.independent:
            lanes += [Lane(f"component {j + 1}", one) for j, one in enumerate(components)]
        if law.radius_law is not None:
            blur = component_error + 16 * noise
            lanes.append(
                Lane("radius", self._examiner(law.radius_law, blur, derived, MARGINAL_CHECKS))
            )
        super().__init__(lanes)
        classes = [classes_of(one.reference) for one in components]
        self.joint = Joint(classes, settings.n, settings.alpha)
        self.shares += 2
        if noise > _MOST_NOISE:
            self.doubt = Doubt(
                f"{precision} is too coarse to show how the coordinates vary together. "
                "Centre the draws, or use a wider type.",
                True,
                True,
            )
        self.notes = (
            "Components are the coordinates with the effect of the earlier ones removed; "
            "for a correct sampler they are independent.",
        )
        if len(in_full) < len(self.coordinates):
            self.notes += (
                f"Of so many coordinates, only {len(in_full)} were tested at every lag and place.",
            )

    def _examiner(
        self, law: Any, blur: float, precision: Precision, checks: tuple[type[Check], ...]
    ) -> ScalarExaminer:
        """Lanes of one law share an examiner, since working out its cells is the main cost."""
        key = (_identity(law), blur, precision, checks)
        if key not in self._made:
            target = copy.copy(as_target(law))
            target.blur += blur
            target.max_cells = min(target.max_cells, max(int(Target.max_cells * self.room), 2**10))
            self._made[key] = ScalarExaminer(
                target, precision, self.settings, checks, room=self.room
            )
        return self._made[key]

    @np.errstate(all="ignore")
    def tally(self, draws: Any, position: Position) -> Tally:
        rows = draws[np.isfinite(draws).all(axis=1)]
        rng = np.random.default_rng([self.settings.seed, position.in_run])
        components = self.law.components(rows, self.precision, rng)
        views = [
            *draws.T[self.coordinates],
            *(() if self.law.independent else components.T.astype(self.dtype)),
        ]
        if self.law.radius_law is not None:
            views.append(self.law.radius(rows).astype(self.dtype))
        counts = [len(draws), len(draws) - len(rows), self.law.outside(rows, self.precision).sum()]
        return self.tally_lanes([(view, position) for view in views]) | {
            "joint": self.joint.tally(components[~np.isnan(components).any(axis=1)], position)
            | {"rows": np.array(counts)},
            "head": rows[
                : max(int(_HEAD_ROWS * max(self.room, 1 / 8)) - position.in_run, 0)
            ].copy(),
        }

    def merge(self, earlier: Tally, later: Tally) -> Tally:
        head = np.r_[earlier["head"], later["head"]] if len(later["head"]) else earlier["head"]
        return super().merge(earlier, later) | {
            "joint": self.joint.merge(earlier["joint"], later["joint"]),
            "head": head,
        }

    @np.errstate(all="ignore")
    def judge(self, tally: Tally) -> list[tuple[str, Outcome]]:
        drawn, not_finite, outside = tally["joint"]["rows"]
        judged = [("validity", self._joint_validity(drawn, not_finite, outside))]
        if tally["joint"]["seen"].any():
            first = self.lanes[0]
            inflation = first.examiner.pooled(tally[first.label]).inflation  # type: ignore[attr-defined]
            # Counting fewer draws keeps a dependence as small as the rounding out of sight.
            inflation = max(inflation, drawn * self.error**2)
            outcomes = self.joint.judge(tally["joint"], inflation, not self.settings.by_design)
            judged += [("joint", one) for one in corrected(outcomes)]
        return judged + super().judge(tally)

    def validate(self, draws: Array) -> list[Outcome]:
        rows = draws[np.isfinite(draws).all(axis=1)]
        outside = int(self.law.outside(rows, self.precision).sum())
        outcomes = [self._joint_validity(len(draws), len(draws) - len(rows), outside)]
        for lane, j in zip(self.lanes, self.coordinates, strict=False):
            outcomes += [
                replace(one, message=f"{lane.label}: {one.message}")
                for one in lane.examiner.validate(draws[:, j])
            ]
        return outcomes

    def _joint_validity(self, drawn: int, not_finite: int, outside: int) -> Outcome:
        # Where the coordinates have laws of their own, those say whether infinity is rightful.
        bad = outside + not_finite * (not self.coordinates)
        effect = Estimate(
            "share invalid", bad / drawn, *share_interval(bad, drawn, self.settings.alpha)
        )
        message = f"{bad:,} of {drawn:,} draws lie outside the joint support"
        return Outcome(float(not bad), message, effect, bad, "off support", clue=OffJointSupport())

    def measure(self, tally: Tally) -> Measurement:
        measured = self.measure_lanes(tally, len(self.coordinates) or len(self.lanes))
        plots = dict(measured.plots)
        worst = self.joint.worst_pair(tally["joint"])
        shown = sorted(
            {*(worst[0] if worst else ()), 0, 1}, key=lambda j: not (worst and j in worst[0])
        )[:3]
        if self.law.dimension > 1 and len(tally["head"]):
            shown = sorted(
                {*shown, 2} & set(range(self.law.dimension)) if len(shown) < 3 else shown
            )
            plots["pairs"] = {
                "names": [f"x{j + 1}" for j in shown],
                "columns": [listed(tally["head"][:500, j], 7) for j in shown],
            }
        if worst:
            plots["joint"] = {
                "names": [f"component {j + 1}" for j in worst[0]],
                "z": [listed(row, 3) for row in worst[1]],
            }
        return replace(measured, bias=self._with_tables(measured.bias, tally["joint"]), plots=plots)

    def _with_tables(self, bias: list[Estimate], joint: Tally) -> list[Estimate]:
        """The total variation may be greatest in a table of several components."""
        tables = [*joint["pairs"].reshape(-1, 16, 16), *joint["triples"].reshape(-1, 8, 8, 8)]
        if self.settings.by_design:
            return bias
        found = list(variation.of_tables("components", tables, self.settings.alpha))
        return [
            variation.of_whole([row, *found])[0] if row.quantity == variation.QUANTITY else row
            for row in bias
        ]

    @np.errstate(all="ignore")
    def explain(self, tally: Tally, failed: list[tuple[str, Outcome]]) -> Cause:
        causes = self.causes_of(len(self.coordinates), tally, failed)
        if isinstance(self.law, Elliptical):
            components = Components(self.joint, tally["joint"], self._variances(self.law, tally))
            if cause := elliptical_cause(self.law, tally["head"], components, causes):
                return cause
        elif len(tally["head"]) > 1 and (slip := self.law.slip(tally["head"])):
            return Cause("joint law", slip)
        if any(isinstance(one.clue, OffJointSupport) for _, one in failed):
            return Cause(
                "invalid values",
                "invalid values: draws leave the set that the law lives on (its subspace, "
                "simplex or ball).",
            )
        return self.explain_coordinates(causes, failed) if self.coordinates else UNKNOWN

    def _variances(self, law: Elliptical, tally: Tally) -> Array:
        """Of the components, which have no lanes of their own where they are the coordinates."""
        rows = [
            {one.quantity: one.value for one in lane.examiner.measure_bias(tally[lane.label]).bias}
            for lane in self.lanes
            if lane.label.startswith("x" if law.independent else "component")
        ]
        variances = np.array([row.get("variance", np.nan) for row in rows])
        return variances / np.diag(law.shape)[self.coordinates] if law.independent else variances


def _identity(law: Any) -> Any:
    """Equal for two of SciPy's own laws with the same parameters."""
    family: Any = getattr(law, "dist", None)
    name = getattr(family, "name", None) or ""
    if hasattr(stats, name) and type(family) is type(getattr(stats, name)):
        return name, repr((law.args, law.kwds))
    return id(law)
