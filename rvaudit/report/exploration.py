"""An exploration in words and in rows."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from rvaudit.records.exploration import ExplorationRecord, OnsetRecord, Range, shown, stated
from rvaudit.records.outcomes import AuditRecord

_COLUMNS = ("verdict", "draws", "kinds", "confirmed", "p_value", "message")


def exploration_summary(result: ExplorationRecord, of_audit: Callable[[AuditRecord], str]) -> str:
    ranges = ", ".join(_span(name, one, one.values) for name, one in result.ranges.items())
    lines = [f"{result.verdict.upper()}  {result.sampler} against {result.target}, for {ranges}"]
    lines += [f"  {line}" for line in (tally(result), *result.notes)]
    if result.partial:
        lines.append("  Partial: the search was interrupted.")
    if not result.onsets and result.diagnosis:
        lines.append(f"  {result.diagnosis}")
    for onset in result.onsets:
        lines += ["", f"{onset_title(onset)}. {onset_extent(result, onset)}"]
        lines += [f"  {line}" for line in of_audit(onset.result).splitlines()]
    return "\n".join(lines)


def exploration_sentence(result: ExplorationRecord) -> str:
    if result.onsets:
        return f"{result.sampler} fails at {stated(result.onsets[0].parameters)}."
    if result.passed:
        return f"{result.sampler} matches {result.target} at the points tried."
    return f"{result.sampler} could not be judged over its ranges."


def tally(result: ExplorationRecord) -> str:
    counts = Counter(point.verdict for point in result.points)
    return (
        f"Points tried: {len(result.points):,}, of which {counts['pass']:,} passed, "
        f"{counts['fail']:,} failed and {counts['inconclusive']:,} are undecided. A pass covers "
        f"the points tried, with at least {result.settings['n']:,} draws each, and nothing between."
    )


def onset_title(onset: OnsetRecord) -> str:
    return f"Onset at {stated(onset.parameters)}: {', '.join(onset.kinds)}"


def onset_extent(result: ExplorationRecord, onset: OnsetRecord) -> str:
    spans = (_span(name, result.ranges[name], values) for name, values in onset.extent.items())
    return f"The points that fail with it have {', '.join(spans)}."


def point_rows(result: ExplorationRecord) -> tuple[list[dict[str, Any]], tuple[str, ...]]:
    """A column of ours gives way to a parameter of the same name."""
    columns = (*result.ranges, *(name + "_" * (name in result.ranges) for name in _COLUMNS))
    rows = [
        (
            *one.parameters.values(),
            *(one.verdict, one.n, ", ".join(one.kinds), one.confirmed, one.p_value, one.message),
        )
        for one in result.points
    ]
    return [dict(zip(columns, row, strict=True)) for row in rows], columns


def _span(name: str, kind: Range, values: list[Any]) -> str:
    texts = list(dict.fromkeys(map(shown, values)))
    if len(texts) == 1:
        return f"{name}={texts[0]}"
    if kind.scale == "choices":
        return f"{name} in [{', '.join(texts)}]"
    return f"{name} from {texts[0]} to {texts[1]}"
