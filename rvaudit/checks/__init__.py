"""The checks, one a file. Listing a class here puts it in every audit."""

from rvaudit.checks.base import Check
from rvaudit.checks.chi_square import ChiSquare
from rvaudit.checks.ks import KolmogorovSmirnov
from rvaudit.checks.moments import Moments
from rvaudit.checks.spread import Spread
from rvaudit.checks.tail import Tail
from rvaudit.checks.validity import Validity

CHECKS: tuple[type[Check], ...] = (
    Validity,
    KolmogorovSmirnov,
    ChiSquare,
    Moments,
    Tail,
    Spread,
)


def describe_checks() -> dict[str, str]:
    return {check.name: (check.__doc__ or "").splitlines()[0] for check in CHECKS}
