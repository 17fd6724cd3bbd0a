"""Judges several views of the same draws, each with an examiner of its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from rvaudit.checks.base import Outcome, Position, Tally
from rvaudit.engine.subject import Examiner
from rvaudit.findings import Cause


@dataclass(frozen=True)
class Lane:
    label: str
    examiner: Examiner


class LaneExaminer(Examiner):
    """`views` turns a block of draws into one block for each lane, with its position."""

    def __init__(
        self, lanes: list[Lane], views: Callable[[Any, Position], list[tuple[Any, Position]]]
    ) -> None:
        self.lanes, self.views = lanes, views
        self.shares = sum(lane.examiner.shares for lane in lanes)
        self.doubt = next((lane.examiner.doubt for lane in lanes if lane.examiner.doubt), None)

    def tally(self, draws: Any, position: Position) -> Tally:
        views = zip(self.lanes, self.views(draws, position), strict=True)
        return {lane.label: lane.examiner.tally(*view) for lane, view in views}

    def merge(self, earlier: Tally, later: Tally) -> Tally:
        return {
            lane.label: lane.examiner.merge(earlier[lane.label], later[lane.label])
            for lane in self.lanes
        }

    def judge(self, tally: Tally) -> list[tuple[str, Outcome]]:
        return [
            (
                check,
                replace(
                    one,
                    message=f"{lane.label}: {one.message}",
                    facts=one.facts | {"lane": lane.label},
                ),
            )
            for lane in self.lanes
            for check, one in lane.examiner.judge(tally[lane.label])
        ]

    def explain_lane(
        self, lane: Lane, tally: Tally, failed: list[tuple[str, Outcome]]
    ) -> Cause | None:
        own = [pair for pair in failed if pair[1].facts.get("lane") == lane.label]
        return lane.examiner.explain(tally[lane.label], own) if own else None
