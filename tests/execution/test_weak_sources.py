import math

import numpy as np
import pytest
from scipy import special

from rvaudit import audit
from rvaudit.generators import resolve_generator
from rvaudit.generators.enumeration import values_of

N = 2**16


def exponential(rng, n):
    return -np.log1p(-rng.random(n))


def box_muller(rng, n):
    u = rng.random((n, 2))
    return np.sqrt(-2 * np.log1p(-u[:, 0])) * np.sin(2 * np.pi * u[:, 1])


@pytest.mark.parametrize(("generator", "size"), [("grid(bits=16)", 2**16), ("msvc", 2**15)])
def test_a_small_source_gives_the_exact_law(generator, size):
    result = audit(exponential, "expon()", generators=generator, n=N)
    predicted = result.bias.set_index("quantity").predicted
    # The mean of -log(k / size) for k from 1 to size.
    mean = math.log(size) - special.gammaln(size + 1) / size
    assert predicted["mean"] == pytest.approx(mean - 1, rel=1e-6)
    assert predicted["KS distance"] == pytest.approx(1 / size, rel=0.02)
    assert predicted.notna().all() and f"{math.log(size):.6g}" in result.notes[-1]


@pytest.mark.parametrize(
    "sampler",
    [
        lambda r, n: -np.log1p(-r.random(2 * n)[::2]),
        lambda r, n: np.sort(exponential(r, n)),
        lambda r, n: r.exponential(size=n),
    ],
)
def test_nothing_is_predicted_unless_each_draw_has_one_uniform(sampler):
    assert audit(sampler, "expon()", generators="grid(bits=12)", n=4096).bias.predicted.isna().all()


@pytest.mark.parametrize(
    "spec", ["lcg(a=5, c=3, m=64)", "lcg(a=3, c=0, m=31)", "lcg(a=5, c=0, m=64)", "grid(points=10)"]
)
def test_the_values_fed_are_those_that_the_source_gives(spec):
    source = resolve_generator(spec)
    given = {
        u for seed in range(20) for u in source.stream(np.random.SeedSequence(seed)).random(99)
    }
    values = values_of(source)
    assert sorted(given) == values.stream(0).random(values.count).tolist()


def test_a_sampler_that_reads_words_is_told_that_it_missed_the_grid():
    result = audit(lambda r, n: r.normal(size=n), "norm()", generators="grid(bits=16)", n=N)
    assert result.passed and "whole words" in str(result) and "never met the grid" in str(result)
    assert "words" not in str(audit(box_muller, "norm()", generators="grid(bits=16)", n=4096))


def test_a_sound_source_costs_no_further_call():
    def calls(generator):
        sizes = []
        audit(
            lambda r, n: (sizes.append(n), r.random(n))[1], "uniform()", generators=generator, n=N
        )
        return sum(sizes)

    assert calls("grid(bits=16)") - calls("pcg64") >= 2**16
    assert calls("dithered(bits=16)") == calls("pcg64")


def test_a_generator_that_is_blamed_is_explained_on_a_line_of_its_own():
    kinds = {"lcg(a=131, c=0, m=2**35)": "lattice", "msvc": "grid", "randu": "lattice"}
    result = audit(box_muller, "norm()", generators=["pcg64", *kinds], n=2**21)
    assert result.blame == "generator"
    assert {run.generator: run.cause.kind for run in result.runs[1:]} == kinds
    assert [line.split(":")[0] for line in result.diagnosis.split("\n")[1:]] == [
        f"On {name}" for name in kinds
    ]


def test_a_uniform_of_zero_is_the_samplers_fault():
    result = audit(
        lambda r, n: -np.log(r.random(n)), "expon()", generators=["pcg64", "grid(bits=12)"], n=N
    )
    assert (result.blame, result.runs[1].cause.kind) == ("sampler", "invalid values")
    assert "a uniform of 0" in result.diagnosis
