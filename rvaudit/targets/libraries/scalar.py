"""A library's law of one number as a target, worked out from its `log_prob` alone."""

import numpy as np

from rvaudit.errors import InputError
from rvaudit.targets.base import Target
from rvaudit.targets.libraries.law import LibraryLaw
from rvaudit.targets.log_density import LogDensityTarget
from rvaudit.targets.tables import SummedTarget


def scalar_target(law: LibraryLaw) -> Target:
    if shape := law.batch_shape + law.event_shape:
        raise InputError(
            f"target={law.name} has draws of shape {shape}, but this needs a law of one number. "
            "Give one coordinate and its marginal law."
        )
    support = float(law.bounds[0]), float(law.bounds[1])
    if law.discrete:
        return SummedTarget(lambda x: np.exp(law.log_prob(x)), support, law.name)
    return LogDensityTarget(law.log_prob, support, (), law.name)
