"""Families with a density, as chains of one-variable stages."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import numpy as np
from flint import fmpq

from discrete.continuous import recurrence
from discrete.continuous.density import Density, columns, log_density
from discrete.continuous.region import Region
from discrete.continuous.stages import Stage
from discrete.family.arguments import exact_point
from discrete.family.facade import Family
from discrete.stages import Term, affine, product
from discrete.theory.gauss import JacobiMatrix, gauss
from discrete.theory.measure import ranked
from operators import Lattice, Orthant
from operators.core.rational import object_array
from operators.core.scaled import Scaled
from operators.lattices.rows import group_rows, members
from operators.limits import MAX_COORDINATES, require_size

if TYPE_CHECKING:
    from discrete.verification.report import Plan

_MAX_EXACT_WORK = 2_000_000_000


class ContinuousFamily(Family):
    """Polynomials with ``∫ w(x) P_ν(x) P_μ(x) dx = h_ν δ_νμ``, for a probability density w.

    The interface is that of `discrete.Family`, with a `Region` for ``support`` and a differential
    ``operator``. What needs a lattice raises `ValueError`: use ``cubature`` and ``expand``.

    ``P_ν`` is the product over j of degree ``ν_j`` of ``_stage(j, ν_{j+1} + ... + ν_d)``, at
    arguments that depend on ``x_1, ..., x_j``. A subclass states the methods under "What a
    continuous family states", and `_moment`, `_commuting` and `_commuting_eigenvalue`.

    >>> from discrete.continuous import Ball
    >>> disk = Ball("1/2", 2)
    >>> disk((1, 1), ("1/2", "1/3"), exact=True), disk.weight((0, 0), exact=True)
    (2/3, 1/pi)
    """

    support: Any
    _is_discrete = False
    _sizes = ()
    _shape: ClassVar[str]
    """The support's name in `SHAPES`."""

    _node_origin: ClassVar[int] = 0
    """The point of a stage from which its nodes are measured, so that small x keep their digits."""

    # What a continuous family states

    def _stage(self, j: int, m: Any) -> Stage:
        """Return stage j, where the later degrees sum to m."""
        raise NotImplementedError

    def _stage_arguments(self, j: int, x: Sequence[Any]) -> tuple[Any, Any, Any]:
        """Return the stage's t, s and r, in the arithmetic of x."""
        return x[j], 1, 1

    def _place(self, j: int, x: Sequence[Any]) -> tuple[Any, Any]:
        """Return floats with ``x_j = centre + width · u``, where u has the law of stage j."""
        return 0.0, 1.0

    def _share(self, j: int, m: Any) -> Term:
        """Return the mass of the weight of ``_stage(j, m)`` over that of ``_stage(j, 0)``."""
        return Term()

    def _density(self, x: Sequence[Any]) -> Density:
        raise NotImplementedError

    # Support and weight

    def _support(self) -> Any:
        return Region((self._shape, self.dim))

    def _degree_set(self) -> Lattice:
        return Orthant(self.dim)

    def _frame(self, max_degree: Any, lattice: Any) -> NoReturn:
        self.truncation()

    def truncation(self, max_degree: int | None = None) -> NoReturn:
        """Raise `ValueError`: no lattice carries a density."""
        region: Region = self.support
        region._refuse()

    def _log_weights(self, x: np.ndarray) -> np.ndarray:
        return log_density(self._density, x)

    def _weights(self, x: np.ndarray, exact: bool) -> Any:
        if exact:
            return object_array(self._density(exact_point(point)).value() for point in x)
        logs = self._log_weights(x)
        exponent = np.where(
            np.abs(logs) < 700, 0, np.rint(np.clip(logs, -1e15, 1e15) / math.log(2))
        )
        with np.errstate(over="ignore"):
            return Scaled(np.exp(logs - exponent * math.log(2)), exponent.astype(np.int64))

    def _weights_anywhere(self, x: np.ndarray, exact: bool) -> Any:
        return self._weights(x, exact)

    # Values

    def _norms(self, nu: np.ndarray, exact: bool) -> Any:
        degrees = affine.columns(nu)
        later = [sum(degrees[j + 1 :]) for j in range(self.dim)]
        stages = (self._stage(j, m).norm(degrees[j]) for j, m in enumerate(later))
        shares = (self._share(j, m) for j, m in enumerate(later[:-1]))
        return product([*stages, *shares]).evaluate(len(nu), exact)

    def _exact_stage(self, j: int, m: int, n: np.ndarray, x: np.ndarray, k: np.ndarray) -> Any:
        """Return degree ``n[e]`` of a stage at the point ``x[k[e]]``, for each e."""
        stage, result = self._stage(j, m), np.empty(len(n), dtype=object)
        groups = members(ranked(k)[1])
        work = sum(float(n[same].max()) ** 2 for same in groups)
        require_size(work, _MAX_EXACT_WORK, "work in exact arithmetic", "ask for fewer values")
        for same in groups:
            at = self._stage_arguments(j, exact_point(x[k[same[0]]]))
            result[same] = object_array(recurrence.exactly(stage, n[same].tolist(), *at))
        return result

    def _paired(self, nu: np.ndarray, i: np.ndarray, x: np.ndarray, k: np.ndarray) -> Scaled:
        if x.dtype == object or not len(i):
            return Scaled.of(self._values(nu[i], x[k], True))
        result = Scaled(np.ones(len(i)))
        steps = min(nu.sum(dtype=np.float64) * len(x), float(nu.sum(axis=1).max()) * len(i))
        compiled = steps > recurrence.INTERPRETED_STEPS
        for j in np.flatnonzero(nu.any(axis=0)).tolist():
            # A rule or a grid repeats the coordinates that the earlier stages depend on.
            chosen = place = np.arange(len(x))
            if j + 1 < self.dim or (len(x) == len(i) and nu[:, j].min() < nu[:, j].max()):
                chosen, place = group_rows(x[:, : j + 1])
            with np.errstate(all="ignore"):
                at = recurrence.packed(self._stage_arguments(j, columns(x[chosen])), len(chosen))
            stages = [self._stage(j, m) for m in (0, 1)]
            later = nu[:, j + 1 :].sum(axis=1) * (stages[0] != stages[1])
            sums, group = ranked(later)
            group = group.astype(np.min_scalar_type(len(sums)))  # small ints sort fastest
            groups: Any = members(group[i]) if len(sums) > 1 else [slice(None)]
            for m, rows in zip(sums.tolist(), groups, strict=True):
                n, points = nu[:, j][i[rows]], k[rows]
                found = recurrence.entries(self._stage(j, m), n, at, place[points], compiled)
                if (failed := ~np.isfinite(found.mantissa)).any():
                    again = self._exact_stage(j, m, n[failed], x, points[failed])
                    found[failed] = Scaled.of(again)
                result[rows] = result[rows] * found
        return result

    def _values(self, nu: np.ndarray, x: np.ndarray, exact: bool) -> Any:
        each = np.arange(len(nu))
        if not exact:
            return self._paired(nu, each, x, each)
        result = np.full(len(nu), fmpq(1), dtype=object)
        for j in np.flatnonzero(nu.any(axis=0)).tolist():
            sums, group = ranked(nu[:, j + 1 :].sum(axis=1))
            for m, rows in zip(sums.tolist(), members(group), strict=True):
                result[rows] *= self._exact_stage(j, m, nu[rows, j], x, rows)
        return result

    # The general theory

    def _stage_recurrence(self, j: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        return recurrence.orthonormal_recurrence(self._stage(j, 0), count, self._node_origin)

    def _coordinate(self, j: int, x: Sequence[Any], nodes: np.ndarray) -> np.ndarray:
        """Return ``x_j`` at nodes of `_stage_recurrence`, given the earlier coordinates."""
        centre, width = self._place(j, x)
        return (centre + width * self._node_origin) + width * nodes

    def _recurrence(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        b, a = self._stage_recurrence(0, count)
        return self._coordinate(0, [], b), self._place(0, [])[1] * a

    def _stage_matrix(self, j: int, count: int) -> JacobiMatrix:
        return JacobiMatrix(*self._stage_recurrence(j, count), rates=self._stage(j, 0).rates(count))

    def _jacobi_matrix(self, count: int) -> JacobiMatrix:
        return JacobiMatrix(*self._coefficients(count), rates=self._stage(0, 0).rates(count))

    def _quadrature(self, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the product of the stages' Gauss rules."""
        count = degree // 2 + 1
        limit = MAX_COORDINATES // self.dim
        require_size(count**self.dim, limit, "nodes of the rule", "take a lower degree")
        x: list[np.ndarray] = []
        weights = np.ones(1)
        for j in range(self.dim):
            nodes, own = gauss(self._stage_matrix(j, count))
            x = [np.repeat(column, count) for column in x]
            x.append(self._coordinate(j, x, np.tile(nodes, len(weights))))
            weights = np.outer(weights, own).ravel()
        return np.column_stack(x), weights

    def _checks_of(self, family: Family, max_degree: int | None) -> Plan:
        """Plan `verify` for this family, or for a product that has it as a factor."""
        from discrete.continuous.checks import continuous_checks

        return continuous_checks(family, max_degree)

    def _planned_checks(self, max_degree: int | None) -> Plan:
        return self._checks_of(self, max_degree)
