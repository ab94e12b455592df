"""Families that are a chain of one-variable stages, and everything that follows from that."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from flint import fmpq

from discrete.compiled.plan import Pass, passes
from discrete.family.arguments import Shape, exact_point
from discrete.family.facade import Family
from discrete.family.parameters import mapped
from discrete.stages.affine import columns
from discrete.stages.chained import three_term
from discrete.stages.chained.recurrence import multiplication
from discrete.stages.chained.tables import interleaved, is_table, value_table, values_by_table
from discrete.stages.evaluation import exact as exactly
from discrete.stages.evaluation import floats
from discrete.stages.series import Stage
from discrete.stages.tails import reach
from discrete.stages.terms import Term, product, rising
from discrete.theory.gauss import JacobiMatrix
from discrete.theory.rules import MAX_RECURRENCE, Rule
from operators import DifferenceOperator, Lattice
from operators.algebra.difference import jumps
from operators.core.coordinates import coordinates, nudge, numbered
from operators.core.inputs import is_whole, whole_entries
from operators.core.rational import Exact, coefficients, object_array, symbols_in
from operators.core.scaled import Scaled
from operators.lattices.rows import match_rows
from operators.limits import MAX_INTEGER, require_size

SMALL_BASIS = 2_500
"""A basis matrix with no more entries is built value by value, and waits for no compiler."""

LOW_DEGREE = 20
_BATCH = 2_000_000
_MAX_NESTED_NODES = 2_000_000
_MAX_BALL_STEPS = 20_000_000
_SHORT_SERIES = 30


class StagedFamily(Family):
    """``P_ν(x) = prefactor(ν) ∏_j S_{ν_j}(x_j)``, where ``S`` is the stage ``_stage(j, ν, x)``.

    A stage may depend on the degrees of the axes before it in `_order`, and on the coordinates
    of the axes after it. A subclass states `_support`, `_stage`, `_prefactor`, `_weight`,
    `_norm`, `_commuting` and `_commuting_eigenvalue`. In these ``nu`` and ``x`` are lists of d
    entries that can be added and subtracted: exact scalars, or arrays of them.
    """

    _compiles = True
    """Whether the stages have spans on which the kernels can sweep."""

    @property
    def _order(self) -> Sequence[int]:
        """The axes in the order in which a transform sums over them."""
        return range(self.dim - 1, -1, -1)

    def _stage(self, j: int, nu: Sequence[Any], x: Sequence[Any]) -> Stage:
        raise NotImplementedError

    def _prefactor(self, nu: Sequence[Any]) -> Term:
        return Term()

    def _weight(self, x: Sequence[Any]) -> Term:
        raise NotImplementedError

    def _norm(self, nu: Sequence[Any]) -> Term:
        raise NotImplementedError

    def _total_stage(self) -> Stage:
        """Return the stage whose weight is the law of ``|x|``, on an infinite support."""
        raise NotImplementedError

    def _reordered(self, order: Sequence[int]) -> StagedFamily:
        """Return the family with the same weight whose type k is this one's type ``order[k]``."""
        raise NotImplementedError

    def _nudged(self) -> StagedFamily:
        """Return the family with every ρ moved by a multiple of `nudge`, which resolves 0/0."""
        given = zip(self._names, self._parameters, strict=True)
        return type(self)(
            *(v if k in self._sizes else mapped(nudge().__add__, v) for k, v in given)
        )

    def _degree_operator(self, j: int) -> DifferenceOperator:
        """Return the operator in ν that multiplies by node j."""
        return multiplication(self, [int(k == j) for k in range(self.dim)])

    # Values

    def _case(self, j: int, nu: np.ndarray, x: np.ndarray, i: int) -> tuple[Stage, int, Exact]:
        """Return stage j, its degree and its argument at row i, in exact scalars."""
        degree, point = nu[i].tolist(), exact_point(x[i])
        stage = self._stage(j, degree, point)
        return stage, degree[j], point[j] - stage.origin

    def _stage_values(self, j: int, nu: np.ndarray, x: np.ndarray, wanted: Any) -> Any:
        """Return stage j row by row: exactly if ``wanted`` is None, else in floats where set."""
        case = partial(self._case, j, nu, x)
        if x.dtype == object:
            cases = [case(i) for i in range(len(x))]
            found = (exactly.value(*one) for one in cases)
            return object_array(found) if wanted is None else floats.rounded(cases)
        degrees, point = columns(nu), columns(x)
        with np.errstate(all="ignore"):  # a huge x becomes NaN, and is left to exact arithmetic
            stage = self._stage(j, degrees, point)
            n, t = degrees[j].array, point[j] - stage.origin
        if wanted is None:
            return exactly.values(stage, n, t)
        return floats.values(stage, n, t, wanted, case)

    def _values(self, nu: np.ndarray, x: np.ndarray, exact: bool) -> Any:
        if x.dtype.kind == "f" and (whole := whole_entries(x).all(axis=1)).any():
            mixed = Scaled(np.zeros(len(x)))
            mixed[whole] = self._values(nu[whole], x[whole].astype(np.int64), False)
            mixed[~whole] = self._values(nu[~whole], x[~whole], False)
            return mixed
        if not exact and (table := values_by_table(self, nu, x)) is not None:
            return table
        result = self._prefactor(columns(nu)).evaluate(len(nu), exact)
        for j in (j for j in self._order if nu[:, j].any()):
            result = result * self._stage_values(j, nu, x, None if exact else result.mantissa != 0)
        return result

    def _broadcast(self, nu: np.ndarray, first: Shape, x: np.ndarray, second: Shape) -> Any:
        if is_table(first, second, x):
            return interleaved(value_table(self, nu, x).floats() + 0.0, first, second)
        return super()._broadcast(nu, first, x, second)

    def _orthonormal(
        self, nu: np.ndarray, i: np.ndarray, x: np.ndarray, k: np.ndarray, weighted: bool
    ) -> Scaled:
        if len(i) < len(nu) * len(x) or not is_table((len(nu), 1), (len(x),), x):
            return super()._orthonormal(nu, i, x, k, weighted)
        table = value_table(self, nu, x) / self._norms(nu, False).sqrt()[:, None]
        return (table * self._weights(x, False).sqrt() if weighted else table)[i, k]

    def _log_weights(self, x: np.ndarray) -> np.ndarray:
        logs = super()._log_weights(x)
        if (near := logs > -0.5).any():  # at most one point, and its rounded weight will not do
            logs[near] = self._weight([int(t) for t in x[near.argmax()]]).log()
        return logs

    def _weights(self, x: np.ndarray, exact: bool) -> Any:
        if x.dtype == object:
            return object_array(self._weight(list(point)).value() for point in x)
        return self._weight(columns(x)).evaluate(len(x), exact)

    def _norms(self, nu: np.ndarray, exact: bool) -> Any:
        return self._norm(columns(nu)).evaluate(len(nu), exact)

    def _weight_ratio(self, x: Sequence[Exact], step: tuple[int, ...]) -> Exact:
        return self._weight([a + k for a, k in zip(x, step, strict=True)]).over(self._weight(x))

    # Moments

    def _nodes(self, x: Sequence[Exact]) -> Sequence[Exact]:
        return [self._stage(j, [0] * self.dim, x).node(t) for j, t in enumerate(x)]

    def _most(self, j: int) -> float:
        """Return a bound on ``x_j`` over the support."""
        if not self._is_finite:
            return math.inf
        return int(vars(self)["N"] if "N" in vars(self) else vars(self)["l"][j])

    def _moment(self, powers: tuple[int, ...]) -> Exact:
        """Sum over one coordinate at a time: at degree 0 a stage is its conditional law.

        Past `_most`, ``(-x_j)_k`` vanishes on the support, and with a ρ its mean may be 0/0.
        """
        x = coordinates(self.dim)
        mean = fmpq(1)
        for node, exponent in zip(self._variables, powers, strict=True):
            mean = mean * node**exponent
        for j in self._order:
            if numbered(self.dim)[j] not in symbols_in(mean):
                continue
            stage, rest, mean = self._stage(j, [0] * self.dim, x), mean, fmpq(0)
            while rest != 0:
                (degree,), lead = max(coefficients(rest, numbered(self.dim)[j : j + 1]).items())
                k = degree if stage.tau is None else degree // 2
                basis = rising(-x[j], k) * rising(x[j] + (stage.tau or 0), degree - k)
                lead = lead * (-1) ** k
                rest = rest - lead * basis.value()
                if stage.rho is None or k <= self._most(j):
                    mean = mean + lead * stage.moment(k)
        return mean

    def _quadrature(self, degree: int) -> Rule:
        """Nest the Gauss rules of the stages, where that takes fewer nodes than the support."""
        count = degree // 2 + 1
        if self.dim > 1 and self._has_level(count) and count**self.dim < self.support.size:
            require_size(count**self.dim, _MAX_NESTED_NODES, "nodes", "take a lower degree")
            if rule := three_term.nested_rule(self._stage, self._order, count):
                return rule
        return super()._quadrature(degree)

    # The compiled path

    def _truncation(self, max_degree: int) -> Lattice:
        total = int(reach(self._total_stage(), max_degree)) + (max_degree if self.dim > 1 else 0)
        return self.support.truncate(min(total, MAX_INTEGER))

    @cached_property
    def _last_plan(self) -> dict[Any, Any]:
        return {}

    def _plan(self, max_degree: int | None, lattice: Lattice) -> tuple[list[Pass], np.ndarray, int]:
        """Return the passes, the row of the basis that each result is, and the number of rows."""
        if (known := self._last_plan.get((max_degree, lattice))) is not None:
            return known
        nu = self.indices(max_degree)
        plan, reached = passes(self._stage, self._order, lattice.points, int(nu[-1].sum()))
        places = match_rows(reached, nu)
        if (places < 0).any():
            raise RuntimeError(f"the stages of {self!r} reach a degree that it does not list")
        plan[-1].signs[:] *= self._prefactor(columns(reached)).signs(len(reached)).astype(np.int8)
        self._last_plan.clear()
        self._last_plan[max_degree, lattice] = plan, places, len(nu)
        return plan, places, len(nu)

    def _is_small(self, max_degree: int | None, lattice: Lattice) -> bool:
        return not self._compiles or (
            lattice.size <= SMALL_BASIS
            and len(self.indices(max_degree)) * lattice.size <= SMALL_BASIS
        )

    def _is_low(self, max_degree: int | None, lattice: Lattice) -> bool:
        """Whether the series of these few degrees are summed before the kernels have loaded."""
        nu = self.indices(max_degree)
        top = int(nu[-1].sum())
        work = lattice.size * max(top**2, len(nu))
        return top <= LOW_DEGREE and work <= 1_600 * SMALL_BASIS

    def _compiled_apply(
        self, batch: np.ndarray, max_degree: int | None, lattice: Lattice, inverse: bool
    ) -> np.ndarray:
        from discrete.compiled.driver import run_pass

        plan, places, rows = self._plan(max_degree, lattice)
        if inverse:
            batch = np.take(batch, places, axis=1)
        for step in reversed(plan) if inverse else plan:
            batch = run_pass(step, batch, inverse)
        if inverse:
            return batch
        result = np.zeros((len(batch), rows))
        result[:, places] = batch
        return result

    def _compiled_basis(self, max_degree: int | None, lattice: Lattice) -> np.ndarray:
        from discrete.compiled.driver import tabulate

        plan, _, rows = self._plan(max_degree, lattice)
        if self.dim == 1:
            table = tabulate(plan[0].stages, plan[0].signs, int(plan[0].fibres.points[-1]))
            return table if table.shape[1] == len(lattice) else table[:, plan[0].slots]
        basis, step = np.empty((rows, len(lattice))), max(_BATCH // max(len(lattice), rows), 1)
        for start in range(0, rows, step):
            units = np.eye(min(step, rows - start), rows, start)
            basis[start : start + step] = self._compiled_apply(units, max_degree, lattice, True)
        return basis

    def _basis(self, max_degree: int | None, lattice: Lattice) -> np.ndarray:
        if not (self._is_small(max_degree, lattice) or self._is_low(max_degree, lattice)):
            try:
                return self._compiled_basis(max_degree, lattice)
            except FloatingPointError:
                pass  # the parameters are too extreme for the kernels, but not for exact sums
        return super()._basis(max_degree, lattice)

    def _apply(
        self, batch: np.ndarray, max_degree: int | None, lattice: Lattice, inverse: bool
    ) -> np.ndarray:
        if not self._is_small(max_degree, lattice):
            try:
                return self._compiled_apply(batch, max_degree, lattice, inverse)
            except FloatingPointError:
                pass
        return super()._apply(batch, max_degree, lattice, inverse)


class OneVariable(StagedFamily):
    """A single stage, scaled to 1 at x = 0. A subclass states `_only_stage`."""

    def _only_stage(self, nudged: Any = 0) -> Stage:
        """Return the stage. ``nudged`` moves its τ and its ρ, where it has them, and no b."""
        raise NotImplementedError

    def _stage(self, j: int, nu: Sequence[Any], x: Sequence[Any]) -> Stage:
        return self._only_stage()

    def _total_stage(self) -> Stage:
        return self._only_stage()

    def _nudged(self) -> StagedFamily:
        moved = OneVariable()
        moved._set(dim=1, _only_stage=partial(self._only_stage, nudge()))
        return moved

    def _prefactor(self, nu: Sequence[Any]) -> Term:
        return Term() / product(rising(b, nu[0]) for b in self._only_stage().lower)

    def _commuting(self, k: int) -> Any:
        tau, (x,) = self._only_stage().tau, coordinates(1)
        singular = tau is not None and is_whole(tau) and tau <= 1
        birth, death = self._only_stage(nudge() if singular else 0).rates
        return jumps([((1,), birth(x)), ((-1,), death(x))], 1)

    def _commuting_eigenvalue(self, k: int, nu: Sequence[Exact]) -> Exact:
        (n,), rho = nu, self._only_stage().rho
        return -n if rho is None else -n * (n + rho)

    def _recurrence(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        b, rises, squares = three_term.stage_recurrence(self._only_stage(), count)
        signs = np.array([-1.0 if rise > 0 else 1.0 for rise in rises])
        return three_term.floats(b), signs * Scaled.of(squares).sqrt().floats()

    def _jacobi_matrix(self, count: int) -> JacobiMatrix:
        require_size(count, MAX_RECURRENCE, "degrees of a recurrence", "take a lower degree")
        stage = self._only_stage()
        matrix = three_term.jacobi_matrix(*three_term.stage_recurrence(stage, count))
        return matrix._replace(hull=(0, self.support.size - 1)) if stage.tau is None else matrix

    def _table(self, nu: np.ndarray, x: np.ndarray) -> Scaled:
        """Many degrees come from the recurrence, unless they fill a lattice."""
        top = int(nu.max(initial=0))
        if len(nu) <= _SHORT_SERIES or (x.dtype.kind == "i" and 4 * len(x) > top):
            return super()._table(nu, x)
        work, way_round = len(x) * top * (1 + top / 1_000), "take a lower degree or fewer points"
        require_size(work, _MAX_BALL_STEPS, "steps of a recurrence in high precision", way_round)
        return three_term.stage_table(self._only_stage(), top, exact_point(x[:, 0]))[nu[:, 0]]
