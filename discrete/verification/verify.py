"""`verify`: which checks fit a family."""

from collections.abc import Callable

from discrete.family.facade import Family, require_family
from discrete.parts.report import Report
from discrete.verification.checks import gather, standard_checks
from discrete.verification.continuous import continuous_checks
from operators.core.inputs import as_integer


def verify(
    family: Family,
    max_degree: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Report:
    """Check a family's polynomials, weight, norms and operators against one another.

    A small finite family is checked at every degree and point. A large, infinite or symbolic
    one is checked up to ``max_degree`` by identities in x and the parameters, with sums taken
    exactly through moments. The six families in one variable also have their
    `Relations` checked. Each row of the report says what it covered. ``progress(done,
    total)`` is called after each row.

    >>> from discrete import HahnSimplex
    >>> verify(HahnSimplex(["1/2", 1, 2], 6))["orthogonality"].coverage
    'all 28 degrees, by exact sums'
    """
    require_family("family", family)
    if max_degree is not None:
        max_degree = as_integer("max_degree", max_degree)
    if (planned := family.planned_checks(max_degree)) is None and not family.measure.on_lattice:
        planned = continuous_checks(family, max_degree)
    elif planned is None:
        planned = standard_checks(family, gather(family, max_degree), "difference equation")
    done = []
    for check in planned.values():
        done.append(check())
        if progress is not None:
            progress(len(done), len(planned))
    return Report(str(family), tuple(done))
