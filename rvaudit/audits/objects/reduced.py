"""Judges objects through their reduction: views, independent components and tables of events."""

import math
import re
from dataclasses import replace

import numpy as np

from rvaudit.audits.measures import variation
from rvaudit.audits.objects import entries, validity
from rvaudit.audits.objects.causes import explain_objects
from rvaudit.audits.objects.figures import object_plots
from rvaudit.audits.objects.numbers import NumberLanes
from rvaudit.base.arrays import Array
from rvaudit.checks.base import Outcome, Position, Tally, corrected
from rvaudit.checks.dependence import classes_of
from rvaudit.checks.joint import Joint
from rvaudit.checks.objects import duplicates
from rvaudit.checks.objects.events import judge_events
from rvaudit.execution.settings import Settings
from rvaudit.execution.subject import Doubt, Examiner, Measurement
from rvaudit.records.findings import Cause, Estimate
from rvaudit.targets.objects.base import ReducedTarget, Reduction, spread_out
from rvaudit.targets.precision import Precision

#: The cost of the joint checks grows with the square of their components.
_MOST_JOINT = 96
_HEAD_ROWS = 1024
#: Beyond this error in standard deviations, or this share erased, the components prove too little.
_MOST_ERROR, _MOST_ERASED = 0.05, 0.5
_COMPONENTS = re.compile(r"components? (\d+)(?: (and|to) (\d+))?")


