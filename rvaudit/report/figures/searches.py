"""The figures of the searches: the map of parameter space, and the mass found in the tails."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvaudit.base.arrays import Array
from rvaudit.records.exploration import ExplorationRecord, Range, shown
from rvaudit.records.runs import Run
from rvaudit.report.figures.style import (
    AMBER,
    BAND,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SERIES,
    legend,
    log_axis,
    new_axes,
    plain,
    shorten,
)

_MOST_MAPS = 6
_MARKS: dict[str, dict[str, Any]] = {
    "pass": {"label": "passed", "marker": ".", "color": GREEN},
    "inconclusive": {"label": "undecided", "marker": "^", "color": AMBER, "fillstyle": "none"},
    "fail": {"label": "failed", "marker": "x", "color": ORANGE},
}


def plan_maps(result: ExplorationRecord) -> list[tuple[str, list[Run]]]:
    """One map for each pair of parameters. Its data is in the record, so no run stores it."""
    pairs = list(itertools.combinations(result.ranges, min(len(result.ranges), 2)))[:_MOST_MAPS]
    return [
        (
            "map" + f" {number}" * (number > 1),
            [replace(result.runs[0], plots={"map": {"record": result, "names": names}})],
        )
        for number, names in enumerate(pairs, 1)
    ]


def parameter_map(runs: list[Run]) -> Figure:
    """With one parameter, each kind of failure gets a row."""
    data = runs[0].plots["map"]
    result: ExplorationRecord = data["record"]
    names = data["names"]
    figure, axes = new_axes(*[shorten(name, 30) for name in (*names, "")][:2])
    scales = [
        _Scale(result.ranges[name], [point.parameters[name] for point in result.points])
        for name in names
    ]
    kinds = [kind for point in result.points if point.verdict == "fail" for kind in point.kinds]
    rows = ["passed", "undecided", *dict.fromkeys(kinds)]

    def spots(parameters: dict[str, Any], labels: list[str]) -> list[list[float]]:
        own = [scale.place(parameters[name]) for scale, name in zip(scales, names, strict=True)]
        return (
            [own] if len(own) == 2 else [[*own, rows.index(one)] for one in labels if one in rows]
        )

    for verdict, style in _MARKS.items():
        marks = [
            spot
            for point in result.points
            if point.verdict == verdict
            for spot in spots(
                point.parameters, point.kinds * (verdict == "fail") or [style["label"]]
            )
        ]
        if marks:
            axes.plot(*np.transpose(marks), linestyle="", **style)
    for number, onset in enumerate(result.onsets, 1):
        for spot in spots(onset.parameters, onset.kinds)[:1]:
            axes.plot(*spot, "o", color=INK, fillstyle="none", markersize=8)
            axes.annotate(
                str(number), (spot[0], spot[1]), (5, 5), textcoords="offset points", weight="bold"
            )
    axes.plot(*spots(result.start, ["passed"])[0], "*", color=BLUE, markersize=9, label="start")
    for scale, which in zip(scales, "xy", strict=False):
        scale.label(axes, which)
    if len(names) == 1:
        axes.set_yticks(range(len(rows)), rows)
        axes.set_ylim(-0.6, len(rows) - 0.4)
        axes.set_position((0.23, 0.145, 0.735, 0.69))
    legend(figure, axes)
    return figure


class _Scale:
    """Places values on an axis that is drawn as linear, since a range may hold 0 or 1."""

    def __init__(self, kind: Range, tried: list[Any]) -> None:
        self.kind = kind
        self.knee = 1.0
        if kind.scale != "choices":
            sizes = [abs(x) for x in tried] + [1 - x for x in tried if kind.scale == "logit"]
            self.knee = min(filter(None, sizes), default=1.0)

    def place(self, value: Any) -> float:
        if self.kind.scale == "choices":
            return list(map(shown, self.kind.values)).index(shown(value))
        return self._log(value) - (self._log(1 - value) if self.kind.scale == "logit" else 0)

    def _log(self, x: float) -> float:
        least = np.log10(self.knee) - 1
        return float(np.sign(x) * (np.log10(abs(x)) - least)) if x else 0.0

    def label(self, axes: Axes, which: str) -> None:
        values = self.kind.values
        if self.kind.scale == "choices":
            ticks = values[:: -(-len(values) // 6)]
            labels = [shorten(shown(value), 9) for value in ticks]
        else:
            ticks = self._round_values()
            labels = [f"1-{plain(1 - x)}" if 0.999 < x < 1 else plain(x) for x in ticks]
        getattr(axes, f"set_{which}ticks")([self.place(x) for x in ticks], labels)

    def _round_values(self) -> list[float]:
        low, high = self.kind.values
        tens: Array = 10.0 ** np.arange(np.ceil(np.log10(self.knee)), 308)
        near_one = [0.5, *(1 - tens[tens < 1])] * (self.kind.scale == "logit")
        inside = [x for x in sorted([0, *tens, *-tens, *near_one]) if low <= x <= high]
        ticks: list[float] = []
        for x in inside if len(inside) > 2 else np.linspace(low, high, 5).tolist():
            if (
                not ticks
                or self.place(x) - self.place(ticks[-1])
                > (self.place(high) - self.place(low)) / 6.5
            ):
                ticks.append(x)
        return ticks


def depths(runs: list[Run]) -> Figure:
    figure, axes = new_axes("tail probability", "mass found / mass due")
    sides = {side: rows for side, rows in runs[0].plots["depths"].items() if rows}
    ratios = {side: np.array([r["found"] / r["due"] for r in rows]) for side, rows in sides.items()}
    some = np.concatenate([[0.03, 30], *ratios.values()])
    floor = max(some[some > 0].min() / 10, 1e-7)
    axes.axhspan(0.1, 10, color=BAND, label="confirmed", linewidth=0)
    axes.axhline(1, color=GREY, linewidth=0.8)
    for (side, rows), style in zip(sides.items(), SERIES, strict=False):
        due, ratio = np.array([row["due"] for row in rows]), ratios[side]
        axes.plot(due, np.maximum(ratio, floor), label=f"{side} tail", **style)
        axes.plot(due[ratio == 0], floor + ratio[ratio == 0], "x", color=INK, markersize=8)
    axes.set_ylim(floor / 2, some.max() * 2)
    for which in "xy":
        log_axis(axes, which)
    axes.invert_xaxis()
    legend(figure, axes)
    return figure
