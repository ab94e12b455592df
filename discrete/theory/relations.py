"""The three-term relation and the block Jacobi matrices."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, SupportsIndex

import numpy as np

from discrete.family.arguments import square_roots
from discrete.theory.moments import Basis, read_basis, rounded
from discrete.theory.rules import Rules
from operators.core import matrices
from operators.core.exports import reduce_publicly
from operators.core.rational import to_sympy_array
from operators.core.scaled import Scaled
from operators.lattices.rows import match_rows, runs
from operators.limits import MAX_DENSE, require_size

_FEW = 70
"""Up to this many polynomials, floats are exact values rounded."""

_MAX_SAMPLED = 400_000_000
"""Points times polynomials of one degree, for which transforms beat exact coefficients."""

_BATCH = 8_000_000
_NOISE = 1e-13

Entries = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""The axis i, the row, the column and the value of entries of the matrices ``J_i``."""


class ThreeTerm(NamedTuple):
    """The matrices in ``t_i P_n = A[i] P_{n+1} + B[i] P_n + C[i] P_{n-1}``.

    ``P_n`` is the column of the ``r_n`` polynomials of total degree n. The shapes are
    ``(d, r_n, r_{n+1})``, ``(d, r_n, r_n)`` and ``(d, r_n, r_{n-1})``.

    >>> from discrete import Charlier
    >>> Charlier("a").three_term(2, basis="monic", exact=True).C
    array([[[2*a]]], dtype=object)
    """

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[object, ...]:
        return reduce_publicly(self, protocol)


def _entries(block: np.ndarray, row: int, column: int) -> Entries:
    axis, i, k = np.nonzero(block)
    return axis, row + i, column + k, block[axis, i, k]


