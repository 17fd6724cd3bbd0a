"""Reference samplers. Each is called as ``sampler(rng, n)`` and knows its `target`."""

from rvaudit.samplers.adaptive_rejection import AdaptiveRejection as AdaptiveRejection
from rvaudit.samplers.antithetic import Antithetic as Antithetic
from rvaudit.samplers.ball_rejection import BallRejection as BallRejection
from rvaudit.samplers.base import InversionSampler as InversionSampler
from rvaudit.samplers.base import Sampler as Sampler
from rvaudit.samplers.beta import Beta as Beta
from rvaudit.samplers.box_muller import BoxMuller as BoxMuller
from rvaudit.samplers.cauchy import Cauchy as Cauchy
from rvaudit.samplers.conditional_chain import ConditionalChain as ConditionalChain
from rvaudit.samplers.cusp import Cusp as Cusp
from rvaudit.samplers.discrete_table import DiscreteTable as DiscreteTable
from rvaudit.samplers.exponential import Exponential as Exponential
from rvaudit.samplers.exponential_beyond import ExponentialBeyond as ExponentialBeyond
from rvaudit.samplers.gamma import Gamma as Gamma
from rvaudit.samplers.gaussian_copula import GaussianCopula as GaussianCopula
from rvaudit.samplers.generalised_inverse import GeneralisedInverse as GeneralisedInverse
from rvaudit.samplers.half_normal import HalfNormal as HalfNormal
from rvaudit.samplers.mixture import Mixture as Mixture
from rvaudit.samplers.multivariate_normal import MultivariateNormal as MultivariateNormal
from rvaudit.samplers.multivariate_t import MultivariateT as MultivariateT
from rvaudit.samplers.normal import Normal as Normal
from rvaudit.samplers.numerical_inversion import NumericalInversion as NumericalInversion
from rvaudit.samplers.pareto import Pareto as Pareto
from rvaudit.samplers.piecewise import Piecewise as Piecewise
from rvaudit.samplers.poisson import Poisson as Poisson
from rvaudit.samplers.power_law import PowerLaw as PowerLaw
from rvaudit.samplers.power_quantile import PowerQuantile as PowerQuantile
from rvaudit.samplers.ratio_of_uniforms import RatioOfUniforms as RatioOfUniforms
from rvaudit.samplers.rejection import Rejection as Rejection
from rvaudit.samplers.resampling import Resampling as Resampling
from rvaudit.samplers.student_t import StudentT as StudentT
from rvaudit.samplers.truncated_normal import TruncatedNormal as TruncatedNormal


def describe_samplers() -> dict[str, str]:
    """The first line of the docstring of each sampler imported above, by name."""
    return {
        name: (member.__doc__ or "").partition("\n")[0].removesuffix(".")
        for name, member in globals().items()
        if isinstance(member, type)
        and issubclass(member, Sampler)
        and member not in (Sampler, InversionSampler)
    }
