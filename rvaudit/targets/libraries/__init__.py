"""The distribution objects of PyTorch and NumPyro. Neither is imported unless the object is its."""

from typing import Any

from rvaudit.targets.libraries.law import LibraryLaw

__all__ = ["LibraryLaw", "library_law"]


def library_law(distribution: Any) -> LibraryLaw | None:
    """None unless this is an instance of one of the libraries' distributions, or of a subclass."""
    bases = {(kind.__module__, kind.__name__) for kind in type(distribution).__mro__}
    if ("torch.distributions.distribution", "Distribution") in bases:
        from rvaudit.targets.libraries.torch_law import TorchLaw

        return TorchLaw(distribution)
    if ("numpyro.distributions.distribution", "Distribution") in bases:
        from rvaudit.targets.libraries.numpyro_law import NumpyroLaw

        return NumpyroLaw(distribution)
    return None
