import numpy as np
import pytest
from scipy import stats

import rvaudit
from rvaudit import InputError, SamplerError, Target, assert_distribution, audit, audit_sample
from rvaudit.execution.plan import TASK_SIZE, plan_tasks
from rvaudit.samplers import Exponential, Rejection

SMALL = 2**16


def normal(rng, n):
    return rng.standard_normal(n)


def failed_checks(result):
    return {finding.check for finding in result.failures}


def test_a_grid_fails_and_dithering_mends_it():
    result = audit(
        Exponential(), stats.expon(), generators=["pcg64", "dithered(bits=12)", "grid(bits=12)"]
    )
    assert [run.verdict for run in result.runs] == ["pass", "pass", "fail"]
    assert {finding.generator for finding in result.failures} == {"grid(bits=12)"}
    assert result.blame == "generator"


def test_the_bias_of_a_small_envelope_is_measured():
    sampler = Rejection(stats.beta(2, 1), stats.uniform(), 1, on_violation="ignore")
    result = audit(sampler, stats.beta(2, 1))
    bias = result.bias.set_index("quantity")
    assert (result.verdict, result.blame) == ("fail", "sampler")
    for quantity, true in [("KS distance", 1 / 9), ("mean", -1 / 18)]:
        assert true - 0.005 < bias.low[quantity] < true < bias.high[quantity] < true + 0.005


def test_a_weak_generator_alone_cannot_settle_the_blame():
    result = audit(Exponential(), stats.expon(), generators="grid(bits=6)", n=SMALL)
    assert (result.verdict, result.blame) == ("fail", "")
    assert "pcg64" in result.diagnosis


def with_first(value):
    return lambda rng, n: np.r_[value, rng.exponential(size=n - 1)]


@pytest.mark.parametrize(
    ("sampler", "target", "check"),
    [
        (with_first(np.nan), stats.expon(), "validity"),
        (with_first(np.inf), stats.expon(), "validity"),
        (with_first(-1e-9), stats.expon(), "validity"),
        (lambda rng, n: np.full(n, np.nan), stats.expon(), "validity"),
        (lambda rng, n: rng.integers(0, 3, n), Target.from_pmf([1, 0, 1]), "validity"),
        (lambda rng, n: rng.poisson(3, n) + 0.001, stats.poisson(3), "validity"),
        (lambda rng, n: rng.normal(0.05, 1, n), stats.norm(), "ks"),
        (lambda rng, n: rng.normal(0, 1.03, n), stats.Normal(), "moments"),
        (lambda rng, n: rng.normal(size=n).clip(-3), stats.norm(), "tail"),
        (lambda rng, n: rng.standard_t(20, n), stats.norm(), "tail"),
        (lambda rng, n: rng.normal(size=n).round(1), stats.norm(), "chi-square"),
        (lambda rng, n: rng.normal(rng.normal(0, 0.1), 1, n), stats.norm(), "spread"),
        (lambda rng, n: np.random.default_rng(1).normal(size=n), stats.norm(), "spread"),
    ],
)
def test_each_check_catches_its_fault(sampler, target, check):
    assert check in failed_checks(audit(sampler, target, n=SMALL))


def test_the_same_inputs_give_the_same_result_and_another_seed_does_not():
    first, again, other = (audit(normal, "norm()", n=SMALL, seed=seed) for seed in (5, 5, 6))
    assert first == again
    assert first.runs != other.runs
    assert first.passed and first.diagnosis == "" and not first.warnings


def test_a_sampler_that_ignores_rng_is_warned_of():
    own = np.random.default_rng(0)
    result = audit(lambda rng, n: own.random(n), "uniform()", n=SMALL)
    assert result.passed
    assert [finding.check for finding in result.warnings] == ["replay"]


@pytest.mark.parametrize(("n", "seeds"), [(17, 16), (1000, 7), (3 * TASK_SIZE + 5, 2)])
def test_tasks_cover_the_run_once_on_distinct_seeds(n, seeds):
    tasks = list(plan_tasks(n, seeds))
    assert [task.start.in_run for task in tasks] == list(
        np.cumsum([0] + [t.size for t in tasks[:-1]])
    )
    assert sum(task.size for task in tasks) == n
    assert len({task.seed_sequence(0).spawn_key for task in tasks}) == len(tasks)


def test_an_assertion_stops_early_and_says_how_to_replay():
    with pytest.raises(AssertionError, match=r"(?s)FAIL.* 262,144 draws.*cause.*Replay: .*seed"):
        assert_distribution(normal, stats.norm(1))
    assert assert_distribution(normal, stats.norm(), n=SMALL).passed


def test_existing_draws_are_judged_and_left_unchanged():
    draws = np.random.default_rng(0).exponential(size=300_001)
    copy = draws.copy()
    assert audit_sample(draws, stats.expon()).runs[0].n == len(draws)
    assert audit_sample(draws.tolist(), stats.expon()).passed
    assert not audit_sample(draws, stats.expon(scale=1.05))
    assert (draws == copy).all()
    with pytest.raises(InputError, match="shape"):
        audit_sample([], stats.expon())


def test_a_list_of_integers_may_turn_to_floats_later():
    def rare_claim(rng, n):
        return [x if x > 7 else 7 for x in rng.exponential(size=n).tolist()]

    target = Target.from_cdf(lambda x: 1 - np.exp(-x), support=(7, np.inf))
    result = audit(rare_claim, target, n=SMALL)
    assert result.passed and not result.notes


@pytest.mark.parametrize(
    ("sampler", "words"),
    [
        (lambda rng, n: 1 / 0, "raised ZeroDivisionError"),
        (lambda rng, n: rng.random(n + 1), r"65 values.*n=64"),
        (lambda rng, n: rng.random((n, 2)), r"shape \(64, 2\)"),
        (lambda rng, n: rng.random(), "a single number"),
        (lambda rng, n: ["a"] * n, "strings"),
        (lambda rng, n: rng.random(n) * 1j, "complex"),
        (lambda rng, n: None, "None"),
        (lambda n: n, "cannot take two arguments"),
    ],
)
def test_a_broken_sampler_gets_a_clear_error(sampler, words):
    with pytest.raises(SamplerError, match=words):
        audit(sampler, stats.uniform(), n=SMALL)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n": 0}, "n=0"),
        ({"n": 1.5}, "n=1.5"),
        ({"n": 5}, "lower seeds"),
        ({"seeds": 0}, "seeds=0"),
        ({"alpha": 1}, "alpha=1"),
        ({"alpha": float("nan")}, "alpha=nan"),
        ({"seed": -1}, "seed=-1"),
        ({"generators": "pgc64"}, "Did you mean 'pcg64'"),
        ({"generators": []}, "empty"),
        ({"by_design": "luck"}, "antithetic"),
        ({"sedes": 3}, "Did you mean 'seeds'"),
    ],
)
def test_bad_options_get_a_clear_error(options, words):
    with pytest.raises(InputError, match=words):
        assert_distribution(normal, stats.norm(), **options)


def test_every_public_name_loads():
    assert all(getattr(rvaudit, name) is not None for name in rvaudit.__all__)
