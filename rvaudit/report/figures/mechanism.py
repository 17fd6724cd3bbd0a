"""Figures of why a sampler goes wrong: its envelope, its grid, its generator's lattice."""

import re

import numpy as np
from matplotlib.figure import Figure

from rvaudit.records.runs import Run
from rvaudit.report.figures.style import (
    BAND,
    BLUE,
    GREY,
    INK,
    ORANGE,
    legend,
    log_axis,
    new_axes,
    numbers,
)


def envelope(runs: list[Run]) -> Figure:
    data = runs[0].plots["envelope"]
    x, density, cover = (numbers(data[key]) for key in ("x", "density", "cover"))
    figure, axes = new_axes("value", "density")
    marker = "o" * data["atoms"]
    axes.plot(x, density, color=INK, marker=marker, label="target f")
    axes.plot(x, cover, "--", color=BLUE, marker=marker, label=f"M g, M = {data['M']:.5g}")
    if (broken := density > cover * 1.001).any():
        axes.fill_between(
            x,
            cover,
            density,
            where=broken,
            interpolate=True,
            facecolor="#f8d3bd",
            edgecolor=ORANGE,
            hatch="////",
            linewidth=0,
            label="f above M g",
        )
    axes.set_ylim(0, 1.08 * min(np.nanmax([density, cover]), 4 * np.nanmax(density)))
    legend(figure, axes)
    return figure


def ratio(runs: list[Run]) -> Figure:
    data = runs[0].plots["ratio"]
    x, ratios, errors = (numbers(data[key]) for key in ("x", "ratio", "error"))
    figure, axes = new_axes("value", "observed / due")
    axes.fill_between(x, (1 - 3 * errors).clip(0), 1 + 3 * errors, color=BAND, label="chance")
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.plot(x, ratios, ".", color=BLUE, label="draws")
    if "plateau" in data:
        plateau, (place, depth) = data["plateau"], data["dip"]
        axes.axhline(plateau, color=INK, linestyle="--", label=f"plateau, {plateau:.4g}")
        axes.plot([place] * 2, [plateau, depth], color=ORANGE)
        label = f"dip, {depth:.3g}: factor {plateau / depth:.3g}"
        axes.plot(place, depth, "v", color=ORANGE, ms=7, label=label)
    if np.nanmax(ratios) > 30:
        log_axis(axes, "y")
    legend(figure, axes)
    return figure


def constant(runs: list[Run]) -> Figure:
    data = runs[0].plots["constant"]
    figure, axes = new_axes("envelope constant M", "KS distance")
    curves = [run.plots["constant"] for run in runs]
    constants, predicted = (
        np.concatenate([numbers(one[key]) for one in curves]) for key in ("M", "predicted")
    )
    axes.plot(np.sort(constants), predicted[np.argsort(constants)], color=INK, label="predicted")
    axes.axvline(data["best"], color=GREY, linestyle=":", label=f"best M = {data['best']:.4g}")
    distances = [run.bias[0] for run in runs]
    values, lows, highs = np.array([(one.value, one.low, one.high) for one in distances]).T
    given = [run.plots["constant"]["given"] for run in runs]
    axes.errorbar(
        given,
        values,
        [values - lows, highs - values],
        fmt="s",
        color=ORANGE,
        capsize=3,
        label="measured",
    )
    legend(figure, axes)
    return figure


def grid_of(generator: str) -> tuple[str, int] | None:
    found = re.fullmatch(r"(grid|dithered)\(bits=(\d+)\)", generator)
    return (found[1], int(found[2])) if found else None


def reach(runs: list[Run]) -> Figure:
    data = runs[0].plots["reach"]
    figure, axes = new_axes("bits of the grid", "largest draw")
    grids = [
        (*grid, run.plots["reach"]["largest"]) for run in runs if (grid := grid_of(run.generator))
    ]
    bits, limit = numbers(data["bits"]), numbers(data["limit"])
    shown = bits <= max(grid[1] for grid in grids) + 2
    axes.plot(bits[shown], limit[shown], color=INK, label="limit of inversion on a grid")
    axes.axhline(data["due"], color=GREY, linestyle=":", label="usual largest of n draws")
    for kind, marker, colour in (("grid", "s", ORANGE), ("dithered", "o", BLUE)):
        points = numbers([grid[1:] for grid in grids if grid[0] == kind]).reshape(-1, 2)
        if points.size:
            axes.plot(
                points[:, 0],
                points[:, 1],
                marker,
                color=colour,
                ms=5,
                label="plain" if kind == "grid" else kind,
            )
    if 0 < 30 * np.nanmin(limit) < data["due"]:
        log_axis(axes, "y")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    legend(figure, axes)
    return figure


def lattice(runs: list[Run]) -> Figure:
    data = runs[0].plots["lattice"]
    figure, axes = new_axes(*data["labels"])
    axes.plot(
        numbers(data["x"]),
        numbers(data["y"]),
        ".",
        color=BLUE,
        ms=2.2,
        label=f"successive draws, {runs[0].generator}",
    )
    legend(figure, axes)
    return figure
