"""Tiny Gauss nodes and weights, against the eigenvalues of the exact Jacobi matrix in mpmath."""

import mpmath
import numpy as np
import pytest

from discrete import Charlier, DualHahn, Hahn, Krawtchouk, Meixner, Product
from discrete.continuous import Laguerre


def exact_rule(family, n):
    """Golub and Welsch's algorithm, from the Cholesky factor of the exact moments."""
    with mpmath.workdps(300):
        moments = [family.moment(k, exact=True) for k in range(2 * n)]
        moments = [mpmath.mpf(m.p) / m.q for m in moments]
        gram, shifted = (
            mpmath.matrix([moments[i + s : i + s + n] for i in range(n)]) for s in (0, 1)
        )
        back = mpmath.cholesky(gram) ** -1
        nodes, vectors = mpmath.eigsy(back * shifted * back.T)
        return [float(t) for t in nodes], [float(vectors[0, k] ** 2) for k in range(n)]


@pytest.mark.parametrize(
    ("family", "n"),
    [
        (Charlier(1), 20),
        (Product(Charlier(1)), 20),
        (Meixner(2, "1/50"), 14),
        (Krawtchouk("1/2", 24), 23),
        (Hahn(0, 30, 20), 18),
        (Hahn(5529999999999, "-3999999999983/4000000000000", 10**14), 2),
        (Laguerre("-1 + 1e-20"), 8),
    ],
    ids=str,
)
def test_every_node_and_weight_has_its_digits(family, n):
    (nodes, weights), rule = exact_rule(family, n), family.gauss_rule(n)
    assert rule.points == pytest.approx(nodes, rel=1e-11, abs=0)
    assert family.zeros(n) == pytest.approx(nodes, rel=1e-11, abs=0)
    assert rule.weights == pytest.approx(weights, rel=1e-10, abs=0)


def test_nodes_stay_in_the_support():
    assert Charlier(1).zeros(20)[0] == pytest.approx(2.8645e-18, rel=1e-4, abs=0)
    assert Charlier(1).gauss_rule(30).integrate(np.sqrt) == pytest.approx(0.7731926564)
    assert Krawtchouk("9/10", 60).gauss_rule(50).points.max() <= 60
    assert DualHahn(0, 40, 60).zeros(50).min() > 0
