"""Griffiths' Krawtchouk polynomials."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from discrete.families.multi_krawtchouk import MultiKrawtchouk
from discrete.family.griffiths.family import GriffithsFamily, require_few
from discrete.family.griffiths.modes import eigenvectors, read_generator, reversible
from discrete.parts.parameters import matrix, probabilities, size
from operators.core.rational import total_of
from operators.core.types import Numbers, Parameter


class GriffithsKrawtchouk(GriffithsFamily):
    """``P_ν(x) = [z^ν] ∏_i (1 + Σ_j u_ji z_j)^x_i``, for the multinomial law on a simplex.

    ``p`` has d entries, or all d + 1. ``u`` is d × (d + 1), and its rows are orthogonal under p to
    each other and to the constant row. Rows that are so only to rounding, such as eigenvectors
    found in floats, are corrected by exact Gram-Schmidt. The norm is

        h_ν = N! / (ν! (N - |ν|)!) · ∏_j (Σ_i p_i u_ji²)^ν_j

    The operator is that of `MultiKrawtchouk`, with the eigenvalue ``-|ν|``, and commuting
    operator j has the eigenvalue ``-ν_j``.

    >>> family = GriffithsKrawtchouk(["1/3", "1/3"], [[1, -1, 0], [1, 1, -2]], 4)
    >>> family.polynomial((1, 0)).as_expr()
    x1 - x2
    """

    _examples = (
        (["1/4", "1/4"], [[1, -3, 1], [-2, 0, 1]], 4),
        (["1/4", "1/4", "1/4"], [[1, -1, 1, -1], [-1, -1, 1, 1], [2, -2, -2, 2]], 3),
        (["1/3", "1/3"], [[1, -1, 0], [1, 1, -2]], 2),
        (["1/3"], [[2, -1]], 5),
    )

    def __init__(self, p: Sequence[Parameter], u: Numbers, N: Parameter) -> None:
        p, u, N = probabilities("p", p), matrix("u", u), size("N", N)
        d = len(p)
        if (len(u), len(u[0])) != (d, d + 1):
            raise ValueError(
                f"u must have {d} rows of {d + 1} entries, as p gives {d + 1} types, "
                f"got {len(u)} of {len(u[0])}"
            )
        rule = "the rows of u must be orthogonal under p to each other and to the constant row"
        self._define(MultiKrawtchouk(p, N), (*p, 1 - total_of(p)), N, u, rule)
        self._store(d, p=p, u=u, N=N)

    @classmethod
    def from_generator(cls, generator: Numbers, N: Parameter) -> GriffithsKrawtchouk:
        """Return the eigenfunctions of N independent particles that each move by ``generator``.

        It is a reversible, irreducible (d + 1) × (d + 1) matrix of rates, whose rows sum to 0 or
        whose diagonal is 0. p is its stationary law, and the rows of u are its eigenvectors, the
        slowest first, each with 1 as its largest entry. They are exact for rational eigenvalues,
        and otherwise decimals. The particles' eigenvalue on ``P_ν`` is ``-ν @ decay_rates``.

        >>> GriffithsKrawtchouk.from_generator([[-1, 1, 0], [1, -2, 1], [0, 1, -1]], 5)
        GriffithsKrawtchouk(['1/3', '1/3'], [[-1, 0, 1], ['-1/2', 1, '-1/2']], 5)
        """
        given = matrix("generator", generator)
        require_few(len(given))
        p, rates = reversible("generator", read_generator("generator", given))
        return cls(p[:-1], eigenvectors(-rates, p), N)

    def decay_rates(self, generator: Numbers, exact: bool = False) -> np.ndarray:
        """Return the d numbers λ with ``generator @ u[j] = -λ[j] u[j]``.

        >>> path = [[-1, 1, 0], [1, -2, 1], [0, 1, -1]]
        >>> GriffithsKrawtchouk.from_generator(path, 5).decay_rates(path)
        array([1., 3.])
        """
        rates = read_generator("generator", matrix("generator", generator))
        return self._decay_rates(rates, "generator", exact)

    @cached_property
    def dual(self) -> GriffithsKrawtchouk:
        """The family Q with ``P_ν(x) / P_ν(0) = Q_x(ν) / Q_x(0)``. No row of u may end in 0.

        >>> GriffithsKrawtchouk(["1/4", "1/4"], [[1, -3, 1], [-2, 0, 1]], 4).dual
        GriffithsKrawtchouk(['1/6', '1/3'], [[1, -2, 1], [-3, 0, 1]], 4)
        """
        p, u = self._dual_data()
        return GriffithsKrawtchouk(p, [(*row, 1) for row in u], self._N)
