import copy
import gc
import itertools
import pickle
import random

import numba
import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from rvaudit import audit
from rvaudit.errors import InputError
from rvaudit.generators import make_rng

SPECS = ["randu", "minstd", "java", "grid(points=1000)", "dithered(bits=12)", "power(p=3)"]


@pytest.mark.parametrize("spec", SPECS)
def test_copies_and_states_continue_the_stream(spec):
    rng = make_rng(spec, 1)
    rng.random(5)
    copies = [copy.deepcopy(rng), pickle.loads(pickle.dumps(rng)), make_rng(spec, 2)]
    copies[2].bit_generator.state = rng.bit_generator.state
    expected = rng.normal(size=9)
    assert all(np.array_equal(other.normal(size=9), expected) for other in copies)


@pytest.mark.parametrize("spec", ["pcg64", *SPECS])
def test_spawning_is_repeatable_and_leaves_the_seed_alone(spec):
    seed = np.random.SeedSequence(1)
    first, again = ([tuple(c.random(4)) for c in make_rng(spec, seed).spawn(3)] for _ in range(2))
    assert first == again
    assert len(set(first)) == 3
    assert seed.n_children_spawned == 0


def test_legacy_and_scipy_interfaces_run_on_the_source():
    legacy = np.random.RandomState(make_rng("grid(bits=2)", 0).bit_generator)
    gc.collect()
    rng = make_rng("grid(bits=2)", 0)
    for values in (
        legacy.random_sample(200),
        pickle.loads(pickle.dumps(legacy)).random_sample(200),
        stats.uniform().rvs(200, random_state=rng),
        stats.Uniform(a=0, b=1).sample(200, rng=rng),
    ):
        assert set(values) == {0, 0.25, 0.5, 0.75}


@pytest.mark.parametrize(
    ("spec", "radix", "width", "digits"),
    [
        ("msvc", 2**15, 32, 3),
        ("randu", 2**31, 64, 3),
        ("grid(bits=1)", 2, 64, 64),
        ("minstd", 2**31 - 1, 32, 2),
        ("grid(points=1000)", 1000, 64, 9),
        ("dithered(bits=12)", 2**64, 64, 1),
    ],
)
def test_words_are_the_leading_bits_of_successive_outputs(spec, radix, width, digits):
    rows = make_rng(spec, 1).bit_generator.random_raw((50, digits)).tolist()
    numerators = [sum(d * radix**i for i, d in enumerate(reversed(row))) for row in rows]
    words = make_rng(spec, 1).integers(2**width, size=50, dtype=f"uint{width}")
    assert words.tolist() == [(numerator << width) // radix**digits for numerator in numerators]


def test_float32_is_the_leading_24_bits():
    expected = np.floor(make_rng("ranqd1", 0).random(50) * 2**24) / 2**24
    assert np.array_equal(make_rng("ranqd1", 0).random(50, dtype=np.float32), expected)


@pytest.mark.parametrize("other", ["pcg64", "minstd"])
def test_a_foreign_state_is_refused(other):
    with pytest.raises(InputError, match="read from randu"):
        make_rng("randu", 1).bit_generator.state = make_rng(other, 1).bit_generator.state


def python_uniforms(seed):
    return iter(random.Random(seed).random, None)


@pytest.mark.parametrize("spec", [*SPECS, python_uniforms])
def test_scipy_can_make_children_of_the_same_source(spec):
    first, again, other = (qmc.Sobol(1, rng=make_rng(spec, seed)).random(8) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    seed = np.random.SeedSequence(3)
    child = np.random.Generator(type(make_rng(spec, 1).bit_generator)(seed))
    assert child.random() == make_rng(spec, seed).random()


def test_numba_draws_from_a_python_source():
    draw = numba.njit(lambda rng: rng.random())
    assert draw(make_rng(python_uniforms, 5)) == random.Random(5).random()


def test_a_fault_of_a_python_sources_child_is_reported():
    def few(seed):
        return itertools.islice(python_uniforms(seed), 10)

    with pytest.raises(InputError, match="it ran out"):
        audit(lambda rng, n: rng.spawn(1)[0].random(n), "uniform()", generators=few)