class ReducedExaminer(Examiner):
    def __init__(self, law: ReducedTarget, precision: Precision, settings: Settings) -> None:
        self.law, self.precision, self.settings = law, precision, settings
        self.numbers = NumberLanes(law, precision, settings)
        self._jointly = spread_out(len(law.parts), _MOST_JOINT)
        classes = [classes_of(self.numbers.of_parts[row].reference) for row in self._jointly]
        self.joint = Joint(classes, settings.n, settings.alpha)
        self.shares = self.numbers.shares + len(law.events) + 3
        self.keeps_looks = law.dimension <= 128
        self.doubt = self.numbers.doubt
        if self.numbers.error > _MOST_ERROR:
            self.doubt = Doubt(self._too_coarse(), True, True)
        if len(self._jointly) < len(law.parts):
            self.notes = (
                f"Each {law.noun} has {len(law.parts):,} independent parts. The law of each was "
                f"tested, and the dependence among {len(self._jointly)} of them.",
            )

    @np.errstate(all="ignore")
    def tally(self, draws: Array, position: Position) -> Tally:
        rows, sifted = validity.sift(self.law, draws, self.precision)
        rng = validity.own_stream(self.settings, position)
        reduction = self._reduce(rows, rng)
        components = np.ascontiguousarray(reduction.components)
        erased = np.isnan(components).sum() / len(components)
        self.numbers.settle(components, rng)
        numbers = self.numbers.tally_numbers(reduction.views, components, position)
        if "ties" in self.settings.by_design and len(rows):  # the components hide the copies
            copies = int(np.unique(rows, axis=0, return_counts=True)[1].max())
            numbers = {label: own | {"repeats": copies} for label, own in numbers.items()}
        watched = rows if self.law.discrete else rows[:0]
        return {
            "sifted": sifted,
            "numbers": numbers,
            "joint": self.joint.tally(components[self._jointly].T, position),
            "events": list(reduction.counts),
            "entries": entries.power_sums(self.law, reduction.entries),
            "hashes": duplicates.hashes(watched, position),
            "erased": erased,
            "head": rows[: max(self._head_rows - position.in_run, 0)].copy(),
        }

    def merge(self, earlier: Tally, later: Tally) -> Tally:
        return {
            "sifted": validity.merge_sifted(earlier["sifted"], later["sifted"]),
            "numbers": self.numbers.merge(earlier["numbers"], later["numbers"]),
            "joint": self.joint.merge(earlier["joint"], later["joint"]),
            "events": list(map(np.add, earlier["events"], later["events"])),
            **{key: earlier[key] + later[key] for key in ("entries", "erased")},
            **{key: duplicates.joined(earlier[key], later[key]) for key in ("hashes", "head")},
        }

    @np.errstate(all="ignore")
    def judge(self, tally: Tally) -> list[tuple[str, Outcome]]:
        alpha, n = self.settings.alpha, tally["sifted"]["valid"]
        judged = [("validity", validity.judge_sifted(tally["sifted"], alpha))]
        if not n:
            return judged
        judged += self._judge_events(tally)
        judged += self.numbers.judge(tally["numbers"])
        # Counting fewer draws keeps a dependence as small as the rounding out of sight.
        inflation = max(self._inflation(tally), n * self.numbers.error**2)
        jointly = self.joint.judge(tally["joint"], inflation, not self.settings.by_design)
        judged += [("joint", self._renamed(one)) for one in corrected(jointly)]
        twice = duplicates.judge_duplicates(tally["hashes"], self.law.log_likeliest, alpha)
        if twice and "ties" not in self.settings.by_design:
            judged.append(("duplicates", twice))
        if tally["erased"] > _MOST_ERASED * n:
            judged.append(("reference", Outcome(math.nan, self._too_coarse())))
        return judged

    def validate(self, draws: Array) -> list[Outcome]:
        sifted = validity.sift(self.law, draws, self.precision)[1]
        return [validity.judge_sifted(sifted, self.settings.alpha)]

    def look_near(self, points: Array) -> None:
        self.numbers.look_near(points)

    @np.errstate(all="ignore")
    def measure(self, tally: Tally) -> Measurement:
        if not tally["sifted"]["valid"]:
            return Measurement()
        measured = self.numbers.measure(tally["numbers"])
        off = entries.furthest_off(self.law, tally["entries"], self.settings.alpha)
        bias = [
            self._with_events(row, tally) if row.quantity == variation.QUANTITY else row
            for row in measured.bias
            if not (off and row.quantity.startswith(entries.QUANTITIES))
        ]
        bias[2:2] = off
        return replace(measured, bias=bias, plots=object_plots(self.law, tally) | measured.plots)

    @np.errstate(all="ignore")
    def explain(self, tally: Tally, failed: list[tuple[str, Outcome]]) -> Cause:
        return validity.invalid_cause(tally["sifted"]) or explain_objects(self, tally, failed)

    @property
    def _head_rows(self) -> int:
        return min(_HEAD_ROWS, 2**18 // self.law.dimension)

    def _reduce(self, rows: Array, rng: np.random.Generator) -> Reduction:
        if len(rows):
            return self.law.reduce(rows, self.precision, rng)
        law = self.law
        counts = [np.zeros(events.due.shape, np.int64) for events in law.events]
        return Reduction(np.empty((len(law.parts), 0)), [np.empty(0)] * len(law.views), counts)

    def _judge_events(self, tally: Tally) -> list[tuple[str, Outcome]]:
        n, inflation = tally["sifted"]["valid"], self._inflation(tally)
        return [
            (events.name, judge_events(events, counts, n, inflation, self.settings.alpha))
            for events, counts in zip(self.law.events, tally["events"], strict=True)
        ]

    def _with_events(self, row: Estimate, tally: Tally) -> Estimate:
        """The laws are at least as far apart as the chances that they give to one event."""
        gaps = []
        for _, outcome in self._judge_events(tally):
            if (share := outcome.effect) and outcome.p_value < self.settings.alpha:
                least = max(share.low - share.expected, share.expected - share.high, 0)
                gaps.append(Estimate(row.quantity, abs(share.value - share.expected), least, 1))
        return variation.of_whole([row, *gaps])[0]

    def _inflation(self, tally: Tally) -> float:
        label = self.numbers.lanes[-1].label
        return self.numbers.of_parts[0].pooled(tally["numbers"][label]).inflation

    def _renamed(self, outcome: Outcome) -> Outcome:
        """The joint checks number the components, which have names here."""

        def named(match: re.Match[str]) -> str:
            first, last = int(match[1]), int(match[3] or match[1])
            numbers = range(first, last + 1) if match[2] != "and" else (first, last)
            return " and ".join(f"[{self.law.parts[self._jointly[j - 1]].label}]" for j in numbers)

        effect = outcome.effect
        return replace(
            outcome,
            message=_COMPONENTS.sub(named, outcome.message),
            effect=effect and replace(effect, quantity=_COMPONENTS.sub(named, effect.quantity)),
        )

    def _too_coarse(self) -> str:
        return (
            f"{self.precision} is too coarse to show how the entries of a {self.law.noun} of this "
            "law vary together. Use a wider type, or milder parameters."
        )
