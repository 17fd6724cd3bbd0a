"""The audits that users call."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rvaudit.arrays import Sampler
from rvaudit.calling import real_array
from rvaudit.engine.rejection import RejectionSubject
from rvaudit.engine.result import Result
from rvaudit.engine.runner import run_subject
from rvaudit.engine.scalar import ScalarSubject
from rvaudit.engine.seeding import SeedingSubject
from rvaudit.engine.stored_draws import StoredDraws
from rvaudit.engine.subject import Subject
from rvaudit.engine.uniform_source import UniformSource
from rvaudit.errors import InputError
from rvaudit.samplers import Rejection
from rvaudit.targets import as_target


def audit(
    sampler: Sampler,
    target: Any,
    *,
    n: int = 2**22,
    seeds: int = 16,
    generators: Any = "pcg64",
    alpha: float = 1e-6,
    seed: int = 0,
    tolerance: float | None = None,
    min_bits: int | None = None,
    by_design: str | Iterable[str] = (),
) -> Result:
    """Audits `sampler(rng, n)` against `target`.

    Parameters
    ----------
    target
        A SciPy distribution of either API, a `Target`, or a spec such as ``"gamma(a=2)"``.
    n, seeds, seed
        `n` draws for each generator, spread over `seeds` streams that derive from `seed`.
    generators
        One source of uniforms or several, such as ``["pcg64", "randu", "grid(bits=16)"]``.
    alpha
        The most chance that a correct sampler has of failing the whole call.
    tolerance
        A pass must also prove a KS distance within this; else the verdict is "inconclusive".
    min_bits
        The effective bits below which draws fail: 28 for float64 and 20 for float32 by default.
    by_design
        Any of "antithetic", "ties" and "quasi-random": structure that is not a fault.

    Examples
    --------
    >>> audit(lambda rng, n: rng.exponential(1.1, n), "expon()", n=100_000).verdict
    'fail'
    """
    options = {name: value for name, value in locals().items() if name not in ("sampler", "target")}
    return run_subject(subject_for(sampler, target), options)


def assert_distribution(sampler: Sampler, target: Any, **options: Any) -> Result:
    """As `audit`, but raises AssertionError unless it passes. Stops early on a clear failure."""
    __tracebackhide__ = True
    result = run_subject(subject_for(sampler, target), {"stop_early": True, **options})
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
) -> Result:
    """Audits draws that already exist, in the order in which they were drawn."""
    try:
        draws = real_array(values)
    except TypeError as error:
        raise InputError(f"values holds {error}. Give an array of draws.") from None
    if draws.ndim != 1 or not draws.size:
        raise InputError(
            f"values has shape {draws.shape}. Give a one-dimensional array with at least one draw."
        )
    subject = StoredDraws(draws, subject_for(np.random.Generator.random, target), "sample")
    options = {"alpha": alpha, "tolerance": tolerance, "min_bits": min_bits, "by_design": by_design}
    return run_subject(subject, {"n": len(draws), "seeds": subject.stretches, **options})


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


def subject_for(sampler: Any, target: Any, source: str | None = None) -> Subject:
    """`source` is how the command line named the sampler."""
    if target is None and (target := getattr(sampler, "target", None)) is None:
        raise InputError(
            'No target was given. Name the law that the draws should follow, such as "norm()".'
        )
    kind = RejectionSubject if isinstance(sampler, Rejection) else ScalarSubject
    return kind(sampler, as_target(target), source)
