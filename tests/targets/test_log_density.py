import math

import numpy as np
import pytest
from scipy import stats

from rvaudit import Target, audit
from rvaudit.errors import InputError

LEVELS = np.array([1e-6, 0.01, 0.5, 0.99])


@pytest.mark.parametrize("constant", [0, -5000, 1e5])
@pytest.mark.parametrize(
    "law",
    [stats.norm(3e7, 1e-3), stats.gamma(0.3), stats.cauchy(), stats.uniform(2, 3), stats.pareto(2)],
    ids=lambda law: law.dist.name,
)
def test_the_cdf_is_found_without_the_constant_or_the_support(law, constant):
    target = Target.from_log_density(lambda x: law.logpdf(x) + constant)
    assert target.cdf(law.ppf(LEVELS)) == pytest.approx(law.cdf(law.ppf(LEVELS)), rel=1e-4)


def test_far_modes_are_weighed():
    def two(x):
        return np.logaddexp(stats.norm.logpdf(x), math.log(3) + stats.norm.logpdf(x, 5e4, 0.01))

    assert Target.from_log_density(two).cdf(100) == pytest.approx(0.25)


@pytest.mark.parametrize(
    "log_density",
    [
        lambda x: math.log(x) - x if x > 0 else -math.inf,
        lambda x: stats.gamma.logpdf(x, 2).astype("f4"),
    ],
    ids=["scalars", "float32"],
)
def test_an_audit_against_it(log_density):
    target = Target.from_log_density(log_density)
    assert audit(stats.gamma(2), target, n=2**15).passed
    assert audit(stats.gamma(2.1), target, n=2**15).verdict == "fail"


@pytest.mark.parametrize(
    ("log_density", "words"),
    [(lambda x: 0 * x - np.inf, "nowhere finite"), (lambda x: -np.log1p(abs(x)), "not integrable")],
)
def test_what_is_no_law_is_refused(log_density, words):
    with pytest.raises(InputError, match=words):
        Target.from_log_density(log_density)
