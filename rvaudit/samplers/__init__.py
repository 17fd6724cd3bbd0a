"""Reference samplers. Each is called as ``sampler(rng, n)`` and knows its `target`."""

from rvaudit.samplers.base import InversionSampler as InversionSampler
from rvaudit.samplers.base import Sampler as Sampler
from rvaudit.samplers.box_muller import BoxMuller as BoxMuller
from rvaudit.samplers.cauchy import Cauchy as Cauchy
from rvaudit.samplers.discrete_table import DiscreteTable as DiscreteTable
from rvaudit.samplers.exponential import Exponential as Exponential
from rvaudit.samplers.normal import Normal as Normal
from rvaudit.samplers.power_law import PowerLaw as PowerLaw
from rvaudit.samplers.rejection import Rejection as Rejection


def describe_samplers() -> dict[str, str]:
    """The first line of the docstring of each sampler imported above, by name."""
    return {
        name: (member.__doc__ or "").partition("\n")[0].removesuffix(".")
        for name, member in globals().items()
        if isinstance(member, type)
        and issubclass(member, Sampler)
        and member not in (Sampler, InversionSampler)
    }
