"""Eigenvectors of the motion of one particle, which are the rows of Griffiths' matrix u.

An eigenvector of a rational eigenvalue is found exactly. The others are decimals, with enough
digits that each entry has 15 or so however rare its state and however slow its mode.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from flint import acb_mat, arb, fmpq, fmpq_mat, fmpz

from discrete.family.griffiths.rows import (
    ROUNDING,
    Matrix,
    gram,
    is_rational,
    orthogonalised,
    paired,
    squares,
)
from discrete.limits import MAX_MODE_WORK
from operators.core.balls import precision
from operators.core.inputs import approximate, to_float
from operators.core.rational import Exact, rational_of
from operators.core.types import Ints
from operators.limits import require_size

_FEW_STATES = 12
_MAX_SEARCH = 600_000


def numbers(name: str, rows: Matrix) -> np.ndarray:
    """Return rationals in an object array, and refuse symbols."""
    rational = [[approximate(v) for v in row] for row in rows]
    if not is_rational(rational):
        raise ValueError(f"{name} must hold numbers, because its eigenvectors are needed")
    return np.array(rational, dtype=object)


Entry = TypeVar("Entry", fmpq, float)


def _digits(value: fmpq) -> float:
    return math.log10(int(value.p)) - math.log10(int(value.q))


def _null_rows(matrix: np.ndarray) -> list[list[fmpq]]:
    basis, count = fmpq_mat(matrix.tolist()).numer_denom()[0].nullspace()
    return [[fmpq(v) for v in row] for row in basis.transpose().tolist()[:count]]


def _scaled(row: Sequence[Entry]) -> list[Entry]:
    """Divide by the entry of greatest size, the last one in a tie."""
    largest = max(reversed(row), key=abs)
    return [v / largest for v in row]


def _symmetric(matrix: np.ndarray) -> np.ndarray:
    """Return the symmetric matrix that is similar to a self-adjoint one, in floats."""
    return np.where(matrix < 0, -1, 1) * np.sqrt(np.vectorize(to_float)(abs(matrix * matrix.T)))


def _in_floats(matrix: np.ndarray, m: Sequence[fmpq]) -> list[list[fmpq]]:
    root = np.sqrt([to_float(v / max(m)) for v in m])
    vectors = np.linalg.eigh(_symmetric(matrix))[1].T / root
    return [[fmpq(round(v * 1e17), 10**17) for v in _scaled(row)] for row in vectors.tolist()]


def _in_balls(matrix: np.ndarray, m: Sequence[fmpq], digits: int) -> list[list[fmpq]]:
    """A change of the diagonal, below the digits that are kept, parts equal eigenvalues."""
    size, noise, unit = len(m), random.Random(0), fmpz(10) ** digits
    require_size(
        size**3 * digits, MAX_MODE_WORK, "states³ × digits", "use rates of more even sizes"
    )
    with precision(14 * digits + 100):
        root = np.array([arb(v).sqrt() for v in m])
        symmetric = np.vectorize(arb)(matrix) * root[:, None] / root
        symmetric += np.diag([arb(noise.random()) / unit**2 for _ in m])
        values, vectors = acb_mat(symmetric.tolist()).eig(right=True, algorithm="approx")
        rows = []
        for k in sorted(range(size), key=lambda k: values[k].real.mid()):
            row = [vectors[i, k] / root[i] for i in range(size)]
            largest = max(row, key=lambda v: abs(v).mid())
            whole = (((v / largest).real * unit + 0.5).mid().floor().unique_fmpz() for v in row)
            rows.append(_scaled([fmpq(v, unit) for v in whole]))
    return rows


def _projection(rows: Matrix, m: Sequence[fmpq]) -> Ints:
    """Return the matrix of the projection on orthogonal rows."""
    if not rows:
        return 0
    across = np.array(rows, dtype=object).T
    return gram(across, across, 1 / squares(rows, m)) * np.array(m, dtype=object)


def _rational_modes(matrix: np.ndarray, m: Sequence[fmpq]) -> list[tuple[fmpq, list[fmpq]]]:
    """Return rational eigenvalues with their vectors. Many long rates are not searched for any."""
    exact, size = fmpq_mat(matrix.tolist()), len(m)
    if size**2 * exact.numer_denom()[1].bit_length() > _MAX_SEARCH:
        return [] if any(matrix.sum(axis=1) != 0) else [(fmpq(0), [fmpq(1)] * size)]
    found = []
    for value, _ in exact.charpoly().roots():
        rows = _null_rows(matrix - value * np.eye(size, dtype=object))
        found += [
            (value, _scaled([*map(rational_of, row)]))
            for row in orthogonalised(rows, m, constant=False)
        ]
    return found


def _other_modes(
    matrix: np.ndarray, m: Sequence[fmpq], known: Matrix
) -> list[tuple[fmpq, list[fmpq]]]:
    size, matrix = len(m), matrix / (scale := 2 * max(matrix.diagonal()))
    # Push the known eigenvalues below 0, so that no other eigenvector mixes with theirs.
    deflated = matrix - 2 * size * _projection(known, m)
    if (slowest := np.linalg.eigvalsh(_symmetric(deflated))[len(known)]) > 1e-10:
        spread = -math.log10(slowest)
    else:  # the reciprocals of the eigenvalues sum to a quotient of the lowest coefficients
        lowest, following = [c for c in fmpq_mat(matrix.tolist()).charpoly().coeffs() if c != 0][:2]
        spread = _digits(abs(following / lowest))
    spread = max(spread, 0) + _digits(max(m) / min(m))
    if size > _FEW_STATES and spread < 4:
        rows = _in_floats(deflated, m)[len(known) :]
    else:
        rows = _in_balls(deflated, m, 17 + math.ceil(spread))[len(known) :]
    values = scale * paired(gram(rows, matrix, [1] * size), rows, m) / squares(rows, m)
    return list(zip(values, rows, strict=True))


def eigenvectors(matrix: np.ndarray, m: Sequence[fmpq]) -> list[list[fmpq]]:
    """Return the eigenvectors of the positive eigenvalues, from the least, orthogonal under m.

    ``matrix`` is self-adjoint under the positive weights m, and has no negative eigenvalue.
    """
    found = _rational_modes(matrix, m)
    if len(found) < len(m):
        found += _other_modes(matrix, m, [row for _, row in found])
    return [list(row) for value, row in sorted(found, key=lambda pair: pair[0]) if value > 0]


def read_generator(name: str, given: Matrix) -> np.ndarray:
    """Check a generator, and return it with rows that sum to 0 exactly."""
    rates = numbers(name, given)
    if rates.shape[0] != rates.shape[1] or len(rates) < 2:
        raise ValueError(f"{name} must be square, with 2 states or more, got shape {rates.shape}")
    diagonal = rates.diagonal().copy()
    np.fill_diagonal(rates, fmpq(0))
    for i, k in np.argwhere(rates < 0):
        raise ValueError(f"{name}[{i}][{k}] is a rate and must not be negative, got {rates[i, k]}")
    out = rates.sum(axis=1)
    for i in np.flatnonzero(abs(out + diagonal) > ROUNDING * out) if any(diagonal != 0) else ():
        raise ValueError(
            f"the rows of {name} must sum to 0, or its diagonal must be 0, but row {i} sums to "
            f"{out[i] + diagonal[i]}"
        )
    return rates - np.diag(out)


def reversible(name: str, generator: np.ndarray) -> tuple[list[fmpq], np.ndarray]:
    """Return the stationary law, and the generator with rounding taken out of its balance."""
    moves = generator > 0
    for i, k in np.argwhere(moves & ~moves.T):
        raise ValueError(f"{name} must be reversible, but goes from {i} to {k} and never back")
    p, reached = np.full(len(generator), fmpq(1), dtype=object), [0]
    for i in reached:
        for k in sorted(set(np.flatnonzero(moves[i]).tolist()) - set(reached)):
            p[k] = p[i] * generator[i, k] / generator[k, i]
            reached.append(k)
    if len(reached) < len(p):
        stray = min(set(range(len(p))) - set(reached))
        raise ValueError(f"{name} must be irreducible, but state {stray} cannot be reached from 0")
    flow = p[:, None] * generator
    for i, k in np.argwhere(abs(flow - flow.T) > ROUNDING * abs(flow)):
        raise ValueError(
            f"{name} must be reversible, but around a cycle through the states {i} and {k} the "
            f"rates multiply to {to_float(flow[i, k] / flow[k, i]):.6g} times those back"
        )
    if (flow != flow.T).any():
        units = [fmpq(10) ** (18 - math.floor(_digits(v))) for v in p]
        p = np.array([(v * unit).floor() / unit for v, unit in zip(p, units, strict=True)])
        flow = p[:, None] * generator
        generator = (flow + flow.T) / (2 * p[:, None])
        generator -= np.diag(generator.sum(axis=1))
    return list(p / p.sum()), generator


def rayleigh_quotients(name: str, generator: Matrix, u: Matrix, q: Sequence[Exact]) -> list[fmpq]:
    """Return the λ with ``generator @ u_j = -λ_j u_j``. Raise if the rows are no eigenvectors."""
    rows, sizes = numbers("u", u), [abs(v) for v in numbers("the weight", [q])[0]]
    moved = gram(rows, generator, [1] * len(q))
    weights = list(map(approximate, q))
    rates = -paired(moved, rows, weights) / squares(rows, weights)
    residuals = moved + rates[:, None] * rows
    errors = squares(residuals, sizes) / squares(rows, sizes)
    scale = max(abs(rational_of(v)) for row in generator for v in row)
    for j in np.flatnonzero(errors > (ROUNDING * scale) ** 2):
        raise ValueError(
            f"row {j} of u is no eigenvector for {name}: the family is another chain's"
        )
    return list(rates)
