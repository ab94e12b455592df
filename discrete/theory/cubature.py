"""Zeros, Gauss rules and positive cubature rules."""

from __future__ import annotations

import itertools
import math

import numpy as np
from flint import fmpq_mat

from discrete.theory import gauss
from discrete.theory.expansion import Expansions
from discrete.theory.measure import column_sums
from discrete.theory.rules import MAX_GAUSS_NODES, Cubature, Rule
from operators.core import matrices
from operators.core.inputs import as_integer
from operators.core.scaled import Scaled
from operators.limits import require_size

MAX_JOINT = 3_000
"""Order of the dense matrices whose joint eigenvalues are sought."""

_EXACT_RANKS = 250
"""Up to this many polynomials a rank is exact. Past it, it is a rank to `_RANK`."""

_RANK = 1e-9
_MAX_THINNING = 4e9


def _joint_vectors(J: list[np.ndarray]) -> np.ndarray:
    """Return orthonormal columns among which are all the joint eigenvectors.

    They are the eigenvectors of a generic combination. Within a multiple eigenvalue, those that
    the commutators annihilate are set apart, and then told apart by another combination.
    """
    mixes = np.random.default_rng(0).uniform(1, 2, (2, len(J))) * [[1], [-1]] ** np.arange(len(J))
    first, second = (sum(c * matrix for c, matrix in zip(mix, J, strict=True)) for mix in mixes)
    values, vectors = np.linalg.eigh(first)
    for group in np.split(np.arange(len(values)), np.flatnonzero(np.diff(values) > 1e-5) + 1):
        if len(group) > 1:
            part = vectors[:, group]
            leaks = np.vstack([(image := m @ part) - part @ (part.T @ image) for m in J])
            _, sizes, turn = np.linalg.svd(leaks, full_matrices=False)
            part, kept = part @ turn.T, sizes < 1e-8
            inside = part[:, kept]
            part[:, kept] = inside @ np.linalg.eigh(inside.T @ second @ inside)[1]
            vectors[:, group] = part
    return vectors


