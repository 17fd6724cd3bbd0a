"""The form in which a run stores the data of its figures."""

import math
from typing import Any

import numpy as np


def listed(values: Any, digits: int = 6) -> list[float | None]:
    """JSON-ready, with None for what is not finite."""
    return [
        float(f"{x:.{digits}g}") if math.isfinite(x) else None
        for x in np.asarray(values, float).tolist()
    ]
