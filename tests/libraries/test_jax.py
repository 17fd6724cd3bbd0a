"""JAX's functions and NumPyro's distributions, as they are."""

import jax
import numpy as np
import pytest
from jax import numpy as jnp
from numpyro import distributions as dist
from scipy import stats

from rvaudit import audit
from rvaudit.adapters import from_jax
from rvaudit.targets import as_target
from rvaudit.targets.resolve import as_vector_target

N = 2**15
TWO = dist.Categorical(jnp.array([0.25, 0.75]))
SHIFTED = dist.transforms.AffineTransform(2.0, 3.0)


@pytest.mark.parametrize(
    ("law", "same"),
    [
        (dist.Gamma(0.125, 2), stats.gamma(0.125, scale=0.5)),
        (dist.LogNormal(0.0, 2.0), stats.lognorm(2)),
        (dist.Pareto(1.0, 3.0), stats.pareto(3)),
        (dist.TruncatedNormal(low=-1.0, high=2.0), stats.truncnorm(-1, 2)),
        (dist.TransformedDistribution(dist.Beta(2.0, 2.0), SHIFTED), stats.beta(2, 2, 2, 3)),
        (dist.Binomial(jnp.array(2**27), 2.0**-22), stats.binom(2**27, 2**-22)),
        (dist.DiscreteUniform(-2, 10**9), stats.randint(-2, 10**9 + 1)),
        (dist.BetaNegativeBinomial(3.0, 2.0, 4.0), stats.betanbinom(4, 2, 3)),
    ],
    ids=lambda law: type(law).__name__,
)
def test_the_reference_is_scipys_law(law, same):
    x, target = same.ppf([0.01, 0.3, 0.5, 0.9, 0.99]), as_target(law)
    assert target.cdf(x) == pytest.approx(same.cdf(x), rel=1e-5)


def test_a_python_number_is_rounded_as_the_sampler_rounds_it():
    assert as_target(dist.Uniform(0.1, 0.3)).support == (np.float32(0.1), np.float32(0.3))


def test_weights_as_many_as_the_batch_are_not_taken_for_it():
    means = np.array([[0.0, 3.0], [1.0, 5.0]])
    batch = as_vector_target(dist.MixtureSameFamily(TWO, dist.Normal(jnp.array(means), 1.0)))
    expected = stats.norm.cdf(2, means) @ [0.25, 0.75]
    assert [law.cdf(2.0) for law in batch.marginals] == pytest.approx(expected)


def test_a_hurdle_is_an_atom():
    target = as_target(dist.HurdleGamma(0.25, 2.0, 1.0))
    assert target.cdf([0, 1]) == pytest.approx([0.25, 0.25 + 0.75 * stats.gamma.cdf(1, 2)])


@pytest.mark.parametrize(
    "law",
    [
        dist.Normal(1.0, 2.0),
        dist.Categorical(jnp.array([0.2, 0.0, 0.8])),
    ],
    ids=lambda law: type(law).__name__,
)
def test_a_right_law_passes_and_jax_is_left_as_it_was(law):
    result = audit(law, n=N)
    assert result.passed and not result.warnings, result
    assert jnp.zeros(1).dtype == jnp.float32 and not jax.config.jax_enable_x64


def test_a_subclass_whose_sample_is_wrong_fails():
    class Shifted(dist.Normal):
        def sample(self, key, sample_shape=()):
            return super().sample(key, sample_shape) + 0.1

    assert audit(Shifted(1.0, 2.0), n=N).runs[0].cause.kind == "location"


def test_a_function_gets_few_sizes_and_never_the_same_key():
    calls = []

    def draw(key, n):
        calls.append((n, tuple(jax.random.key_data(key).tolist())))
        return jax.random.normal(key, (n,))

    assert audit(from_jax(draw), "norm()", n=N).passed
    sizes, keys = zip(*calls[1:], strict=True)  # the first call is made twice
    assert len(set(sizes)) <= 3 and len(set(keys)) == len(keys)


def test_the_bfloat16_normal_is_a_grid_and_a_rounded_normal_is_not():
    own = audit(from_jax(lambda key, n: jax.random.normal(key, (n,), jnp.bfloat16)), "norm()", n=N)
    assert own.runs[0].cause.kind == "grid" and "128 values" in own.diagnosis
    rounded = from_jax(lambda key, n: jax.random.normal(key, (n,)).astype(jnp.bfloat16))
    assert audit(rounded, "norm()", n=N).passed
