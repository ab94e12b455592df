"""The evidence that an operator has no weight."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from operators.core.coordinates import Key
from operators.core.rational import Exact, to_sympy
from operators.lattices import point_text
from operators.loading.lazy import sympy


class NoWeightError(ValueError):
    """No nonzero w has ``w(x) c(x → y) = w(y) c(y → x)`` on every edge.

    ``cycle`` lists points, and returns from the last to the first. Detailed balance needs the
    coefficients along it to have the same product in both directions, and ``ratio`` is the
    product backwards over the product forwards. A jump with no way back is a cycle of two
    points with ratio 0.

    >>> from operators import Box, forward
    >>> try:
    ...     forward(0).invariant_weight(Box([3]))
    ... except NoWeightError as error:
    ...     error.cycle, error.ratio
    (((0,), (1,)), 0)
    """

    def __init__(self, cycle: Iterable[Sequence[int]], ratio: sympy.Expr) -> None:
        self.cycle: tuple[Key, ...] = tuple(tuple(map(int, point)) for point in cycle)
        self.ratio = ratio
        super().__init__(self.cycle, ratio)

    def __str__(self) -> str:
        points = [point_text(point) for point in self.cycle]
        if self.ratio == 0:
            return f"there is no weight: the jump {points[0]} → {points[1]} has no way back"
        shown = points if len(points) <= 12 else [*points[:8], "...", *points[-3:]]
        ratio = self.ratio
        if ratio.is_Rational and ratio.q > 10**30:
            ratio = ratio.evalf(17)
        return (
            f"there is no weight: around {' → '.join([*shown, points[0]])} the product of the "
            f"coefficients backwards is {ratio} times the product forwards"
        )


def unbalanced(cycle: Iterable[Sequence[int]], ratio: Exact) -> NoWeightError:
    """Return the error for a cycle, from an exact ratio."""
    return NoWeightError(cycle, to_sympy(ratio, factored=True))
