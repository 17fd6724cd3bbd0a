import pickle
import subprocess
import sys

import numpy as np
import pytest

from rvaudit.errors import InputError
from rvaudit.generators import describe_generators, make_rng, resolve_generator

FAMILIES = {"lcg": "(131, 0, 2**35)", "grid": "(8)", "dithered": "(points=10)", "power": "(0.5)"}


@pytest.mark.parametrize("name", describe_generators())
def test_sources_survive_naming_and_pickling_and_keep_to_their_extremes(name):
    source = resolve_generator(name + FAMILIES.get(name, ""))
    assert resolve_generator(source.name) == pickle.loads(pickle.dumps(source)) == source
    values = source.stream(np.random.SeedSequence(0)).random(1000)
    assert 0 <= source.extremes[0] <= values.min() < values.max() <= source.extremes[1] < 1


def test_pcg64_is_numpys_default():
    assert make_rng("PCG64", 7).random() == np.random.default_rng(7).random()


def test_sound_generators_do_not_import_numba():
    code = (
        "import sys; from rvaudit.generators import *; make_rng('philox', 0);"
        "resolve_generator('randu').extremes; sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("spec", "seed", "message"),
    [
        ("rando", 0, "Did you mean 'randu'"),
        ("randu(3)", 0, "takes no arguments"),
        ("grid", 0, "exactly one"),
        ("grid(bits=54)", 0, "bits=54"),
        ("grid(bit=4)", 0, "unexpected keyword"),
        ("dithered(bits=40, dither_bits=40)", 0, "dither_bits=40"),
        ("lcg(a=5, m=16)", 0, "missing"),
        ("lcg(a=5, c=1, m=2**65)", 0, "m="),
        ("lcg(a=2, c=1, m=2**32)", 0, "every seed"),
        ("power(p=0)", 0, "p=0"),
        (3, 0, "generator=3"),
        ("pcg64", -1, "seed=-1"),
        ("randu", None, "seed=None"),
    ],
)
def test_bad_input(spec, seed, message):
    with pytest.raises(InputError, match=message):
        make_rng(spec, seed)
