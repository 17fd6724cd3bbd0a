"""The standard normal law by Box and Muller's transform.

Successive uniforms U, V give sqrt(-2 ln U) times cos(2 pi V) and sin(2 pi V), two independent
normals. U = 0 is read as 1, which moves the uniforms to (0, 1]. With b-bit uniforms no draw
exceeds sqrt(2 b ln 2), which is 8.57 for 53 bits. An LCG with a small multiplier ties V to a small
U and cuts off the tails (Neave's effect).
"""

from typing import Any

import numpy as np
from scipy import stats

from rvaudit.errors import InputError
from rvaudit.samplers.base import Sampler

_WAVES = {"both": (np.cos, np.sin), "sine": (np.sin,), "cosine": (np.cos,)}


class BoxMuller(Sampler):
    """Standard normal law from pairs of uniforms.

    `output` says which draws of each pair to keep: "both" (cosine first), "sine" or "cosine".

    Examples
    --------
    >>> import rvaudit
    >>> sampler = BoxMuller()
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, output: str = "both") -> None:
        if not isinstance(output, str) or output not in _WAVES:
            raise InputError(f"output={output!r} is unknown. Choose from: {', '.join(_WAVES)}.")
        self.output = output

    @property
    def target(self) -> Any:
        return stats.norm()

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        waves = _WAVES[self.output]
        u, v = rng.random((-(-n // len(waves)), 2)).T
        radius = np.sqrt(-2 * np.log(np.where(u == 0, 1, u)))
        angle = 2 * np.pi * v
        return np.column_stack([radius * wave(angle) for wave in waves]).ravel()[:n]

    def __repr__(self) -> str:
        return self._describe(output=self.output)
