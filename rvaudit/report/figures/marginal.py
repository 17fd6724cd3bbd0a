"""Figures of the draws' law against the target's."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvaudit.base.arrays import Array
from rvaudit.records.runs import Run
from rvaudit.report.figures.style import (
    BAND,
    GREY,
    INK,
    ORANGE,
    SERIES,
    SKY,
    legend,
    log_axis,
    new_axes,
    numbers,
    plain,
)

_MINUS = "\N{MINUS SIGN}"


def label_of(run: Run) -> str:
    """Matplotlib leaves a label that starts with an underscore out of the legend."""
    return " " * run.generator.startswith("_") + run.generator


def histogram(runs: list[Run]) -> Figure:
    run = runs[0]
    data = run.plots["histogram"]
    x = numbers(data["x"])
    labels = ("log10 of the value", "density") if data["log"] else ("value", "density")
    figure, axes = new_axes(*(("value", "probability") if data["atoms"] else labels))
    laws = [
        ("target", "expected", INK, "-", "_"),
        ("predicted law", "predicted", ORANGE, "--", "x"),
    ]
    laws = [law for law in laws if law[1] in data]
    if data["atoms"]:
        width = 0.7 * (np.diff(x).min() if len(x) > 1 else 1)
        axes.bar(x, numbers(data["observed"]), width, color=SKY, label=f"draws, {run.generator}")
        for label, key, colour, _, marker in laws:
            axes.plot(x, numbers(data[key]), marker, color=colour, ms=7, mew=1.6, label=label)
    else:
        widths = np.diff(x)
        observed = np.nan_to_num(numbers(data["observed"]) / widths, posinf=0)
        axes.stairs(observed, x, fill=True, color=SKY, alpha=0.7, label=f"draws, {run.generator}")
        for label, key, colour, dashes, _ in laws:
            axes.plot(
                x[:-1] + widths / 2, numbers(data[key]) / widths, dashes, color=colour, label=label
            )
        heights = np.fmax(observed, np.nan_to_num(numbers(data["expected"]) / widths, posinf=0))
        if 0 < 50 * np.median(heights) < heights.max():  # a pole would flatten all the rest
            log_axis(axes, "y")
    legend(figure, axes)
    return figure


def ecdf(runs: list[Run]) -> Figure:
    figure, axes = new_axes("target CDF", "ECDF minus target CDF (%)")
    band = max(run.plots["ecdf"]["band"] for run in runs)
    axes.axhspan(-band, band, color=BAND, label="chance")
    axes.axhline(0, color=GREY, linewidth=0.6)
    for run, style in zip(runs, SERIES, strict=False):
        data = run.plots["ecdf"]
        style = style if len(data["gap"]) < 30 else {**style, "marker": ""}
        axes.plot(numbers(data["level"]), numbers(data["gap"]), label=label_of(run), **style)
    if "predicted" in (data := runs[0].plots["ecdf"]):
        axes.plot(
            numbers(data["level"]),
            numbers(data["predicted"]),
            color=INK,
            linestyle=(0, (1, 2)),
            linewidth=2,
            label="predicted",
        )
    axes.set_xlim(0, 1)
    # Ticks such as -0.0010 would run into the label, so small gaps go in percentage points.
    axes.yaxis.set_major_formatter(lambda gap, _: f"{100 * gap + 0.0:.3g}".replace("-", _MINUS, 1))
    legend(figure, axes)
    return figure


def tails(runs: list[Run]) -> Figure:
    """Both tails on one axis, which runs outward from the middle."""
    figure, axes = new_axes(
        "lower tail   ←   tail probability   →   upper tail", "observed / expected"
    )
    lines: list[tuple[Any, ...]] = []
    reach = 1.0
    for side, sign in (("lower", -1), ("upper", 1)):
        for index, run in enumerate(runs):
            if data := run.plots["tails"].get(side):
                x = -sign * np.log10(numbers(data["probability"]))
                ratios = [
                    numbers(data[key]) / numbers(data["expected"])
                    for key in ("observed", "low", "high")
                ]
                lines.append((index, x, *ratios))
                reach = max(reach, np.abs(x).max())
    seen = np.concatenate([line[2] for line in lines])
    floor = min(0.1, seen[seen > 0].min(initial=1) / 3)
    for index, x, observed, low, high in lines:
        label = label_of(runs[index])
        first = label not in axes.get_legend_handles_labels()[1]
        if index == 0:
            axes.fill_between(x, low.clip(floor), high, color=BAND, label="chance" * first)
        axes.plot(x, observed.clip(floor), label=label * first, **SERIES[index])
    axes.axhline(1, color=GREY, linewidth=0.6)
    _ratio_axis(
        axes, np.concatenate([ratios for line in lines for ratios in line[2:]]), seen, floor
    )
    depths = np.arange(0, reach + 0.5, max(1, round(reach / 3)))[1:]
    axes.set_xticks([*-depths, *depths], [plain(10.0**-depth) for depth in depths] * 2)
    legend(figure, axes)
    return figure


def _ratio_axis(axes: Axes, drawn: Array, seen: Array, floor: float) -> None:
    """Logarithmic, with the floor labelled "none" wherever a count or the band reaches 0."""
    top = max(min(np.nanmax(drawn), 10), seen.max()) * 1.1
    empty = (drawn < floor).any()
    bottom = floor if empty else np.nanmin(drawn) / 1.1
    axes.set_yscale("log")
    axes.set_ylim(bottom / (1.25 if empty else 1), top)
    log_axis(axes, "y")
    span = top / bottom
    choices = (
        [0.8, 0.9, 1, 1.1, 1.25]
        if span < 2
        else [0.2, 0.5, 0.75, 1, 1.5, 2, 5]
        if span < 8
        else [0.2, 0.5, 1, 2, 5, 10]
    )
    ticks = [
        t
        for t in (choices if span < 400 else axes.get_yticks())
        if bottom * (1 + 0.9 * empty) < t <= top
    ]
    axes.set_yticks([floor] * int(empty) + ticks, ["none"] * int(empty) + list(map(plain, ticks)))


def seeds(runs: list[Run]) -> Figure:
    figure, axes = new_axes("seed", "distance from the pooled draws (z)")
    band = max(run.plots["seeds"]["band"] for run in runs)
    axes.axhspan(-band, band, color=BAND, label="chance")
    axes.axhline(0, color=GREY, linewidth=0.6)
    for run, style in zip(runs, SERIES, strict=False):
        style = {**style, "linestyle": ""}
        axes.plot(numbers(run.plots["seeds"]["score"]), label=label_of(run), **style)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    legend(figure, axes)
    return figure
