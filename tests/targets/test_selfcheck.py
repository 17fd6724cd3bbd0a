"""A faulty reference is reported, and the sampler is never blamed for it."""

import numpy as np
import pytest
from scipy import special, stats

from rvaudit import Target, audit


def normal(rng, n):
    return rng.standard_normal(n)


def normal_with_cdf(cdf):
    methods = {
        "_pdf": lambda _, x: np.exp(-x * x / 2) / np.sqrt(2 * np.pi),
        "_cdf": lambda _, x: cdf(x),
    }
    return type("faulty", (stats.rv_continuous,), methods)(name="faulty")()


BROKEN = {
    "another law's CDF": normal_with_cdf(lambda x: special.ndtr(x / 1.02)),
    "a bump": normal_with_cdf(lambda x: special.ndtr(x) + 0.01 * (np.abs(x) < 0.5)),
    "not monotone": Target.from_cdf(
        lambda x: special.ndtr(x) + 0.02 * np.sin(40 * x) * np.exp(-x * x)
    ),
    "above 1": Target.from_cdf(lambda x: 1.05 * special.ndtr(x)),
    "short of 1": Target.from_cdf(lambda x: 0.95 * special.ndtr(x)),
    "NaN": Target.from_cdf(lambda x: np.where(x > 0.5, np.nan, special.ndtr(x))),
}
BAD_TAIL = {
    "jumps to 1": normal_with_cdf(lambda x: np.where(x > 3.5, 1.0, special.ndtr(x))),
    "collapses to 0": normal_with_cdf(lambda x: np.where(x > 4, 0.0, special.ndtr(x))),
    "NaN": normal_with_cdf(lambda x: np.where(x < -3.5, np.nan, special.ndtr(x))),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_cdf_is_inconclusive(name):
    result = audit(normal, BROKEN[name], n=2**20)
    assert result.verdict == "inconclusive", result
    assert "reference" in result.diagnosis


@pytest.mark.parametrize("name", BAD_TAIL)
def test_a_bad_tail_is_set_aside_and_the_rest_is_judged(name):
    result = audit(normal, BAD_TAIL[name], n=2**20)
    assert result.passed, result
    assert [finding.check for finding in result.warnings] == ["reference"]
    assert audit(lambda rng, n: rng.normal(0.1, 1, n), BAD_TAIL[name], n=2**20).verdict == "fail"


def test_scipys_von_mises_is_doubted_but_nan_still_fails():
    law = stats.vonmises(1, loc=2)
    result = audit(lambda rng, n: law.rvs(n, random_state=rng), law, n=2**18)
    assert result.verdict == "inconclusive" and "leaves [0, 1]" in result.diagnosis
    assert audit(lambda rng, n: np.full(n, np.nan), law, n=100).verdict == "fail"


@pytest.mark.parametrize("mean", [1, 3, 7.5])
@pytest.mark.parametrize("step", [2, 3, 10])
def test_a_law_that_is_flat_beside_its_median_is_trusted(mean, step):
    target = Target.from_pmf(lambda k: stats.poisson.pmf(k / step, mean))
    assert audit(lambda rng, n: step * rng.poisson(mean, n), target, n=10_000).passed
