"""The density (3/4) sqrt|x| on [-1, 1], by inversion.

The CDF is (1 + sgn(x) |x|**(3/2)) / 2, so the quantile is sgn(2U - 1) |2U - 1|**(2/3). Its slope
is infinite at the median, where the density is 0: 53-bit uniforms give no draw within 3.6e-11 of
0 but 0 itself.
"""

from typing import Any

import numpy as np

from rvaudit.samplers.base import InversionSampler


class Cusp(InversionSampler):
    """Density (3/4) sqrt|x| on [-1, 1], by inversion.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = Cusp()
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    @property
    def target(self) -> Any:
        from rvaudit.targets import Target

        return Target.from_density(
            lambda x: 0.75 * np.sqrt(np.abs(x)), (-1, 1), points=[0], name="cusp"
        )

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        centred = 2 * u - 1
        return np.copysign(np.cbrt(centred * centred), centred)

    def __repr__(self) -> str:
        return self._describe()
