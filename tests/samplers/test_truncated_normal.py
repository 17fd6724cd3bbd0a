import numpy as np
import pytest
from scipy import stats

import rvaudit
from rvaudit.errors import InputError
from rvaudit.samplers import TruncatedNormal

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "sampler",
    [
        TruncatedNormal(-2),
        TruncatedNormal(0),
        TruncatedNormal(1e3),
        TruncatedNormal(1e6),
        TruncatedNormal(-1e4, "left", scale=2),
        TruncatedNormal(1, "left"),
        TruncatedNormal(-3, "left", loc=2, scale=0.5),
    ],
    ids=repr,
)
def test_passes_its_audit(sampler):
    rvaudit.assert_distribution(sampler, sampler.target, n=2**17)


@pytest.mark.parametrize(
    ("a", "acceptance"),
    [(-1, 0.841345), (0, 1 / 1.315489), (2, 0.933645), (5, 0.982777), (8, 0.992663), (1e200, 1)],
)
@pytest.mark.parametrize(("side", "sign"), [("right", 1), ("left", -1)])
def test_stated_and_measured_acceptance(a, acceptance, side, sign):
    sampler = TruncatedNormal(sign * a, side)
    assert sampler.acceptance == pytest.approx(acceptance, abs=1e-6)
    method = sampler._from_normals if a < 0 else sampler._from_exponentials
    kept = method(np.random.default_rng(0), 100_000)
    assert np.all(sign * kept >= a)
    assert stats.binomtest(len(kept), 100_000, acceptance).pvalue > 1e-6


def test_a_cut_at_zero_keeps_a_tiny_excess():
    draws = TruncatedNormal(0, loc=-1e100)(np.random.default_rng(0), 10_000)
    assert stats.kstest(draws * 1e100, "expon").pvalue > 1e-6


@pytest.mark.parametrize("options", [{"a": np.nan}, {"side": "up"}, {"scale": 0}])
def test_bad_input(options):
    with pytest.raises(InputError, match=f"{next(iter(options))}="):
        TruncatedNormal(**{"a": 1, **options})
