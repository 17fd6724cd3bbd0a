"""The audits that users call."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rvaudit import session
from rvaudit.adapters import as_sampler
from rvaudit.calling import real_array
from rvaudit.engine.estimator import EstimatorSubject
from rvaudit.engine.rejection import RejectionSubject
from rvaudit.engine.result import Result
from rvaudit.engine.runner import run_subject
from rvaudit.engine.scalar import ScalarSubject
from rvaudit.engine.seeding import SeedingSubject
from rvaudit.engine.stored_draws import StoredDraws
from rvaudit.engine.subject import Subject
from rvaudit.engine.two_sample import TwoSampleSubject
from rvaudit.engine.uniform_source import UniformSource
from rvaudit.engine.vector import VectorSubject
from rvaudit.errors import InputError
from rvaudit.files import PathLike
from rvaudit.samplers import Rejection
from rvaudit.targets import as_target
from rvaudit.targets.precision import Precision
from rvaudit.targets.resolve import as_vector_target


def audit(
    sampler: Any,
    target: Any,
    *,
    n: int = 2**22,
    seeds: int = 16,
    generators: Any = "pcg64",
    alpha: float = 1e-6,
    seed: int = 0,
    tolerance: float | None = None,
    workers: int = 1,
    timeout: float | None = None,
    min_bits: int | None = None,
    by_design: str | Iterable[str] = (),
    checks: Iterable[Any] = (),
    scheduler: Any = None,
    checkpoint: PathLike | None = None,
    resume: bool = False,
) -> Result:
    """Audits `sampler(rng, n)` against `target`.

    Parameters
    ----------
    target
        A SciPy distribution of either API, a `Target`, a spec such as ``"gamma(a=2)"``, or a
        trusted sampler to compare with. A multivariate law takes draws of shape (n, d).
    n, seeds, seed
        `n` draws for each generator, spread over `seeds` streams that derive from `seed`.
    generators
        One source of uniforms or several, such as ``["pcg64", "randu", "grid(bits=16)"]``.
    alpha
        The most chance that a correct sampler has of failing the whole call.
    tolerance
        A pass must also prove a KS distance within this; else the verdict is "inconclusive".
    workers
        Local processes to share the draws; -1 for all cores. The result does not depend on it.
    timeout
        Runs the sampler in another process, and fails it if one call takes more seconds than
        this, crashes or exits.
    min_bits
        The effective bits below which draws fail: 28 for float64 and 20 for float32 by default.
    by_design
        Any of "antithetic", "ties" and "quasi-random": structure that is not a fault.
    checks
        Your own: functions from an array of draws to a p-value, or subclasses of `Check`.
    scheduler
        A Dask `Client`, or its scheduler's address, to draw on a cluster.
    checkpoint, resume
        A folder in which to save progress, and whether to go on from what it holds.

    Examples
    --------
    >>> audit(lambda rng, n: rng.exponential(1.1, n), "expon()", n=100_000).verdict
    'fail'
    """
    options = {name: value for name, value in locals().items() if name not in ("sampler", "target")}
    return run_subject(subject_for(sampler, target), options)


def assert_distribution(sampler: Any, target: Any, **options: Any) -> Result:
    """As `audit`, but raises AssertionError unless it passes. Stops early on a clear failure."""
    __tracebackhide__ = True
    around = session.active or session.Session({}, {})
    # A seed that the test states is kept, as that is how a failure is replayed.
    options = {"stop_early": True} | around.defaults | around.overrides | options
    result = run_subject(subject_for(sampler, target), options)
    around.results.append(result)
    if not result.passed:
        raise AssertionError(str(result))
    return result


def audit_sample(
    values: Any,
    target: Any,
    *,
    alpha: float = 1e-6,
    tolerance: float | None = None,
    min_bits: int | None = None,
    by_design: str | Iterable[str] = (),
    checks: Iterable[Any] = (),
) -> Result:
    """Audits draws that already exist, in the order in which they were drawn."""
    try:
        draws = real_array(values)
    except TypeError as error:
        raise InputError(f"values holds {error}. Give an array of draws.") from None
    subject = stored_subject(draws, target, "sample")
    options = {
        "alpha": alpha,
        "tolerance": tolerance,
        "min_bits": min_bits,
        "by_design": by_design,
        "checks": checks,
    }
    return run_subject(subject, options)


def audit_generator(generator: Any, **options: Any) -> Result:
    """Audits a source of uniforms itself, with birthday spacings beside the usual checks.

    `options` are those of `audit`; `seeds` is 4 unless given.
    """
    return run_subject(UniformSource(), options | {"generators": generator})


def audit_seeding(draw: Callable[[int, int], Any], target: Any, **options: Any) -> Result:
    """For `draw(seed, n)`: are the streams of nearby seeds related, or equal?

    `seeds` successive seeds (4,096) start at `seed`, and share `n` draws (16 each). Their
    negatives are tried too. The other `options` are those of `audit`.
    """
    return run_subject(SeedingSubject(draw, as_target(target)), options)


def audit_estimator(
    estimator: Callable[..., Any],
    truth: float | None = None,
    *,
    level: float = 0.95,
    **options: Any,
) -> Result:
    """Is `estimator(rng, n)` biased against `truth`, and do its intervals cover at `level`?

    It returns an estimate, (estimate, standard_error) or (estimate, low, high). Each of `seeds`
    streams (1,024) gives one estimate from `n` draws (4,096). Other `options` are those of `audit`.
    """
    return run_subject(EstimatorSubject(estimator, truth, level), options)


def subject_for(sampler: Any, target: Any) -> Subject:
    sampler = as_sampler(sampler)
    if target is None and (target := getattr(sampler, "target", None)) is None:
        raise InputError(
            'No target was given. Name the law that the draws should follow, such as "norm()".'
        )
    if vector := as_vector_target(target):
        return VectorSubject(sampler, vector)
    if callable(target) and not hasattr(target, "cdf") and not isinstance(target, type):
        return TwoSampleSubject(sampler, target)
    kind = RejectionSubject if isinstance(sampler, Rejection) else ScalarSubject
    return kind(sampler, as_target(target))


def stored_subject(
    draws: Any, target: Any, name: str, precision: Precision | None = None
) -> StoredDraws:
    judged_as = law_subject(target)
    width = (judged_as.width,) if judged_as.width else ()
    if not draws.shape or draws.shape[1:] != width or not draws.shape[0]:
        wanted = f"shape (n, {width[0]})" if width else "one dimension"
        raise InputError(
            f"{name} has shape {draws.shape}. Give at least one draw, in an array of {wanted}."
        )
    judged_as.precision = precision
    return StoredDraws(draws, judged_as, name)


def law_subject(target: Any) -> ScalarSubject:
    """A subject that is used only for its way of judging."""
    subject = subject_for(np.random.Generator.random, target)
    if not isinstance(subject, ScalarSubject):
        raise InputError("Data and programs need a law as their target, not a sampler.")
    return subject
