"""The Hamming, Johnson and Lee schemes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from flint import fmpq, fmpz_mpoly_ctx

from discrete.coding.schemes.base import Scheme
from discrete.coding.schemes.polynomials import eigenmatrix
from discrete.stages import HahnStage, KrawtchoukStage
from operators import Simplex
from operators.core.inputs import as_integer

_CYCLES = {
    2: [[1, 1], [1, -1]],
    3: [[1, 2], [1, -1]],
    4: [[1, 2, 1], [1, 0, -1], [1, -2, 1]],
    6: [[1, 2, 2, 1], [1, 1, -1, -1], [1, -1, -1, 1], [1, -2, 2, -1]],
}
"""The eigenmatrix of each cycle whose eigenvalues ``2 cos(2πk/q)`` are rational."""


class _Words(Scheme):
    """A scheme on the words of length n over Z_q, which is its own dual."""

    n: int
    q: int
    _type: str
    is_group = True

    def __init__(self, n: int, q: int = 2) -> None:
        self._set(n=as_integer("n", n), q=as_integer("q", q, 2))

    def _arguments(self) -> tuple[object, ...]:
        return self.n, self.q

    def document(self) -> dict[str, object]:
        return {"type": self._type, "n": self.n, "q": self.q}

    @property
    def size(self) -> int:
        self._require_small()
        return self.q**self.n

    @property
    def Q(self) -> np.ndarray:
        return self.P

    @property
    def multiplicities(self) -> Any:
        return self.valencies


class HammingScheme(_Words):
    """Words of length n over q symbols. Class i is Hamming distance i, and ``P[j, i] = K_i(j)``.

    >>> HammingScheme(2, 3).P.tolist()
    [[1, 4, 4], [1, 1, -2], [1, -2, 1]]
    """

    _type = "hamming"

    def classes_and_bits(self) -> tuple[int, float]:
        return self.n + 1, self.n * math.log2(self.q)

    def first_eigenmatrix(self) -> np.ndarray:
        return eigenmatrix(KrawtchoukStage(fmpq(self.q - 1, self.q), fmpq(self.n)), self.n)


class JohnsonScheme(Scheme):
    """Binary words of length n and weight w. Class i is Hamming distance 2i; ``P[j, i] = E_i(j)``.

    There are ``min(w, n - w) + 1`` classes.

    >>> JohnsonScheme(5, 2).P.tolist(), JohnsonScheme(5, 2).distances
    ([[1, 6, 3], [1, 1, -2], [1, -2, 1]], [0, 2, 4])
    """

    n: int
    w: int

    def __init__(self, n: int, w: int) -> None:
        n = as_integer("n", n)
        self._set(n=n, w=as_integer("w", w, 0, n))

    def _arguments(self) -> tuple[object, ...]:
        return self.n, self.w

    def document(self) -> dict[str, object]:
        return {"type": "johnson", "n": self.n, "w": self.w}

    def classes_and_bits(self) -> tuple[int, float]:
        w = min(self.w, self.n - self.w)
        return w + 1, min(self.n, w * math.log2(math.e * self.n / w)) if w else 0

    def class_labels(self) -> list[tuple[object, int, int]]:
        return [(i, 2 * i, i) for i in range(self.classes_and_bits()[0])]

    def first_eigenmatrix(self) -> np.ndarray:
        w = min(self.w, self.n - self.w)
        return eigenmatrix(HahnStage(fmpq(w - self.n - 1), fmpq(-w - 1), fmpq(w)), w)


class LeeScheme(_Words):
    """Words of length n over Z_q, for q = 2, 3, 4 or 6, with the Lee distance.

    A class ``(n_0, ..., n_s)`` says that the difference of two words has ``n_a`` entries ±a, so
    its distance is ``Σ a n_a``. Classes are in the lexicographic order of ``(n_1, ..., n_s)``.
    P holds multivariate Krawtchouk polynomials: row j is ``∏_a (Σ_b p_ab z_b)^(j_a)``, where p is
    the eigenmatrix of the q-cycle.

    >>> LeeScheme(1, 4).classes, LeeScheme(1, 4).distances
    ([(1, 0, 0), (0, 0, 1), (0, 1, 0)], [0, 2, 1])
    """

    _type = "lee"

    def __init__(self, n: int, q: int = 4) -> None:
        super().__init__(n, q)
        if self.q not in _CYCLES:
            raise ValueError(
                f"q must be 2, 3, 4 or 6, got {self.q}: the others have irrational eigenvalues"
            )

    def classes_and_bits(self) -> tuple[int, float]:
        return math.comb(self.n + self.q // 2, self.q // 2), self.n * math.log2(self.q)

    def class_labels(self) -> list[tuple[object, int, int]]:
        points = Simplex(self.q // 2, self.n).points.tolist()
        weights = [sum(a * times for a, times in enumerate(point, 1)) for point in points]
        return [((self.n - sum(p), *p), w, w) for p, w in zip(points, weights, strict=True)]

    def first_eigenmatrix(self) -> np.ndarray:
        z = fmpz_mpoly_ctx.get(("z", self.q // 2 + 1)).gens()
        forms = [sum(p * z_b for p, z_b in zip(row, z, strict=True)) for row in _CYCLES[self.q]]
        products: Any = (math.prod(map(pow, forms, j)) for j in self.classes)
        rows = (product.to_dict() for product in products)
        return np.array([[int(row.get(i, 0)) for i in self.classes] for row in rows], dtype=object)
