"""Figures as images that a page can hold."""

import base64
import io
import warnings
from dataclasses import dataclass

from rvaudit.records.runs import Run
from rvaudit.report.figures import Plan, draw, kind_named
from rvaudit.report.figures.style import styled


@dataclass(frozen=True)
class Image:
    title: str
    caption: str
    #: A data URI; empty if the figure could not be drawn.
    source: str


def images(plan: Plan) -> list[Image]:
    return [_image(name, runs) for name, runs in plan]


def _image(name: str, runs: list[Run]) -> Image:
    kind, svg = kind_named(name), io.BytesIO()
    try:
        # A user's text may hold letters that matplotlib's font lacks; the browser has them.
        with styled(), warnings.catch_warnings(action="ignore"):
            draw(name, runs).savefig(
                svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
            )
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        # Values near the largest float defeat matplotlib. The verdicts must still be shown.
        return Image(kind.title, f"It could not be drawn ({type(error).__name__}: {error}).", "")
    view = runs[0].plots[name.partition(" ")[0]].get("of")
    data = base64.b64encode(b" ".join(svg.getvalue().split())).decode()
    return Image(
        kind.title + f" of {view}" * bool(view), kind.caption, f"data:image/svg+xml;base64,{data}"
    )
