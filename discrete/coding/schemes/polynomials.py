"""The Krawtchouk and dual Hahn families, normalised as eigenvalues of schemes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpz

from discrete.coding.limits import MAX_POLYNOMIAL_BITS, MAX_POLYNOMIAL_DEGREE
from discrete.coding.rationals import Rational, rational, to_python
from discrete.evaluation.exact import value
from discrete.stages import DualHahnStage, KrawtchoukStage, Stage
from operators.core.inputs import as_integer
from operators.core.types import Parameter
from operators.limits import require_size


def _degree(k: int) -> int:
    degree = as_integer("k", k)
    require_size(degree, MAX_POLYNOMIAL_DEGREE, "the degree k", "take a lower one")
    return degree


def _point(x: Parameter, k: int) -> fmpq:
    point = rational("x", x)
    require_size(
        k * point.height_bits(), MAX_POLYNOMIAL_BITS, "bits of x^k", "take a shorter x or a lower k"
    )
    return point


def krawtchouk(k: int, x: Parameter, n: int, q: int = 2) -> Rational:
    """Return ``K_k(x) = Σ_j (-1)^j (q - 1)^(k-j) C(x, j) C(n - x, k - j)``, for any rational x.

    This is ``C(n, k) (q - 1)^k`` times the family ``Krawtchouk(1 - 1/q, n)``.

    >>> krawtchouk(5, 4, 24, 2)
    2224
    """
    k, n, q = _degree(k), as_integer("n", n), as_integer("q", q, 2)
    cleared = value(KrawtchoukStage(fmpq(q - 1, q), fmpq(n)), k, _point(x, k))
    return to_python(cleared * fmpz(1 - q) ** k / math.factorial(k))


def eberlein(k: int, x: Parameter, n: int, w: int) -> Rational:
    """Return ``E_k(x) = Σ_j (-1)^j C(x, j) C(w - x, k - j) C(n - w - x, k - j)``.

    This is ``C(w, k) C(n - w, k)`` times the family ``DualHahn(w - n - 1, -w - 1, w)``.

    >>> eberlein(2, 6, 24, 10)
    -9
    """
    k, n = _degree(k), as_integer("n", n)
    w = as_integer("w", w, 0, n)
    cleared = value(DualHahnStage(fmpq(w - n - 1), fmpq(-w - 1), fmpq(w)), k, _point(x, k))
    return to_python(cleared / math.factorial(k) ** 2)


def distance_polynomials(b: Sequence[int], c: Sequence[int], theta: Sequence[int]) -> np.ndarray:
    """Return ``P[j, i] = v_i(θ_j)`` for a distance-regular graph with ``b_0..b_D``, ``c_0..c_D``.

    ``c_(i+1) v_(i+1) = (θ - a_i) v_i - b_(i-1) v_(i-1)``, where ``a_i = b_0 - b_i - c_i``.
    """
    eigenvalues = np.array(theta, dtype=object)
    before, columns = 0 * eigenvalues, [np.ones(len(theta), dtype=object)]
    for i in range(len(theta) - 1):
        columns.append(((eigenvalues - (b[0] - b[i] - c[i])) * columns[i] - before) // c[i + 1])
        before = b[i] * columns[i]
    return np.array(columns, dtype=object).T


def eigenmatrix(stage: Stage, diameter: int) -> np.ndarray:
    """Return P for the graph whose walk, seen from one vertex, is this family's operator.

    The birth and death rates are the graph's intersection array, in units of ``c_1 = 1``.
    """
    if diameter == 0:
        return np.ones((1, 1), dtype=object)
    steps = range(diameter + 1)
    birth, death = (
        [r.constant * math.prod(t + a for a in r.above) for t in steps] for r in stage.rates
    )
    mu = [j if stage.rho is None else j * (j + stage.rho) for j in steps]
    b, c, drops = ([int(rate / death[1]) for rate in rates] for rates in (birth, death, mu))
    return distance_polynomials(b, c, [b[0] - abs(drop) for drop in drops])
