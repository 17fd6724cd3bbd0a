"""The laws of PyTorch and NumPyro whose parameters also give an exact reduction."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.errors import InputError
from rvaudit.targets.elliptical import Elliptical
from rvaudit.targets.libraries.law import LibraryLaw
from rvaudit.targets.objects.counts import Multinomial
from rvaudit.targets.objects.matrices import Lkj, Wishart
from rvaudit.targets.vector import Dirichlet, VectorTarget


def reduction_of(law: LibraryLaw) -> tuple[VectorTarget | None, bool]:
    """The law, and whether draws are its Cholesky factors. A user's subclass may be any law."""
    kind = type(law.distribution)
    own = kind.__module__.startswith(f"{law.library}.distributions.")
    if own and not law.batch_shape and kind.__name__ in _BY_CLASS:
        with law.in_float64(), contextlib.suppress(InputError):
            return _BY_CLASS[kind.__name__](law.exact), kind.__name__.endswith("Cholesky")
    return None, False


def _held(law: Any, *names: str) -> Array:
    return np.asarray(next(getattr(law, name) for name in names if hasattr(law, name)), float)


def _squared(law: Any) -> Array:
    """The sampler works from the factor, which may be rounded."""
    root = np.tril(_held(law, "scale_tril"))
    return np.asarray(root @ root.T)


def _normal(law: Any) -> VectorTarget:
    return Elliptical(_held(law, "loc"), _squared(law))


def _multinomial(law: Any) -> VectorTarget:
    p = _held(law, "probs")
    return Multinomial(int(_held(law, "total_count")), p / p.sum())


def _wishart(law: Any) -> VectorTarget:
    law = getattr(law, "base_dist", law)
    return Wishart(float(_held(law, "df", "concentration")), _squared(law))


def _lkj(law: Any) -> VectorTarget:
    return Lkj(law.event_shape[0], float(_held(getattr(law, "base_dist", law), "concentration")))


_BY_CLASS: dict[str, Callable[[Any], VectorTarget]] = {
    "MultivariateNormal": _normal,
    "MultivariateStudentT": lambda law: Elliptical(
        _held(law, "loc"), _squared(law), float(_held(law, "df"))
    ),
    "Dirichlet": lambda law: Dirichlet(_held(law, "concentration")),
    **dict.fromkeys(("Multinomial", "MultinomialProbs", "MultinomialLogits"), _multinomial),
    **dict.fromkeys(("Wishart", "WishartCholesky"), _wishart),
    **dict.fromkeys(("LKJ", "LKJCholesky"), _lkj),
}
