import numpy as np
import pytest
from scipy import stats

from rvaudit.generators import make_rng, resolve_generator


def test_grid_is_the_leading_bits_of_sfc64():
    expected = np.floor(make_rng("sfc64", 3).random(1000) * 4096) / 4096
    assert np.array_equal(make_rng("grid(bits=12)", 3).random(1000), expected)


@pytest.mark.parametrize(
    ("spec", "points"),
    [("grid(points=10)", 10), ("grid(bits=3)", 8), ("dithered(points=3, dither_bits=2)", 12)],
)
def test_grids_fill_their_points_evenly(spec, points):
    values, counts = np.unique(make_rng(spec, 0).random(20_000), return_counts=True)
    source = resolve_generator(spec)
    assert np.array_equal(values, np.arange(points) / points)
    assert stats.chisquare(counts).pvalue > 1e-6
    assert (source.points, source.extremes, source.sound) == (points, (0, values[-1]), False)


@pytest.mark.parametrize(
    ("spec", "p"),
    [
        ("dithered(bits=2)", 1),
        ("dithered(points=3)", 1),
        *[(f"power({p})", p) for p in (0.5, 2, 3)],
    ],
)
def test_continuous_sources_have_their_law(spec, p):
    values = make_rng(spec, 0).random(50_000)
    assert stats.kstest(values, stats.powerlaw(p).cdf).pvalue > 1e-6
    assert len(np.unique(values)) == len(values)
    assert resolve_generator(spec).sound == (p == 1)


def test_power_never_rounds_up_to_one():
    assert make_rng("power(p=1e18)", 0).random(100).max() < 1
