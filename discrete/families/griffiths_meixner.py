"""Griffiths' Meixner polynomials."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from flint import fmpq

from discrete.families.multi_meixner import MultiMeixner
from discrete.family.griffiths import birth_death
from discrete.family.griffiths.family import GriffithsFamily
from discrete.parts.parameters import matrix
from operators.core.rational import total_of
from operators.core.types import Numbers, Parameter


class GriffithsMeixner(GriffithsFamily):
    """``P_ν(x) = [z^ν] (1 - |z|)^(-s-|x|) ∏_i (1 - Σ_j u_ji z_j)^x_i``, on the orthant.

    The weight and the operator are those of ``MultiMeixner(s, c)``. ``u`` is d × d, with
    ``Σ_i c_i u_ji = 1``, and ``Σ_i c_i u_ji u_ki = 1`` for j ≠ k, exactly or to rounding. Then

        h_ν = (s)_|ν| / ν! · ∏_j ((Σ_i c_i u_ji² - 1) / (1 - |c|))^ν_j

    A further column e of u puts ``Σ e_j z_j`` for ``|z|``, and ``e_j``, ``e_j e_k`` and ``e_j²``
    for those three 1s. The eigenvalue is ``-|ν|``, and commuting operator j has ``-ν_j``.

    >>> GriffithsMeixner(2, ["1/3"], [[3]]).polynomial(1).as_expr()
    2 - 2*x
    """

    _examples = (
        ("3/2", ["1/10", "1/20"], [[5, 10], [18, -16]]),
        (1, ["1/20", "1/20"], [[10, 10, 1], [1, -1, 0]]),
        (2, ["1/3"], [[3]]),
    )

    def __init__(self, s: Parameter, c: Sequence[Parameter], u: Numbers) -> None:
        base, u = MultiMeixner(s, c), matrix("u", u)
        (s, c), d = base.exact_parameters, base.dim
        if len(u) != d or len(u[0]) not in (d, d + 1):
            raise ValueError(
                f"u must have {d} rows of {d} entries, or of {d + 1}, got {len(u)} of {len(u[0])}"
            )
        full = [(*row, fmpq(1))[: d + 1] for row in u]
        q = [-v / (1 - total_of(c)) for v in (*c, -1)]
        rule = "u must have Σ c_i u_ji = 1, and Σ c_i u_ji u_ki = 1 for j ≠ k"
        self._define(base, q, -s, [[-v for v in row] for row in full], rule)
        plain = all(row[-1] == 1 for row in full)
        self._store(d, s=s, c=c, u=tuple(row[:d] for row in u) if plain else u)

    @classmethod
    def from_rates(
        cls, birth: Sequence[Parameter], death: Sequence[Parameter], s: Parameter
    ) -> GriffithsMeixner:
        """Return the eigenfunctions for rates ``birth_i (s + |x|)`` up and ``death_i x_i`` down.

        Then ``c = birth / death``, and ``u_ji = death_i / (death_i - λ_j)`` for the `decay_rates`
        λ, the slowest first. u is exact where λ is rational. A repeated death rate is itself a
        decay rate, and needs the further column of u. The eigenvalue on ``P_ν`` is ``-ν @ λ``.

        >>> GriffithsMeixner.from_rates([1], [3], 2)
        GriffithsMeixner(2, ['1/3'], [[3]])
        """
        return cls(s, *birth_death.modes(*birth_death.read_rates(birth, death)))

    def decay_rates(
        self, birth: Sequence[Parameter], death: Sequence[Parameter], exact: bool = False
    ) -> np.ndarray:
        """Return the d rates at which the polynomials of degree 1 decay under that chain.

        >>> GriffithsMeixner.from_rates([1, 1], [4, 4], 2).decay_rates([1, 1], [4, 4])
        array([2., 4.])
        """
        formal = birth_death.formal_generator(*birth_death.read_rates(birth, death))
        return self._decay_rates(formal, "birth and death", exact)

    @cached_property
    def dual(self) -> GriffithsMeixner:
        """The family Q with ``P_ν(x) / P_ν(0) = Q_x(ν) / Q_x(0)``. Its u is the transpose.

        >>> GriffithsMeixner(1, ["1/10", "1/20"], [[5, 10], [18, -16]]).dual.u
        ((5, 18), (10, -16))
        """
        q, u = self._dual_data()
        return GriffithsMeixner(-self._N, [-v / self._q[-1] for v in q], u)
