"""Reference samplers. Each is called as ``sampler(rng, n)`` and knows its `target`."""

from rvaudit.samplers.adaptive_rejection import AdaptiveRejection
from rvaudit.samplers.antithetic import Antithetic
from rvaudit.samplers.ball_rejection import BallRejection
from rvaudit.samplers.base import InversionSampler, Sampler
from rvaudit.samplers.beta import Beta
from rvaudit.samplers.box_muller import BoxMuller
from rvaudit.samplers.cauchy import Cauchy
from rvaudit.samplers.conditional_chain import ConditionalChain
from rvaudit.samplers.cusp import Cusp
from rvaudit.samplers.discrete_table import DiscreteTable
from rvaudit.samplers.exponential import Exponential
from rvaudit.samplers.exponential_beyond import ExponentialBeyond
from rvaudit.samplers.gamma import Gamma
from rvaudit.samplers.gaussian_copula import GaussianCopula
from rvaudit.samplers.generalised_inverse import GeneralisedInverse
from rvaudit.samplers.half_normal import HalfNormal
from rvaudit.samplers.mixture import Mixture
from rvaudit.samplers.multivariate_normal import MultivariateNormal
from rvaudit.samplers.multivariate_t import MultivariateT
from rvaudit.samplers.normal import Normal
from rvaudit.samplers.numerical_inversion import NumericalInversion
from rvaudit.samplers.pareto import Pareto
from rvaudit.samplers.piecewise import Piecewise
from rvaudit.samplers.poisson import Poisson
from rvaudit.samplers.power_law import PowerLaw
from rvaudit.samplers.power_quantile import PowerQuantile
from rvaudit.samplers.ratio_of_uniforms import RatioOfUniforms
from rvaudit.samplers.rejection import Rejection
from rvaudit.samplers.resampling import Resampling
from rvaudit.samplers.student_t import StudentT
from rvaudit.samplers.truncated_normal import TruncatedNormal

__all__ = [
    "AdaptiveRejection",
    "Antithetic",
    "BallRejection",
    "Beta",
    "BoxMuller",
    "Cauchy",
    "ConditionalChain",
    "Cusp",
    "DiscreteTable",
    "Exponential",
    "ExponentialBeyond",
    "Gamma",
    "GaussianCopula",
    "GeneralisedInverse",
    "HalfNormal",
    "InversionSampler",
    "Mixture",
    "MultivariateNormal",
    "MultivariateT",
    "Normal",
    "NumericalInversion",
    "Pareto",
    "Piecewise",
    "Poisson",
    "PowerLaw",
    "PowerQuantile",
    "RatioOfUniforms",
    "Rejection",
    "Resampling",
    "Sampler",
    "StudentT",
    "TruncatedNormal",
]


def describe_samplers() -> dict[str, str]:
    """The first line of the docstring of each sampler imported above, by name."""
    return {
        name: (member.__doc__ or "").partition("\n")[0].removesuffix(".")
        for name, member in globals().items()
        if isinstance(member, type)
        and issubclass(member, Sampler)
        and member not in (Sampler, InversionSampler)
    }