class Relations(Rules):
    """The part of `Family` that multiplies its polynomials by the variables."""

    def _product_entries(self, low: int, high: int) -> Iterator[Entries]:
        """A variable changes the degrees of its own factor and no others."""
        nu, start = self._listed(high + 1), self._count(low - 1)
        own = nu[start : self._count(high)]
        for factor, axes in self._factors:
            degrees = factor._listed(high + 1)
            axis, rows, columns, values = factor._upper(0, min(high, int(degrees[-1].sum())))
            order, counts = np.argsort(rows), np.bincount(rows, minlength=len(degrees))
            place = match_rows(own[:, axes], degrees)
            _, owner, offset = runs(counts[place])
            chosen = order[(np.cumsum(counts) - counts)[place][owner] + offset]
            targets = own[owner]
            targets[:, axes] = degrees[columns[chosen]]
            yield axes.start + axis[chosen], start + owner, match_rows(targets, nu), values[chosen]

    def _sampled_entries(self, low: int, high: int) -> Iterator[Entries]:
        """Multiply by ``t_i`` between two transforms. Degrees 3 apart share a vector."""
        sampling = self._sampling(high + 1)
        starts = [self._count(n - 1) for n in range(high + 3)]
        mass = (sampling.roots * sampling.roots).floats()
        t = np.array([self._variable(j, sampling.points) for j in range(self.dim)])
        centre = t @ mass / mass.sum()
        step = max(_BATCH // len(mass), 1)
        for first in range(low, min(low + 3, high + 1)):
            levels = range(first, high + 1, 3)
            widest = max(starts[n + 1] - starts[n] for n in levels)
            for skip in range(0, widest, step):
                units = np.zeros((min(step, widest - skip), starts[-1]))
                rows = {n: np.arange(starts[n] + skip, starts[n + 1])[:step] for n in levels}
                for own in rows.values():
                    units[np.arange(len(own)), own] = 1
                functions = sampling.apply(units, True)
                for j in range(self.dim):
                    found = sampling.apply(functions * (t[j] - centre[j]), False)
                    found[np.abs(found) < _NOISE * np.abs(found).max(axis=1, keepdims=True)] = 0
                    found += centre[j] * units
                    for n, own in rows.items():
                        block = found[None, : len(own), starts[n] : starts[n + 2]]
                        axis, *rest = _entries(block, starts[n] + skip, starts[n])
                        yield axis + j, rest[0], rest[1], rest[2]

    def _is_sampled(self, high: int) -> bool:
        if not self._prefers_exact:
            return True
        if self._is_cut_short or (self._count(high + 1) <= _FEW and self._is_free(high + 1)):
            return False
        if not self._on_lattice:
            return True
        size, width = self.truncation(high + 1).size, self._count(high) - self._count(high - 1)
        return size * width <= _MAX_SAMPLED and size <= 2_000_000

    def _upper(self, low: int, high: int) -> Entries:
        """Return the entries of A and B for the degrees from ``low`` to ``high``, in floats."""
        if self.dim == 1:
            b, a = (part[low:] for part in self._coefficients(high + 1))
            k = np.arange(low, high + 1)
            pieces = [(0 * k, k, k, b), tuple(part[a != 0] for part in (0 * k, k, k + 1, a))]
        elif self._is_product:
            pieces = list(self._product_entries(low, high))
        elif self._is_sampled(high):
            pieces = list(self._sampled_entries(low, high))
        else:
            pieces = []
            for n in range(high, low - 1, -1):
                (A, B), row = self._rounded_blocks(n), self._count(n - 1)
                pieces += [_entries(B, row, row), _entries(A, row, self._count(n))]
        axis, rows, columns, values = map(np.concatenate, zip(*pieces, strict=True))
        return axis, rows, columns, values

    def _float_blocks(self, n: int) -> ThreeTerm:
        """Return the relation of the orthonormal polynomials."""
        starts = [self._count(k) for k in range(n - 2, n + 2)]
        below, own, above = np.diff(starts).tolist()
        shape = (self.dim, below + own, below + own + above)
        require_size(math.prod(shape), MAX_DENSE, "entries of the relation", "take a lower n")
        axis, rows, columns, values = self._upper(max(n - 1, 0), n)
        band = np.zeros(shape)
        band[axis, rows - starts[0], columns - starts[0]] = values
        B = band[:, below:, below : below + own]
        C = band[:, :below, below : below + own].mT
        return ThreeTerm(band[:, below:, below + own :].copy(), (B + B.mT) / 2, C.copy())

    def _monic_blocks(self, n: int) -> list[np.ndarray]:
        changes = [self._to_monic(k) for k in (n + 1, n, n - 1)]
        result = []
        for block, change in zip(self._exact_blocks(n), changes, strict=True):
            rows = np.vstack([matrices.times(changes[1], part) for part in block])
            result.append(matrices.solve(change.T, rows.T).T.reshape(block.shape))
        return result

    def three_term(self, n: int, basis: Basis = "orthonormal", exact: bool = False) -> ThreeTerm:
        """Return A, B and C in ``t_i P_n = A[i] P_{n+1} + B[i] P_n + C[i] P_{n-1}``.

        ``P_n`` is the column ``polynomials(n, basis)`` and t are the `variables`. The relation
        holds on the support; at the highest degree A has no columns. In the orthonormal basis
        a float entry is right to about 1e-13 of the largest one for that variable.

        >>> from discrete import MultiKrawtchouk
        >>> A, B, C = MultiKrawtchouk([0.2, 0.3], 10).three_term(0)
        >>> A.shape, B.ravel()
        ((2, 1, 2), array([2., 3.]))
        """
        family, basis, n = self._for(exact), read_basis(basis), self._read_level(n)
        if any(f._is_cut_short and not f._has_level(n + 1) for f, _ in family._factors):
            raise ValueError(f"n = {n} needs degree {n + 1}, and {self} has none")
        if basis == "monic" and not exact and self.dim == 1:
            A, B, C = family._float_blocks(n)
            return ThreeTerm(np.ones_like(A), B, (Scaled(C) * Scaled(C)).floats())
        if basis == "monic":
            blocks = family._monic_blocks(n)
            return ThreeTerm(*(to_sympy_array(b) if exact else rounded(b).floats() for b in blocks))
        if not exact and basis == "orthonormal":
            return family._float_blocks(n)
        if not exact and family._prefers_exact and self.dim > 1:
            # Norms of one degree can be so unlike that only exact entries survive the scaling.
            return ThreeTerm(*(rounded(block).floats() for block in family._exact_blocks(n)))
        blocks = family._exact_blocks(n) if exact else list(family._float_blocks(n))
        if exact and basis == "orthogonal":
            return ThreeTerm(*map(to_sympy_array, blocks))
        norms = [family._norms(family._level(k), exact) for k in (n + 1, n, n - 1)]
        roots = [square_roots(h) if exact else h.sqrt() for h in norms]
        own, pairs = roots[1][:, None], zip(blocks, roots, strict=True)
        if exact:
            return ThreeTerm(*(to_sympy_array(block) * root / own for block, root in pairs))
        return ThreeTerm(*((Scaled(block) * own / root).floats() for block, root in pairs))

    def jacobi_matrices(self, n: int | None = None) -> tuple[Any, ...]:
        """Return the truncated block Jacobi matrices: multiplication by each variable.

        They are symmetric ``csr_array``s whose rows are the orthonormal polynomials of degree
        below n, in the order of `indices`. Their joint eigenvalues are the `zeros` of degree n.
        On a finite support n may be left out: the matrices are then whole, and commute.

        >>> from discrete import Krawtchouk
        >>> np.linalg.eigvalsh(Krawtchouk(0.3, 3).jacobi_matrices()[0].toarray()).round(12) + 0
        array([0., 1., 2., 3.])
        """
        from scipy.sparse import coo_array

        family = self._for(False)
        if n is None and not family._is_finite:
            raise ValueError(f"{self} has no finite support: pass n")
        if n is None:
            require_size(family.support.size, 2_000_000, "polynomials", "pass n")
        n = int(family.indices()[-1].sum()) + 1 if n is None else family._read_order(n)
        size = family._count(n - 1)
        require_size(size, 2_000_000, "polynomials", "take a lower n")
        axis, rows, columns, values = family._upper(0, n - 1)
        kept, result = (rows <= columns) & (columns < size), []
        values = np.where(rows == columns, values / 2, values)
        for j in range(self.dim):
            own = kept & (axis == j)
            half = coo_array((values[own], (rows[own], columns[own])), shape=(size, size))
            result.append((half + half.T).tocsr())
        return tuple(result)
