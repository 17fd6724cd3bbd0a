"""The kinds of figure, and which of them suit a result."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from matplotlib.figure import Figure

from rvaudit.engine.result import Result, Run
from rvaudit.report.figures import marginal
from rvaudit.report.figures.style import SERIES, styled


@dataclass(frozen=True)
class Kind:
    title: str
    caption: str
    draw: Callable[[list[Run]], Figure]
    #: Whether the figure can hold several generators. If not, it shows the most telling one.
    overlays: bool = False


KINDS = {
    "histogram": Kind(
        "Density",
        "The bars are the draws and should meet the target's line. Only a gross fault shows here.",
        marginal.histogram,
    ),
    "ecdf": Kind(
        "ECDF minus target",
        "A correct sampler stays inside the grey band everywhere at once. A rising line means "
        "too many draws there, a falling one too few.",
        marginal.ecdf,
        overlays=True,
    ),
    "tails": Kind(
        "Tails",
        "Draws beyond each depth over the number due. The grey funnel is chance; a drop to "
        "“none” outside it is a tail cut off.",
        marginal.tails,
        overlays=True,
    ),
}


def draw_figures(result: Result) -> Iterator[tuple[str, Figure]]:
    for name, kind in KINDS.items():
        if runs := _runs_to_show(result, name, kind):
            with styled():
                figure = kind.draw(runs)
            yield name, figure


def _runs_to_show(result: Result, name: str, kind: Kind) -> list[Run]:
    runs = [run for run in result.runs if name in run.plots]
    telling = sorted(runs, key=lambda run: (run.verdict != "fail", run.detected_after or 0))
    if not kind.overlays:
        return telling[:1]
    # The first generator is the baseline; failures take the other places.
    shown = {
        run.generator
        for run in runs[:1] + [run for run in telling if run is not runs[0]][: len(SERIES) - 1]
    }
    return [run for run in runs if run.generator in shown]
