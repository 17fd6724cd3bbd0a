"""Column names in the comment above the data, where np.savetxt and gnuplot put them."""

import numpy as np
from scipy import stats

from rvaudit.inputs.data.lines import Line, is_comment
from rvaudit.inputs.data.request import Request, shown
from rvaudit.inputs.data.separators import split
from rvaudit.inputs.data.tables import Row, Table
from rvaudit.inputs.data.tokens import canonical, is_value

_BY_CHANCE = 1e-6


def names_in_comment(
    head: list[Line], rows: list[Row], table: Table, separator: str, request: Request
) -> list[str] | None:
    """A remark may have as many words as a line has values, so the words alone prove nothing."""
    above = [line for line in head if line[0] < table.first_line]
    if not above or not is_comment(above[-1][1]):
        return None
    number, text = above[-1][0], above[-1][1].strip().lstrip("#").strip()
    width = len(table.numeric)
    splits = (split(text, mark, number) for mark in (separator, ",", "\t", " "))
    names = next(([name.strip() for name in cells] for cells in splits if len(cells) == width), [])
    if not names or any(map(is_value, names)):
        return None
    if request.columns or request.width or table.counted or _columns_differ(rows, width):
        if width > 1:
            request.note(f"Line {number} was taken as the header: {shown(text)}.")
        return names
    return None


@np.errstate(all="ignore")
def _columns_differ(rows: list[Row], width: int) -> bool:
    """Whether the columns are plainly not one sample: they differ in law, or move together."""
    numbers = [
        [float(canonical(cell) or canonical(cell, ",") or "nan") for cell in cells[:20]]
        for _, cells in rows
        if len(cells) == width > 1
    ]
    values = np.array([row for row in numbers if np.isfinite(row).all()])
    if len(values) < 5:
        return False
    first, *others = values.T
    bound = _BY_CHANCE / len(others)
    return any(
        stats.ks_2samp(first, other, method="asymp").pvalue < bound
        or (np.ptp(first) and np.ptp(other) and stats.kendalltau(first, other).pvalue < bound)
        for other in others
    )
