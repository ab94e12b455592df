"""From three-term relations back to polynomials, and the conditions under which that works."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from discrete.limits import MAX_FAVARD_POLYNOMIALS
from discrete.parts.report import Check, Report, fault, outcome
from discrete.theory.relations import ThreeTerm
from discrete.verification.exact import Faults
from operators import variables
from operators.core.inputs import as_array, as_exact_array
from operators.core.rational import to_sympy_array
from operators.core.types import Numbers
from operators.limits import require_size
from operators.loading.lazy import sympy

TOLERANCE = 1e-10


def _read(relations: Numbers) -> list[ThreeTerm]:
    """Read relations of the degrees 0, 1, ...: all in floats if any entry is, else in SymPy."""
    if not isinstance(relations, Sequence) or not relations or isinstance(relations, ThreeTerm):
        raise TypeError("relations must be a list with one (A, B, C) for each degree from 0 up")
    read: list[ThreeTerm] = []
    sizes = 0, 1
    for n, relation in enumerate(relations):
        if not isinstance(relation, Sequence) or len(relation) != 3:
            raise TypeError(f"relations[{n}] must be three arrays (A, B, C)")
        A, B, C = (as_array(f"relations[{n}]", block) for block in relation)
        dim = len(read[0].A) if read else (A.shape or (0,))[0]
        above = A.shape[2] if A.ndim == 3 else "any"
        expected = [(dim, sizes[1], width) for width in (above, sizes[1], sizes[0])]
        if not dim or [A.shape, B.shape, C.shape] != expected:
            raise ValueError(
                f"relations[{n}] must have the shapes {expected}, got {[A.shape, B.shape, C.shape]}"
            )
        read.append(ThreeTerm(A, B, C))
        sizes = sizes[1], A.shape[2]
    if any(block.dtype.kind == "f" and block.size for relation in read for block in relation):
        return [ThreeTerm(*(block.astype(np.float64) for block in relation)) for relation in read]
    return [ThreeTerm(*map(_in_sympy, relation)) for relation in read]


def _in_sympy(block: np.ndarray) -> np.ndarray:
    if all(isinstance(entry, sympy.Expr) for entry in block.flat):
        return block.astype(object)
    return to_sympy_array(as_exact_array("relations", block))


def _is_zero(entry: sympy.Expr) -> bool:
    entry = sympy.expand(entry)
    return entry == 0 or (not entry.is_Rational and sympy.simplify(entry) == 0)


def _rank(matrix: np.ndarray) -> int:
    if not matrix.size:
        return 0
    if matrix.dtype == object:
        if all(entry.is_Rational for entry in matrix.flat):
            return int(sympy.Matrix(matrix).to_DM().to_field().rank())
        return int(sympy.Matrix(matrix).rank(iszerofunc=_is_zero))
    for axis in (0, 1):
        matrix = matrix / np.maximum(np.abs(matrix).max(axis=axis, keepdims=True), 1e-300)
    return int(np.linalg.matrix_rank(matrix, rtol=TOLERANCE))


def _rank_faults(relations: list[ThreeTerm], joint: bool) -> Faults:
    """Yield where the joint matrices, or else the single ones, are short of full rank."""
    for n, (A, _, C) in enumerate(relations):
        for name, k, blocks in (("A", n, A), ("C", n - 1, C.mT)):
            dim, rows, columns = blocks.shape
            if k < 0:
                continue
            if joint and (found := _rank(blocks.reshape(dim * rows, columns))) != columns:
                yield fault(found, columns, matrix=name, n=n)
            if not joint and columns == sympy.binomial(k + dim, k + 1):
                for i, block in enumerate(blocks):
                    if (found := _rank(block)) != rows:
                        yield fault(found, rows, matrix=name, n=n, i=i)


def _commutator_faults(relations: list[ThreeTerm]) -> Faults:
    """Yield where a block of ``J_i J_j - J_j J_i`` that the relations determine is not 0."""
    pairs = itertools.combinations(range(len(relations[0].A)), 2)
    for (i, j), n, reach in itertools.product(pairs, range(len(relations)), range(-2, 3)):
        steps = [(a, reach - a) for a in (1, 0, -1) if abs(reach - a) <= 1 and n + a >= 0]
        if n + 1 == len(relations) and not relations[n].A.size:
            steps = [(a, b) for a, b in steps if a < 1]
        if n + reach < 0 or not steps or any(n + a == len(relations) for a, _ in steps):
            continue
        blocks = [(relations[n][1 - a], relations[n + a][1 - b]) for a, b in steps]
        gap: Any = sum(P[i] @ Q[j] - P[j] @ Q[i] for P, Q in blocks)
        if gap.dtype == object:
            wrong = ~np.vectorize(_is_zero, otypes=[bool])(gap)
        else:
            size: Any = sum(abs(P[i]) @ abs(Q[j]) + abs(P[j]) @ abs(Q[i]) for P, Q in blocks)
            rows = [np.abs(np.hstack([block[k] for block in relations[n]])).max() for k in (i, j)]
            wrong = np.abs(gap) > TOLERANCE * max(size.max(initial=0), 1e-3 * rows[0] * rows[1])
        for row, column in np.argwhere(wrong):
            yield fault(gap[row, column], 0, i=i, j=j, degrees=(n, n + reach), entry=(row, column))


def check_three_term(relations: Sequence[ThreeTerm]) -> Report:
    """Check the rank and commutativity conditions of the relations of the degrees 0, 1, ...

    Each is an ``(A, B, C)`` as `Family.three_term` returns it, in any basis. The ``A[i]`` stacked,
    and the ``C[i]`` side by side, must have full rank. So must each alone, unless polynomials
    vanish on the support. The block Jacobi matrices must commute. Floats are checked to 1e-10.

    >>> from discrete import HahnSimplex
    >>> family = HahnSimplex([0, 1, 2], 5)
    >>> bool(check_three_term([family.three_term(n) for n in range(6)]))
    True
    """
    return _report(_read(relations))


def _report(read: list[ThreeTerm]) -> Report:
    how = "exactly" if read[0].A.dtype == object else f"to {TOLERANCE:g}"
    coverage = f"degrees up to {len(read) - 1}, {how}"
    checks: tuple[Check, ...] = (
        outcome("rank", coverage, _rank_faults(read, False)),
        outcome("joint rank", coverage, _rank_faults(read, True)),
        outcome("commutativity", coverage, _commutator_faults(read)),
    )
    return Report("three-term relations", checks)


def _left_inverse(matrix: np.ndarray) -> np.ndarray:
    if matrix.dtype != object:
        rows = np.maximum(np.abs(matrix).max(axis=1), 1e-300)
        columns = np.abs(matrix / rows[:, None]).max(axis=0)
        return np.linalg.pinv(matrix / rows[:, None] / columns) / rows / columns[:, None]
    square = sympy.Matrix(matrix)
    pivots = list(square.T.rref(iszerofunc=_is_zero)[1])
    inverse = np.full(matrix.T.shape, sympy.Integer(0), dtype=object)
    inverse[:, pivots] = np.array(square[pivots, :].inv(iszerofunc=_is_zero))
    return inverse


def from_three_term(relations: Sequence[ThreeTerm]) -> list[list[sympy.Poly]]:
    """Rebuild the polynomials from the relations of the degrees 0 to n: a list for each degree.

    ``P_0 = 1`` and ``P_{k+1} = Σ_i D_i (x_i P_k - B[i] P_k - C[i] P_{k-1})``, where
    ``Σ_i D_i A[i] = I``. Relations that fail `check_three_term` are refused. The x stand for the
    family's `variables`, and where polynomials vanish on the support the result is one of several.

    >>> from discrete import Charlier
    >>> relations = [Charlier("a").three_term(n, "monic", exact=True) for n in range(2)]
    >>> from_three_term(relations)[2][0].as_expr()
    a**2 + x**2 + x*(-2*a - 1)
    """
    read = _read(relations)
    require_size(
        sum(r.A.shape[2] for r in read), MAX_FAVARD_POLYNOMIALS, "polynomials", "pass fewer"
    )
    if failures := _report(read).failures:
        raise ValueError(f"relations fail the {failures[0].name} condition: {failures[0].detail}")
    dim, kind = len(read[0].A), read[0].A.dtype
    tidy = np.frompyfunc(lambda v: sympy.cancel(sympy.expand(v)), 1, 1)
    levels: list[dict[tuple[int, ...], np.ndarray]] = [{}, {(0,) * dim: np.ones(1, dtype=kind)}]
    for A, B, C in (relation for relation in read if relation.A.size):
        D = _left_inverse(A.reshape(-1, A.shape[2])).reshape(A.shape[2], dim, -1).swapaxes(0, 1)
        E, F = (D @ B).sum(axis=0), (D @ C).sum(axis=0)
        level: dict[tuple[int, ...], np.ndarray] = {}
        terms = [(powers, -F @ column) for powers, column in levels[-2].items()]
        for powers, column in levels[-1].items():
            terms.append((powers, -E @ column))
            terms += [
                ((*powers[:i], k + 1, *powers[i + 1 :]), D[i] @ column)
                for i, k in enumerate(powers)
            ]
        for powers, column in terms:
            level[powers] = level.get(powers, 0) + column
        levels.append({k: tidy(v) if kind.hasobject else v for k, v in level.items()})
    return [
        [
            sympy.Poly.from_dict(dict(zip(level, row, strict=True)), *variables(dim))
            for row in zip(*level.values(), strict=True)
        ]
        for level in levels[1:]
    ]