class Cubatures(Expansions):
    """The part of `Family` that finds nodes: common zeros, and rules for its measure."""

    def _has_exact_ranks(self, n: int) -> bool:
        return self._prefers_exact and self._count(n) <= _EXACT_RANKS

    def _commutator_rank(self, n: int) -> int:
        """Return the greatest rank of a commutator of the truncated Jacobi matrices.

        Only its last block is not zero: ``A_i A_jᵀ - A_j A_iᵀ`` at degree n - 1. That also equals
        a sum of products of B and C, which needs no moment of order 2n.
        """
        if self.dim == 1 or n == 1:
            return 0
        pairs = list(itertools.combinations(range(self.dim), 2))
        if self._has_exact_ranks(n) or self.is_symbolic:
            (_, B, C), A = self._exact_blocks(n - 1), self._exact_blocks(n - 2)[0]
            left, right = np.concatenate([B, C], axis=2), np.concatenate([B, A], axis=1)
            return max(
                matrices.rank(matrices.times(left[i], right[j]) - matrices.times(left[j], right[i]))
                for i, j in pairs
            )
        family = self._for(False)
        if not family._has_level(n) and not family._is_cut_short:
            return 0
        A, B, C = family._float_blocks(n - 1)
        if family._is_cut_short:
            B = B - np.eye(B.shape[1]) * B.diagonal(axis1=1, axis2=2).mean(axis=1)[:, None, None]
            A = np.concatenate([B, C], axis=2)
        A = A / np.maximum(np.abs(A).max(axis=(1, 2), keepdims=True), 1e-300)
        return max(
            int(np.linalg.matrix_rank(A[i] @ A[j].T - A[j] @ A[i].T, _RANK)) for i, j in pairs
        )

    def _is_centrally_symmetric(self, n: int) -> bool:
        """Say whether the odd central moments vanish up to order 2n - 1."""
        if self._has_exact_ranks(n) or self.is_symbolic:
            mean = self._exact_blocks(0)[1]
            blocks = (self._exact_blocks(k)[1] for k in range(1, n))
            return all((mean * matrices.identity(B.shape[1]) == B).all() for B in blocks)
        totals = self.indices(n - 1).sum(axis=1)
        for J in self.jacobi_matrices(n):
            entries = J.tocoo()
            same, diagonal = totals[entries.row] == totals[entries.col], entries.row == entries.col
            stray = np.concatenate([entries.data[same & ~diagonal], J.diagonal() - J[0, 0]])
            if np.abs(stray).max() > _RANK * np.abs(entries.data[~same]).max(initial=0):
                return False
        return True

    def has_gaussian_cubature(self, n: int) -> bool:
        """Say whether a rule of degree 2n - 1 exists with as few nodes as there are polynomials
        of degree below n. It does if and only if the ``jacobi_matrices(n)`` commute.

        >>> from discrete import MultiKrawtchouk
        >>> [MultiKrawtchouk([0.2, 0.3], 9).has_gaussian_cubature(n) for n in (1, 2, 3)]
        [True, False, False]
        """
        return self._commutator_rank(self._read_order(n)) == 0

    def moller_bound(self, n: int) -> int:
        """Return Möller's lower bound on the nodes of a positive rule of degree 2n - 1.

        It is ``dim Π_{n-1} + max rank(A_i A_jᵀ - A_j A_iᵀ) / 2``, with A of degree n - 1. For a
        centrally symmetric weight his sharper bound is used where it is greater.

        >>> from discrete import Krawtchouk, Product
        >>> Product(Krawtchouk(0.5, 9), Krawtchouk(0.5, 9)).moller_bound(3)
        7
        """
        n = self._read_order(n)
        bound = self._count(n - 1) + (self._commutator_rank(n) + 1) // 2
        if self.dim > 2 and n > 1 and self._is_free(n - 1) and self._is_centrally_symmetric(n):
            alike = sum(math.comb(k + self.dim - 1, k) for k in range(n - 1, -1, -2))
            bound = max(bound, 2 * alike - n % 2)
        return bound

    def _zero_count(self, n: int) -> int:
        """Count the common zeros exactly.

        Their eigenvectors span the greatest invariant space on which the Jacobi matrices commute.
        """
        starts = [self._count(k - 1) for k in range(n + 1)]
        size, J = starts[-1], matrices.zeros(self.dim, starts[-1], starts[-1])
        for k in range(n):
            (A, B, C), own = self._exact_blocks(k), slice(starts[k], starts[k + 1])
            J[:, own, own], J[:, own, starts[k] - C.shape[2] : starts[k]] = B, C
            if k < n - 1:
                J[:, own, starts[k + 1] : starts[k + 2]] = A
        steps, rank = [fmpq_mat(matrix.tolist()) for matrix in J], 0
        parts = [a * b - b * a for a, b in itertools.combinations(steps, 2)]
        while True:
            reduced, found = fmpq_mat([row for part in parts for row in part.tolist()]).rref()
            if found in (rank, size):
                return size - found
            basis, rank = fmpq_mat(reduced.tolist()[:found]), found
            parts = [basis, *(basis * step for step in steps)]

    def _joint_eigenvalues(self, n: int) -> Rule:
        """Return the common zeros of degree n, and the first entries of their vectors, squared."""
        require_size(self._count(n - 1), MAX_JOINT, "polynomials", "take a lower n")
        J = np.array([matrix.toarray() for matrix in self.jacobi_matrices(n)])
        centre = J[:, 0, 0].copy()
        J -= centre[:, None, None] * np.eye(J.shape[1])
        scale = np.maximum(np.abs(J).max(axis=(1, 2)), 1e-300)
        J /= scale[:, None, None]
        vectors = _joint_vectors(list(J))
        images = J @ vectors
        values = np.einsum("ak,iak->ik", vectors, images)
        if not self.has_gaussian_cubature(n):
            # A vector that has died away before degree n - 1 has a tiny residual, zero or not.
            residual = np.linalg.norm(images - vectors * values[:, None], axis=1).max(axis=0)
            end = np.linalg.norm(vectors[self._count(n - 2) :], axis=0)
            kept = (residual < _RANK * end) & (end > 1e-4)
            if (doubtful := (residual < _RANK) & ~kept).any():
                count = self._zero_count(n) if self._has_exact_ranks(n) else -1
                if count not in (kept.sum(), (kept | doubtful).sum()):
                    raise ValueError(
                        f"floats cannot tell whether {doubtful.sum()} points are common zeros of "
                        f"degree {n}, or only very near to it: take a lower n"
                    )
                kept = kept if count == kept.sum() else kept | doubtful
            vectors, values = vectors[:, kept], values[:, kept]
        order = np.lexsort(values.round(9)[::-1])
        points = self._from_variables((centre[:, None] + scale[:, None] * values).T[order])
        return points, vectors[0, order] ** 2

    def zeros(self, n: int) -> np.ndarray:
        """Return the points at which all polynomials of total degree n vanish, in order.

        In one variable these are the n zeros of ``P_n``. In more they have shape ``(m, dim)``,
        and often m = 0. They are the joint eigenvalues of ``jacobi_matrices(n)``, right to
        about 1e-15 of the largest. A classical family keeps the digits of tiny ones too.

        >>> from discrete import Hahn, Krawtchouk, Product
        >>> Krawtchouk(0.5, 4).zeros(2), Product(Hahn(0, 0, 4), Hahn(1, 1, 6)).zeros(3)
        (array([1., 3.]), array([[2., 3.]]))
        """
        family = self._for(False)
        if (n := family._read_level(n)) == 0:
            return self._plain(np.zeros((0, self.dim)))
        if self.dim > 1:
            return family._joint_eigenvalues(n)[0]
        require_size(n, 3 * MAX_GAUSS_NODES, "zeros", "take a lower n")
        nodes = gauss.gauss_nodes(family._jacobi_matrix(n))
        return np.sort(family._from_variables(nodes[:, None])[:, 0])

    def _as_rule(self, points: np.ndarray, weights: np.ndarray) -> Cubature:
        order = np.lexsort(points.round(9).T[::-1] if self.dim > 1 else points.T)
        return Cubature(self._plain(points[order]) + 0.0, weights[order])

    def _gaussian(self, n: int) -> Rule:
        """Return the Gaussian rule of degree 2n - 1 in several variables."""
        if not self.has_gaussian_cubature(n):
            raise ValueError(
                f"{self} has no Gaussian cubature of degree {2 * n - 1}: a rule needs at least "
                f"{self.moller_bound(n)} nodes, and cubature({2 * n - 1}) gives one"
            )
        if self._is_finite and not self._has_level(n):
            return self._lattice_rule(n)
        points, weights = self._joint_eigenvalues(n)
        if (small := weights < 1e-6).any():  # an eigenvector's small entries have few digits
            table = self._table(self.indices(n - 1), points[small])
            weights[small] = (Scaled(np.ones(small.sum())) / column_sums(table * table)).floats()
        return points, weights

    def gauss_rule(self, n: int) -> Cubature:
        """Return the Gauss rule of degree 2n - 1 in the `variables`, whose nodes are `zeros`.

        Tiny weights keep their relative accuracy. In several variables it seldom exists: see
        `has_gaussian_cubature` and `cubature`.

        >>> from discrete import Krawtchouk
        >>> Krawtchouk(0.5, 4).gauss_rule(2)
        Cubature(points=array([1., 3.]), weights=array([0.5, 0.5]))
        """
        family = self._for(False)
        n = family._read_order(n)
        return self._as_rule(*(family._gauss(n) if self.dim == 1 else family._gaussian(n)))

    def _thinned(self, points: np.ndarray, weights: np.ndarray, degree: int) -> Rule:
        """Keep at most as many nodes as there are polynomials, by nonnegative least squares."""
        from scipy.optimize import nnls

        nu, whole = self.indices(degree), points.astype(np.int64)
        points = whole if (whole == points).all() else points
        roots = Scaled(weights).sqrt()
        columns = np.hstack([(t * roots[part]).floats() for part, t in self._tables(nu, points)])
        lengths = np.linalg.norm(columns, axis=0)
        try:
            shares, residual = nnls(columns / lengths, np.eye(len(nu))[0], maxiter=30 * len(nu))
        except RuntimeError:
            return points, weights
        kept = shares > 0
        if not residual < 1e-13:
            return points, weights
        return points[kept], (shares / lengths * roots.floats())[kept]

    def cubature(self, degree: int) -> Cubature:
        """Return a rule with positive weights that is exact up to this degree in the `variables`.

        It is the Gauss rule in one variable, and in more a product of Gauss rules or the support
        itself. Where that takes only seconds, it is then thinned to at most as many nodes as
        there are polynomials of this degree. Nodes need not be lattice points.

        >>> from discrete import HahnSimplex
        >>> rule = HahnSimplex([0, 0, 0], 1000).cubature(3)
        >>> len(rule.weights), round(rule.integrate(lambda x: x[:, 0] * x[:, 1]), 6)
        (4, 83250.0)
        """
        family, degree = self._for(False), as_integer("degree", degree)
        if degree <= 1:
            mean = family.moment(np.eye(self.dim, dtype=np.int64)).reshape(1, self.dim)
            return self._as_rule(family._from_variables(mean), np.ones(1))
        points, weights = family._quadrature(degree)
        points, weights = points[weights > 0], weights[weights > 0]
        if self.dim > 1 and not family._is_cut_short and degree < len(points):
            count = family._count(degree)
            if count < len(points) and len(points) * count * (count + 300) <= _MAX_THINNING:
                points, weights = family._thinned(points, weights, degree)
        return self._as_rule(points, weights)
