"""Draws from a proposal with their importance weights."""

from typing import Any

import numpy as np

from rvaudit.errors import InputError, SamplerError
from rvaudit.samplers.scipy_law import ScipyLaw, is_distribution


class Weighting:
    def __init__(self, target: Any, proposal: Any) -> None:
        self.proposal = ScipyLaw("proposal", proposal)
        if not (is_distribution(target) or callable(target)):
            raise InputError(
                f"target={target!r} cannot be used. Give a SciPy distribution or a log density."
            )
        self.log_density = (
            ScipyLaw("target", target).log_density if is_distribution(target) else target
        )

    def draw(self, rng: np.random.Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
        """The draws, and the logarithms of their weights."""
        x = self.proposal.draw(rng, n)
        logs = self.log_density(x) - self.proposal.log_density(x)
        if not np.isfinite(logs.max()):
            raise SamplerError(
                f"The largest log weight of {n} draws from {self.proposal} is {logs.max()}. "
                "Use a proposal that covers the target, and a log density that is never NaN."
            )
        return x, logs
