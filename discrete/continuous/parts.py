"""The measure and the basis of a family with a density."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, cast

import numpy as np
from flint import fmpq

from discrete.continuous import recurrence
from discrete.continuous.density import Density, columns, log_density
from discrete.continuous.region import Region
from discrete.continuous.stages import RealStage
from discrete.limits import MAX_CONTINUOUS_EXACT_WORK
from discrete.parts.arguments import exact_point
from discrete.parts.arrays import ranked
from discrete.parts.basis import Basis, Source
from discrete.parts.gauss import JacobiMatrix, gauss
from discrete.parts.measure import Measure, Origin
from discrete.stages import Term, affine, product
from discrete.theory.rules import recurrence_coefficients
from operators import Lattice, Orthant
from operators.core.double import Coordinate
from operators.core.rational import Exact, object_array
from operators.core.scaled import Scaled
from operators.core.types import Floats
from operators.lattices.rows import group_rows, members
from operators.limits import MAX_COORDINATES, require_size

if TYPE_CHECKING:
    from discrete.continuous.stages import Arguments
    from discrete.stages.affine import Quantity


class ContinuousStages(NamedTuple):
    """The formulas of a `ContinuousFamily`, which describes each."""

    stage: Callable[[int, Quantity], RealStage]
    arguments: Callable[[int, Sequence[Coordinate]], Arguments]
    place: Callable[[int, Sequence[Floats]], tuple[Floats, Floats]]
    share: Callable[[int, Quantity], Term]
    density: Callable[[Sequence[Coordinate]], Density]
    moment: Callable[[tuple[int, ...]], Exact]
    shape: str
    node_origin: int


class DensityMeasure(Measure):
    is_discrete = False

    def __init__(self, source: Origin, stages: ContinuousStages, total: int | None) -> None:
        super().__init__(source)
        self.stages, self.total, self.region = stages, total, Region((stages.shape, self.dim))

    def find_support(self) -> Lattice:
        return cast(Lattice, self.region)

    def truncation(self, max_degree: int | None = None) -> NoReturn:
        self.region.refuse()

    def moment(self, powers: tuple[int, ...]) -> Exact:
        return self.stages.moment(powers)

    def log_weights(self, x: np.ndarray) -> np.ndarray:
        return log_density(self.stages.density, x)

    def weights(self, x: np.ndarray, exact: bool) -> Any:
        if exact:
            return object_array(self.stages.density(exact_point(point)).value() for point in x)
        logs = self.log_weights(x)
        exponent = np.where(
            np.abs(logs) < 700, 0, np.rint(np.clip(logs, -1e15, 1e15) / math.log(2))
        )
        with np.errstate(over="ignore"):
            return Scaled(np.exp(logs - exponent * math.log(2)), exponent.astype(np.int64))

    def weights_anywhere(self, x: np.ndarray, exact: bool) -> Any:
        return self.weights(x, exact)


class ContinuousBasis(Basis):
    def __init__(self, source: Source, stages: ContinuousStages) -> None:
        super().__init__(source)
        self.stages = stages

    def degree_set(self) -> Lattice:
        return Orthant(self.dim)

    def frame(self, max_degree: int | None, lattice: Lattice | None) -> NoReturn:
        cast(DensityMeasure, self.measure).truncation()

    def norms(self, nu: np.ndarray, exact: bool) -> Any:
        degrees = affine.columns(nu)
        later = [sum(degrees[j + 1 :]) for j in range(self.dim)]
        stages = (self.stages.stage(j, m).norm(degrees[j]) for j, m in enumerate(later))
        shares = (self.stages.share(j, m) for j, m in enumerate(later[:-1]))
        return product([*stages, *shares]).evaluate(len(nu), exact)

    def _exact_stage(
        self, j: int, m: int, n: np.ndarray, x: np.ndarray, k: np.ndarray
    ) -> np.ndarray:
        """Return degree ``n[e]`` of a stage at the point ``x[k[e]]``, for each e."""
        stage, result = self.stages.stage(j, m), np.empty(len(n), dtype=object)
        groups = members(ranked(k)[1])
        work = sum(float(n[same].max()) ** 2 for same in groups)
        require_size(
            work, MAX_CONTINUOUS_EXACT_WORK, "work in exact arithmetic", "ask for fewer values"
        )
        for same in groups:
            at = self.stages.arguments(j, exact_point(x[k[same[0]]]))
            result[same] = object_array(
                recurrence.exactly(stage, n[same].tolist(), *cast("list[Exact]", at))
            )
        return result

    def paired(self, nu: np.ndarray, i: np.ndarray, x: np.ndarray, k: np.ndarray) -> Scaled:
        if x.dtype == object or not len(i):
            return Scaled.of(self.values(nu[i], x[k], True))
        result = Scaled(np.ones(len(i)))
        steps = min(nu.sum(dtype=np.float64) * len(x), float(nu.sum(axis=1).max()) * len(i))
        compiled = steps > recurrence.INTERPRETED_STEPS
        for j in np.flatnonzero(nu.any(axis=0)).tolist():
            # A rule or a grid repeats the coordinates that the earlier stages depend on.
            chosen = place = np.arange(len(x))
            if j + 1 < self.dim or (len(x) == len(i) and nu[:, j].min() < nu[:, j].max()):
                chosen, place = group_rows(x[:, : j + 1])
            with np.errstate(all="ignore"):
                at = recurrence.packed(self.stages.arguments(j, columns(x[chosen])), len(chosen))
            stages = [self.stages.stage(j, m) for m in (0, 1)]
            later = nu[:, j + 1 :].sum(axis=1) * (stages[0] != stages[1])
            sums, group = ranked(later)
            group = group.astype(np.min_scalar_type(len(sums)))  # small ints sort fastest
            groups: Any = members(group[i]) if len(sums) > 1 else [slice(None)]
            for m, rows in zip(sums.tolist(), groups, strict=True):
                n, points = nu[:, j][i[rows]], k[rows]
                found = recurrence.entries(self.stages.stage(j, m), n, at, place[points], compiled)
                if (failed := ~np.isfinite(found.mantissa)).any():
                    again = self._exact_stage(j, m, n[failed], x, points[failed])
                    found[failed] = Scaled.of(again)
                result[rows] = result[rows] * found
        return result

    def values(self, nu: np.ndarray, x: np.ndarray, exact: bool) -> Any:
        each = np.arange(len(nu))
        if not exact:
            return self.paired(nu, each, x, each)
        result = np.full(len(nu), fmpq(1), dtype=object)
        for j in np.flatnonzero(nu.any(axis=0)).tolist():
            sums, group = ranked(nu[:, j + 1 :].sum(axis=1))
            for m, rows in zip(sums.tolist(), members(group), strict=True):
                result[rows] *= self._exact_stage(j, m, nu[rows, j], x, rows)
        return result

    def stage_recurrence(self, j: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        return recurrence.orthonormal_recurrence(
            self.stages.stage(j, 0), count, self.stages.node_origin
        )

    def coordinate(self, j: int, x: Sequence[Floats], nodes: np.ndarray) -> np.ndarray:
        """Return ``x_j`` at nodes of `stage_recurrence`, given the earlier coordinates."""
        centre, width = self.stages.place(j, x)
        return (centre + width * self.stages.node_origin) + width * nodes

    def own_recurrence(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        b, a = self.stage_recurrence(0, count)
        return self.coordinate(0, [], b), self.stages.place(0, [])[1] * a

    def _stage_matrix(self, j: int, count: int) -> JacobiMatrix:
        return JacobiMatrix(
            *self.stage_recurrence(j, count), rates=self.stages.stage(j, 0).rates(count)
        )

    def own_jacobi_matrix(self, count: int) -> JacobiMatrix:
        return JacobiMatrix(
            *recurrence_coefficients(self, count), rates=self.stages.stage(0, 0).rates(count)
        )

    def own_rule(self, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the product of the stages' Gauss rules."""
        count = degree // 2 + 1
        limit = MAX_COORDINATES // self.dim
        require_size(count**self.dim, limit, "nodes of the rule", "take a lower degree")
        x: list[np.ndarray] = []
        weights = np.ones(1)
        for j in range(self.dim):
            nodes, own = gauss(self._stage_matrix(j, count))
            x = [np.repeat(column, count) for column in x]
            x.append(self.coordinate(j, x, np.tile(nodes, len(weights))))
            weights = np.outer(weights, own).ravel()
        return np.column_stack(x), weights
