"""Figures of vector draws."""

import itertools

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rvaudit.records.runs import Run
from rvaudit.report.figures.style import BLUE, SIZE, new_axes, numbers


def pairs(runs: list[Run]) -> Figure:
    data = runs[0].plots["pairs"]
    names, columns = data["names"], numbers(data["columns"])
    figure, side = Figure(figsize=SIZE), len(names) - 1
    grid = figure.add_gridspec(
        side, side, left=0.17, right=0.97, bottom=0.15, top=0.95, wspace=0.12, hspace=0.12
    )
    # A few far draws of a heavy tail would crush the rest into a dot.
    low, high = np.nanquantile(columns, [0.02, 0.98], axis=1)
    margin = np.where(high > low, 0.3 * (high - low), 1)
    for across, up in itertools.combinations(range(len(names)), 2):
        axes = figure.add_subplot(grid[up - 1, across])
        axes.plot(columns[across], columns[up], ".", color=BLUE, ms=2, alpha=0.6)
        axes.set(xlabel=names[across], ylabel=names[up])
        axes.set(
            xlim=(low[across] - margin[across], high[across] + margin[across]),
            ylim=(low[up] - margin[up], high[up] + margin[up]),
        )
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(3, prune="both"))
        axes.label_outer()
    return figure


def residuals(runs: list[Run]) -> Figure:
    data = runs[0].plots["joint"]
    z = numbers(data["z"])
    figure, axes = new_axes(*(f"quantile of {name}" for name in data["names"]))
    axes.set_position((0.155, 0.145, 0.62, 0.8))
    reach = max(6, float(np.abs(z).max()))
    image = axes.imshow(
        z.T,
        origin="lower",
        extent=(0, 1, 0, 1),
        aspect="auto",
        cmap="PuOr_r",
        vmin=-reach,
        vmax=reach,
        interpolation="none",
    )
    centres = [(np.arange(size) + 0.5) / size for size in z.shape]
    for marker, cells in (("+", z > 4), ("_", z < -4)):
        across, up = np.nonzero(cells)
        axes.plot(centres[0][across], centres[1][up], marker, color="black", ms=4, mew=0.8)
    figure.colorbar(image, figure.add_axes((0.8, 0.145, 0.035, 0.8)), label="excess count (z)")
    return figure
