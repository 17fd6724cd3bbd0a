import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

from rvaudit.errors import InputError
from rvaudit.generators import make_rng, resolve_generator


@pytest.mark.parametrize(
    ("name", "seed", "radix", "first", "last"),
    [
        ("randu", 1, 2**31, 65539, 1623524161),
        ("minstd", 1, 2**31 - 1, 16807, 1043618065),
        ("minstd48271", 1, 2**31 - 1, 48271, 399268537),
        ("ansi-c", 1, 2**31, 1103527590, 1910041713),
        ("ranqd1", 0, 2**32, 0x3C6EF35F, 2845218640),
        ("msvc", 1, 2**15, 41, 18796),
        ("drand48", 1, 2**48, 0.041630344771878214 * 2**48, 0.9283033290622527 * 2**48),
        ("java", 42, 2**53, 0.7275636800328681 * 2**53, 0.9949257705877734 * 2**53),
    ],
)
def test_check_values(name, seed, radix, first, last):
    assert make_rng(name, seed).bit_generator.random_raw(10_000)[[0, -1]].tolist() == [first, last]
    assert make_rng(name, seed).random(10_000)[[0, -1]].tolist() == [first / radix, last / radix]


MODULI = st.integers(3, 2**64) | st.integers(2**63, 2**64) | st.integers(2, 64).map(lambda b: 2**b)


@given(m=MODULI, a=st.integers(1, 2**64), c=st.integers(0, 2**64), seed=st.integers(0, 2**64))
@example(m=2**64 - 59, a=13891176665706064842, c=2**64 - 60, seed=1)
@example(m=2**64, a=6364136223846793005, c=1442695040888963407, seed=1)
@example(m=2**31 - 1, a=2**31 - 3, c=2**31 - 2, seed=1)
def test_any_lcg_matches_big_integers_and_is_never_stuck(m, a, c, seed):
    try:
        source = resolve_generator(f"lcg(a={a % m}, c={c % m}, m={m})")
    except InputError:
        assume(False)
    seed = np.random.SeedSequence(seed)
    states = source.stream(seed).bit_generator.random_raw(200).tolist()
    assert states[1:] == [(a * x + c) % m for x in states[:-1]]
    assert states[-1] != states[-2]
    doubles = source.stream(seed).random(200)
    assert doubles == pytest.approx([x / m for x in states], abs=2**-51, rel=0)
    assert source.extremes[0] <= doubles.min() <= doubles.max() <= source.extremes[1] < 1


def test_derived_seeds_avoid_fixed_points_and_even_states():
    for seed in np.random.SeedSequence(0).spawn(50):
        assert make_rng("randu", seed).bit_generator.random_raw() % 2 == 1
        assert len(set(make_rng("lcg(a=3, c=2, m=7)", seed).random(6))) == 6


def test_stuck_seeds():
    assert make_rng("minstd", 0).random() == make_rng("minstd", 1).random()
    with pytest.raises(InputError, match=r"seed=6 .* stuck"):
        make_rng("lcg(a=3, c=2, m=7)", 6)
