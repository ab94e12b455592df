"""The linear-programming bound on the distance of quantum codes, with Rains's shadow."""

from __future__ import annotations

import numpy as np
from flint import fmpz_poly

from discrete.coding.bounds.results import Bound, BoundProblem
from discrete.coding.programming.exact import Solution, maximise, require_solvable
from discrete.coding.schemes.classical import HammingScheme
from operators.core.inputs import as_flag, as_integer


class QuantumProblem(BoundProblem):
    def __init__(self, n: int, k: int, q: int = 2, pure: bool = False) -> None:
        self.n = n = as_integer("n", n, 1)
        self.k, self.q = as_integer("k", k, 0, n), as_integer("q", q, 2, 10**7)
        self.pure = as_flag("pure", pure) or self.k == 0
        require_solvable(3 * n, n, 2 * n * (self.q - 1).bit_length())
        problem = {"n": n, "k": self.k, "q": self.q, "pure": self.pure}
        self.question = {"kind": "quantum", "problem": problem}

    def _answer(self) -> tuple[dict[str, object], dict[str, object]]:
        """Bisect: a distance that the programme allows lets it allow every smaller one."""
        n, k, q = self.n, self.k, self.q
        errors = HammingScheme(n, q * q)
        excess = q**k * errors.P.T - q**n * np.identity(n + 1, dtype=object)
        first, second = fmpz_poly([q - 1, q + 1]), fmpz_poly([-1, 1])
        shadow = [list(map(int, (first ** (n - i) * second**i).coeffs())) for i in range(n + 1)]
        rows = np.vstack([excess, np.array(shadow, dtype=object).T])
        found: dict[int, Solution] = {}

        def attempt(d: int) -> Solution:
            if d not in found:
                equal = [j < d for j in range(len(rows))]
                free = range(d if self.pure else 1, n + 1)
                found[d] = maximise(rows, equal, free, errors.valencies)
            return found[d]

        low, high = 1, (n - k) // 2 + 2  # the quantum Singleton bound excludes this one
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if attempt(middle).point else (low, middle)
        proof = {"multipliers": attempt(high).multipliers, "distribution": attempt(low).point}
        return {"bound": low}, {**proof}


def quantum_distance_bound(n: int, k: int, q: int = 2, *, pure: bool = False) -> Bound:
    """Bound the distance of a quantum code that puts k systems of dimension q into n.

    With ``A_0 = 1``, ``K = q^k`` and the enumerators

        B(x, y) = K A((x + (q² - 1) y) / q, (x - y) / q)
        S(x, y) = K A(((q - 1) x + (q + 1) y) / q, (y - x) / q)

    a code of distance d has ``B_j >= A_j >= 0``, ``S_j >= 0``, and ``B_j = A_j`` for j < d. A pure
    one has ``A_j = 0`` for 0 < j < d too; for k = 0 that is the definition of the distance. The
    code need not be additive. The certificate excludes ``bound + 1``, and ``distribution`` is an
    enumerator A that fits ``bound``.

    >>> quantum_distance_bound(5, 1).bound, quantum_distance_bound(5, 1).distribution
    (3, [1, 0, 0, 0, 15, 0])
    """
    return QuantumProblem(n, k, q, pure).solve()
