"""Turns whatever a user gives as a target into a `Target`."""

import contextlib
import functools
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from rvaudit.base.protocols import Sampler, ScipyLaw
from rvaudit.base.specs import Spec, parse_spec
from rvaudit.errors import InputError, unknown_name
from rvaudit.targets.base import Target
from rvaudit.targets.batch import Batch
from rvaudit.targets.elliptical import Elliptical
from rvaudit.targets.libraries import library_law
from rvaudit.targets.libraries.batch import library_batch
from rvaudit.targets.libraries.scalar import scalar_target
from rvaudit.targets.objects.resolve import OBJECT_FAMILIES, library_objects, scipy_objects
from rvaudit.targets.scipy_batch import scipy_batch
from rvaudit.targets.scipy_laws import ModernTarget, classic_target
from rvaudit.targets.vector import Dirichlet, VectorTarget

#: A law of one number: a `Target`, a SciPy distribution, or a spec such as "gamma(a=2)".
Law = Target | ScipyLaw | str
#: Whatever draws can be compared with, a trusted sampler included.
TargetLike = Law | VectorTarget | Sampler

_FAMILY = (stats.rv_continuous, stats.rv_discrete)
_VECTOR_FAMILIES = {
    "multivariate_normal": functools.partial(stats.multivariate_normal, allow_singular=True),
    "multivariate_t": functools.partial(stats.multivariate_t, allow_singular=True),
    "dirichlet": stats.dirichlet,
    "ball": Target.ball,
    **OBJECT_FAMILIES,
}
_USUAL_NAMES = {"normal": "norm", "gaussian": "norm", "exponential": "expon", "binomial": "binom"}


def as_target(target: Any) -> Target:
    """Accepts a `Target`, a SciPy distribution of either API, or a spec like "gamma(a=2)"."""
    if isinstance(target, Target):
        return target
    if vector := as_vector_target(target):
        what = "has array parameters" if isinstance(vector, Batch) else "is multivariate"
        raise InputError(
            f"target={vector} {what}, but this needs a law of one number. Give one "
            "coordinate and its marginal law."
        )
    if law := library_law(target):
        return scalar_target(law)
    if isinstance(target, str):
        target = law_from_spec(target)
    if isinstance(target, _FAMILY):
        target = _freeze(target, target.name)
    if isinstance(getattr(target, "dist", None), _FAMILY):
        return _with_spec(classic_target(target), type(target.dist))
    if hasattr(target, "iccdf") and not isinstance(target, type):
        return _with_spec(ModernTarget(target), type(target))
    raise InputError(
        f"target={target!r} is not a distribution. Give one from SciPy, such as stats.norm() or "
        "stats.Normal(), or build one with Target.from_density, from_cdf, from_pmf or "
        "from_quantile."
    )


def as_vector_target(target: Any) -> VectorTarget | None:
    """The multivariate law that `target` is, or None if it is not one."""
    if isinstance(target, str) and _law_spec(target).name in _VECTOR_FAMILIES:
        spec = _law_spec(target)
        target = _freeze(_VECTOR_FAMILIES[spec.name], target, *spec.args, **spec.kwargs)
    kind = type(target).__name__
    if kind == "multivariate_normal_frozen":
        return Elliptical(np.atleast_1d(target.mean), np.atleast_2d(target.cov))
    if kind == "multivariate_t_frozen":
        return Elliptical(np.atleast_1d(target.loc), np.atleast_2d(target.shape), target.df)
    if kind == "dirichlet_frozen":
        return Dirichlet(np.asarray(target.alpha, float))
    if other := scipy_objects(target) or _as_batch(target):
        return other
    if kind.endswith("_frozen") and not hasattr(target, "dist"):
        raise InputError(
            f"The multivariate target {kind.removesuffix('_frozen')} is not supported. Give "
            "its conditionals to Target.from_conditionals, or a trusted sampler as the target."
        )
    return target if isinstance(target, VectorTarget) else None


def _as_batch(target: Any) -> VectorTarget | None:
    if law := library_law(target):
        return library_objects(law) if law.event_shape else library_batch(law)
    if isinstance(target, str):
        target = law_from_spec(target)
    is_modern = hasattr(target, "iccdf") and not isinstance(target, type)
    is_scipy = is_modern or isinstance(getattr(target, "dist", None), _FAMILY)
    return scipy_batch(target) if is_scipy else None


def law_from_spec(text: str) -> Any:
    """The SciPy distribution that a spec names."""
    spec = _law_spec(text)
    if not _is_family(family := vars(stats).get(spec.name)):
        families = [name for name, value in vars(stats).items() if _is_family(value)]
        remedy = "Name a distribution of scipy.stats, such as 'norm()' or 'gamma(a=2)'."
        if usual := _USUAL_NAMES.get(spec.name.lower()):
            raise InputError(f"Unknown target {spec.name!r}. Did you mean {usual!r}? {remedy}")
        raise unknown_name("target", spec.name, families, remedy)
    return _freeze(family, text, *spec.args, **spec.kwargs)


def _law_spec(text: str) -> Spec:
    """A law may be named as it is in Python, with `stats.` or `scipy.stats.` before it."""
    spec = parse_spec(text)
    name = spec.name.removeprefix("scipy.stats.").removeprefix("stats.")
    return replace(spec, name=name)


def _with_spec(target: Target, kind: type) -> Target:
    """The name is a spec only if it leads back to the same family; a subclass may borrow one."""
    if kind.__name__ == "StandardNormal":
        target.name = "Normal()"
    with contextlib.suppress(InputError):
        family = getattr(stats, parse_spec(target.name).name, None)
        # Freezing a law again takes a millisecond, and a classic one's name is built to parse.
        law = family if isinstance(family, _FAMILY) else law_from_spec(target.name)
        if type(getattr(law, "dist", law)) is kind:
            target.spec = target.name
    return target


def _is_family(value: Any) -> bool:
    return isinstance(value, _FAMILY) or (isinstance(value, type) and hasattr(value, "iccdf"))


def _freeze(family: Any, text: str, /, *args: Any, **kwargs: Any) -> Any:
    try:
        return family(*args, **kwargs)
    except (TypeError, ValueError, ArithmeticError, AttributeError) as error:
        cause = str(error).split("_parse_args() ")[-1]
        remedy = "Check them against SciPy's documentation."
        if isinstance(family, _FAMILY):
            scale = ["scale"] * isinstance(family, stats.rv_continuous)
            remedy = f"It takes: {', '.join(filter(None, [family.shapes, 'loc', *scale]))}."
        raise InputError(
            f"The target {text!r} has invalid parameters ({cause}). {remedy}"
        ) from None
