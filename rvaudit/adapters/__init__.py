"""Turn samplers of other shapes into `sampler(rng, n)`. Each works as a decorator too."""

from typing import Any

from rvaudit.adapters.libraries import LibrarySampler, from_jax, from_torch
from rvaudit.adapters.scipy_objects import from_scipy
from rvaudit.adapters.shapes import from_random, from_scalar, from_seed, from_uniforms
from rvaudit.targets.libraries import library_law

__all__ = [
    "from_jax",
    "from_random",
    "from_scalar",
    "from_scipy",
    "from_seed",
    "from_torch",
    "from_uniforms",
]


def as_sampler(sampler: Any) -> Any:
    """Adapts a distribution object, or its bound method; anything else is left as it is."""
    method, owner = getattr(sampler, "__name__", ""), getattr(sampler, "__self__", None)
    if law := library_law(sampler):
        return LibrarySampler(law)
    if method in ("sample", "rsample") and (law := library_law(owner)):
        law.method = method
        return LibrarySampler(law)
    if method == "rvs" and owner is not None:
        return from_scipy(owner)
    is_scipy = hasattr(sampler, "rvs") or (hasattr(sampler, "sample") and hasattr(sampler, "icdf"))
    return from_scipy(sampler) if is_scipy and not isinstance(sampler, type) else sampler
