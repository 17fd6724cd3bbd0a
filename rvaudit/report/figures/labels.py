"""The counts of a table's labels, by rank of probability."""

import numpy as np
from matplotlib.figure import Figure

from rvaudit.records.runs import Run
from rvaudit.report.figures.style import (
    BAND,
    BLUE,
    GREY,
    ORANGE,
    legend,
    log_axis,
    new_axes,
    numbers,
)


def labels(runs: list[Run]) -> Figure:
    data = runs[0].plots["labels"]
    cuts, observed, expected = (numbers(data[key]) for key in ("cuts", "observed", "expected"))
    ranks, ratios = np.sqrt((cuts[:-1] + 1) * cuts[1:]), observed / expected
    # The square root of a count has about the same noise at every size.
    margin = data["margin"] / (2 * np.sqrt(expected))
    low, high = (1 - margin).clip(0) ** 2, (1 + margin) ** 2
    figure, axes = new_axes("rank by probability", "observed / due")
    edges = np.repeat(cuts + 0.5, 2)[1:-1]
    axes.fill_between(edges, np.repeat(low, 2), np.repeat(high, 2), color=BAND, label="chance")
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.plot(ranks, ratios, "o", color=BLUE, label="draws")
    worst, name = data["worst"]
    if not low[worst] <= ratios[worst] <= high[worst]:
        axes.plot(ranks[worst], ratios[worst], "D", color=ORANGE, ms=6, label=name)
    reach = 1.15 * max(np.nanmax(np.abs(ratios - 1)), float(np.median(high - 1)))
    axes.set_ylim(max(1 - reach, -0.04 * reach), 1 + reach)
    if cuts[-1] > 24:
        log_axis(axes, "x")
    legend(figure, axes)
    return figure
