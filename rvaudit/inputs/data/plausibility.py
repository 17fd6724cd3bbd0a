"""Asks the target whether a second reading of a file is worth a question. It never judges."""

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.targets import Target

#: A draw that is likelier than this cannot fail an audit alone, so it is safe to keep.
_RAREST = 1e-6
_QUARTILES = np.array([0.25, 0.5, 0.75])
_SLACK = 0.15
#: With fewer values, their quartiles may suit a factor by chance.
_FEWEST = 10


@np.errstate(all="ignore")
def is_implausible(integer: float, law: Target | None) -> bool:
    if law is None:
        return False
    below, above = law.cdf(np.array([integer - 0.5, integer + 0.5]) - law.shift)
    return bool(above - below < _RAREST)


@np.errstate(all="ignore")
def fits_only_if_scaled(values: Array, factor: float, law: Target | None) -> bool:
    if law is None or np.isfinite(values).sum() < _FEWEST:
        return False
    found = np.quantile(values[np.isfinite(values)].astype(float), _QUARTILES)
    low, high = (law.ppf(_QUARTILES + slack) + float(law.shift) for slack in (-_SLACK, _SLACK))
    as_is, scaled = (np.all((low <= x) & (x <= high)) for x in (found, found * factor))
    return bool(scaled and not as_is)
