"""The continuous families, and the limits that lead from one family to another."""

from typing import TYPE_CHECKING

from operators.loading.exports import lazily

if TYPE_CHECKING:
    from discrete.continuous.arrows.limit import Limit, limit
    from discrete.continuous.arrows.routes import limit_graph
    from discrete.continuous.families import (
        Ball,
        Chebyshev,
        Gegenbauer,
        Hermite,
        Jacobi,
        JacobiSimplex,
        Laguerre,
        MultiHermite,
    )
    from discrete.continuous.family import ContinuousFamily
else:
    __getattr__, __dir__, __all__ = lazily(__name__)
