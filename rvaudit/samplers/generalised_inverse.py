"""Any law, by the generalised inverse of its CDF: inf{x : F(x) >= U}.

A jump of F is an atom, which a whole stretch of U gives; a flat is a gap, which none gives. The
test F(x) >= U handles both, where solving F(x) = U has no root or many. Bisection runs to the last
float, so atoms are hit exactly, at about 45 CDF calls a draw. Large atoms cost none.
"""

from typing import Any

import numpy as np

from rvaudit.samplers.cdf_table import Brackets, CdfSearch
from rvaudit.targets.base import Support


class GeneralisedInverse(CdfSearch):
    """Any CDF, with flats and jumps, by its generalised inverse.

    `cdf` is a law, or a right-continuous function that is called only within `support`.

    Examples
    --------
    >>> rainfall = GeneralisedInverse(lambda x: 1 - 0.3 * np.exp(-x), support=(0, np.inf))
    >>> rainfall.quantile([0.5, 0.85]).round(4).tolist()
    [0.0, 0.6931]
    """

    def __init__(self, cdf: Any, *, support: Support | None = None) -> None:
        super().__init__(cdf, support)

    def _solve(self, brackets: Brackets) -> np.ndarray:
        return self._bisect(brackets)

    def __repr__(self) -> str:
        return f"GeneralisedInverse({self.target})"
