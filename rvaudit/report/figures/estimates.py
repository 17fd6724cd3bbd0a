"""Figures of Monte Carlo estimators."""

import numpy as np
from matplotlib.figure import Figure

from rvaudit.records.runs import Run
from rvaudit.report.figures.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    legend,
    log_axis,
    new_axes,
    numbers,
)


def estimates(runs: list[Run]) -> Figure:
    data = runs[0].plots["estimates"]
    errors, seeds = numbers(data["values"]) - data["truth"], np.arange(len(data["values"]))
    figure, axes = new_axes(f"seed, on {runs[0].generator}", "estimate minus true value")
    axes.axhline(0, color=INK, linewidth=1, label="true value")
    if len(data["intervals"]) != len(errors):
        axes.plot(errors, "o", color=BLUE, label="estimates")
    else:
        low, high = numbers(data["intervals"]).T - data["truth"]
        covers = (low <= 0) & (high >= 0)
        for chosen, colour, marker, label in (
            (covers, BLUE, "o", "covers"),
            (~covers, ORANGE, "x", "misses"),
        ):
            if chosen.any():
                axes.vlines(seeds[chosen], low[chosen], high[chosen], colour, linewidth=0.8)
                axes.plot(
                    seeds[chosen],
                    errors[chosen],
                    marker,
                    color=colour,
                    ms=3.5 if marker == "x" else 2,
                    label=label,
                )
    legend(figure, axes)
    return figure


def weights(runs: list[Run]) -> Figure:
    data = runs[0].plots["weights"]
    weight, share = numbers(data["weight"]), numbers(data["share"])
    shown = share <= 0.3
    weight, share = weight[shown], share[shown]
    figure, axes = new_axes("weighted term over the mean term", "share of terms above")
    axes.plot(weight, share, "o", color=BLUE, ms=2.5, label="terms of the first seed")
    start = int(np.argmin(np.abs(share - 0.05)))
    line = share[: start + 1]
    axes.plot(
        weight[start] * (share[start] / line) ** 0.5,
        line,
        "--",
        color=GREY,
        label="k = 1/2: infinite variance",
    )
    for which in "xy":
        log_axis(axes, which)
    legend(figure, axes)
    return figure
