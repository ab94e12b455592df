"""Any weight on any finite set, against Gram-Schmidt in SymPy and the classical families."""

import itertools
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import sympy

from discrete import FromWeights, Hahn, HahnPolyhedron, HahnSimplex, Krawtchouk, Product, verify
from discrete.constructions.constructed import CoefficientBasis
from operators import TooLargeError, variables

PARAMETERS = [Fraction(k, 3) for k in range(-4, 5)]
SETS = {
    "line": ([(k, 2 * k + 1) for k in range(7)], [1] * 7),
    "circle": (
        [((1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)) for t in PARAMETERS],
        [1, 2, 2, 2, 2],
    ),
    "L": ([(i, j) for i in range(4) for j in range(4) if min(i, j) < 2], [1, 2, 3, 4, 2]),
    "twisted cubic": ([(k, k**2, k**3) for k in range(-4, 5)], [1, 3, 3, 2]),
    "point": ([(3, 4)], [1]),
}


def levels(family):
    return np.bincount(family.indices().sum(axis=1)).tolist()


def defect(U):
    return abs(U @ U.T - np.eye(len(U))).max()


def gram_schmidt(points, weights, top):
    """Yield each monomial that is new on the points, its polynomial, and the squared norm."""
    x, done = variables(len(points[0])), []
    w = np.array([sympy.Rational(v, sum(weights)) for v in weights])
    exponents = itertools.product(range(top + 1), repeat=len(x))
    for nu in sorted((e for e in exponents if sum(e) <= top), key=sum):
        p = sympy.Poly.from_dict({nu: 1}, *x, domain="QQ")
        values = np.array([p(*point) for point in points])
        for q, own, h in done:
            share = w @ (values * own) / h
            p, values = p - q * share, values - share * own
        if h := w @ values**2:
            done.append((p, values, h))
            yield nu, p, h


@pytest.mark.parametrize("name", SETS)
def test_exact_polynomials_are_those_of_gram_schmidt(name):
    points, counts = SETS[name]
    weights = list(range(1, len(points) + 1))
    family = FromWeights(points, weights)
    degrees, polynomials, norms = zip(*gram_schmidt(points, weights, len(counts) - 1), strict=True)
    assert levels(family) == counts
    assert list(map(tuple, family.indices().tolist())) == list(degrees)
    assert [family.polynomial(nu).as_expr() for nu in degrees] == [p.as_expr() for p in polynomials]
    assert tuple(family.norm_squared(degrees, exact=True)) == norms
    np.testing.assert_allclose(family.norm_squared(degrees), np.array(norms, float), rtol=1e-11)
    new = [0.375] * family.dim
    expected = [float(p(*map(sympy.Rational, new))) for p in polynomials]
    np.testing.assert_allclose(family(degrees, new), expected, rtol=1e-10)
    assert verify(family)


def test_float_points_on_a_curve_give_as_many_polynomials_as_points():
    t = np.random.default_rng(0).uniform(0, 2 * np.pi, 61)
    grid = [(i / 10, j / 10) for i in range(12) for j in range(12) if min(i, j) < 6]
    for points, expected in [
        (np.c_[t, 0.3 * t + 0.1], [1] * 61),
        (np.c_[np.cos(t), np.sin(t)], [1] + [2] * 30),
        (np.c_[np.cos(t), np.sin(t)] * 1e-3 + 50, [1] + [2] * 30),
        (grid, [*range(1, 13), 10, 8, 6, 4, 2]),
    ]:
        family = FromWeights(points)
        assert levels(family) == expected
        assert defect(family.basis_matrix()) < 1e-13


def test_new_points_on_a_sphere_need_no_high_precision():
    points = np.random.default_rng(4).normal(size=(4_020, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    family, new = FromWeights(points[20:]), points[:20]
    assert len(family.indices(20)) == 21**2
    expansion = family.expand(lambda x: np.exp(x[:, 0] * x[:, 2]), 20)
    np.testing.assert_allclose(expansion(new), np.exp(new[:, 0] * new[:, 2]), rtol=1e-10)
    with pytest.raises(TooLargeError, match=r"x = \(1, 1, 0\)"):
        expansion((1, 1, 0))


def test_a_rational_point_just_off_a_line_is_off_it():
    points = [(0, 0), (1, 1), (2, 2), (3, 3 + Fraction(1, 10**12))]
    family = FromWeights(points)
    assert levels(family) == [1, 2, 1]
    exact = family.norm_squared((1, 0), exact=True)
    assert family.norm_squared((1, 0)) == pytest.approx(float(exact), rel=1e-12, abs=0)
    assert defect(family.basis_matrix()) < 1e-14


def test_degree_40_on_5000_scattered_points():
    random = np.random.default_rng(1)
    angles, radii = random.uniform(0, 2 * np.pi, 5_200), random.uniform(0.5, 1, 5_200)
    points, new = np.split(np.c_[radii * np.cos(angles), radii * np.sin(angles)], [5_000])
    family = FromWeights(points, random.uniform(0.1, 1, 5_000))
    U = family.basis_matrix(40)
    assert U.shape == (861, 5_000)
    assert defect(U) < 1e-13

    def f(x):  # of degree 40, and bounded by 1
        return np.cos(23 * np.arccos(x[:, 0])) * np.cos(17 * np.arccos(x[:, 1]))

    np.testing.assert_allclose(family.expand(f, 40)(new), f(new), atol=1e-9)


@pytest.mark.parametrize(
    "family",
    [HahnSimplex(["1/2", 1, 2], 12), HahnPolyhedron([4, 6, 7], 8), Krawtchouk("1/10", 120)],
    ids=str,
)
def test_a_familys_own_weight_gives_the_same_spaces(family):
    x = family.support.points
    rebuilt = FromWeights(x, family.weight(x).ravel())
    totals = family.indices().sum(axis=1)
    assert (rebuilt.indices().sum(axis=1) == totals).all()
    overlap = rebuilt.basis_matrix() @ family.basis_matrix().T
    assert abs(overlap[totals[:, None] != totals]).max() < 1e-11
    rebuilt, x = FromWeights(x, family.weight(x, exact=True).ravel()), x[:3]
    assert (rebuilt.kernel(3, x, x[0], exact=True) == family.kernel(3, x, x[0], exact=True)).all()


def test_values_between_equally_spaced_points_where_the_recurrence_is_unstable():
    family, hahn, x = FromWeights(range(81)), Hahn(0, 0, 80), [0, 0.5, 1, 40.25, 1e-9, 200]
    np.testing.assert_allclose(family.orthonormal(70, x), hahn.orthonormal(70, x), 1e-9, 1e-13)
    np.testing.assert_allclose(family.gauss_rule(30), hahn.gauss_rule(30), rtol=1e-11, atol=1e-13)


def test_points_merge_and_are_sorted():
    family = FromWeights([3, 1, 3, 7, "1/2"], [1, 2, "1/2", 0, 0.5])
    assert family == FromWeights(["1/2", 1, 3], [1, 4, 3])
    assert family.points.tolist() == [[sympy.Rational(1, 2)], [1], [3]]
    assert family.weights.tolist() == [sympy.Rational(1, 2), 2, sympy.Rational(3, 2)]
    assert family.weight([3, 7, 0.5]).tolist() == [0.375, 0, 0.125]
    assert family.support.index([3, 0.5]).tolist() == [2, 0]
    for copy in (pickle.loads(pickle.dumps(family)), eval(repr(family))):
        assert copy == family
        assert hash(copy) == hash(family)


def test_a_fraction_beside_a_float_stays_exact():
    assert FromWeights(["1/3", 0.5]).moment(1, exact=True) == sympy.Rational(5, 12)


def test_fractions_far_from_the_origin_keep_their_digits():
    near = [Fraction(k * k, 7) for k in range(8)]
    family = FromWeights([10**13 + x for x in near])
    np.testing.assert_allclose(family.basis_matrix(), FromWeights(near).basis_matrix(), atol=1e-13)
    assert family(5, 10**13 + Fraction(1, 3)) == pytest.approx(FromWeights(near)(5, "1/3"), 1e-11)


def test_heavy_tailed_points_against_ball_arithmetic():
    family = FromWeights(np.random.default_rng(5).lognormal(size=(70, 2)) ** 2)
    nu, x = family.indices(9), np.vstack([family.points[::9], family.points[::9] + 1e-3])
    expected = CoefficientBasis.table(family.basis, nu, x).floats()
    found = family.orthonormal(nu[:, None], x)
    assert (abs(found - expected) < 1e-9 * abs(expected).max(axis=0)).all()


def test_float_points_on_a_short_arc_fix_no_values_off_it():
    t = np.random.default_rng(0).random(40)
    with pytest.raises(ValueError, match="depend on the rounding"):
        FromWeights(np.c_[np.cos(t), np.sin(t)])((1, 8), (0, 0))


def test_extreme_scales():
    expected = FromWeights([-1, 0, 1]).basis_matrix()
    for points, weight in [([-1e308, 0, 1e308], 1e308), ([-1e-310, 0, 1e-310], 1e-320)]:
        found = FromWeights(points, [weight] * 3).basis_matrix()
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_product_on_an_uneven_grid_takes_an_image():
    rows, columns = np.array([0.5, 1.5, 2.25, 4]), np.arange(3)
    image = rows[:, None] * columns + rows[:, None] ** 2
    expansion = Product(FromWeights(rows), Hahn(0, 0, 2)).expand(image, 2)
    np.testing.assert_allclose(expansion.values(), image, atol=1e-13)
    assert expansion((3, 0.5)) == pytest.approx(10.5)


@pytest.mark.parametrize("executor", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_workers_share_one_family(executor):
    points = np.random.default_rng(2).random((300, 2))
    shared, expected = FromWeights(points), FromWeights(points).basis_matrix(12)
    with executor(2) as pool:
        for U in pool.map(shared.basis_matrix, [3, 12, 7, 9, 12, 1]):
            np.testing.assert_allclose(U, expected[: len(U)], atol=1e-13)


@pytest.mark.parametrize(
    ("points", "weights", "message"),
    [
        ([0, 1], [1, -1], r"weights\[1\] = -1"),
        ([0, 0], [2, -1], "negative"),
        ([0, 1], [0, 0], "all be 0"),
        ([0, 1], [1], r"shape \(2,\)"),
        ([0, 1], [1, np.inf], "finite"),
        ([0, np.nan], None, "finite"),
        ([True, False], None, "bool"),
        ([], None, "m >= 1"),
        (np.zeros((2, 2, 2)), None, "shape"),
        ([(0, 1), (2,)], None, "rectangular"),
        (["a", 1], None, "symbols"),
        ([10**17, 10**17 + 1], None, "too close"),
        ("points.csv", None, "orthogrid weights"),
    ],
)
def test_bad_input(points, weights, message):
    with pytest.raises((ValueError, TypeError), match=message):
        FromWeights(points, weights)


def test_what_is_missing_or_too_large_is_refused_in_few_words():
    family = FromWeights(np.random.default_rng(3).random((20_000, 2)))
    for call, message in [
        (family.basis_matrix, "max_degree"),
        (lambda: family.operator, "no difference operator"),
        (lambda: family((-1, 0), (0, 0)), "not a degree"),
    ]:
        with pytest.raises(ValueError, match=message) as refusal:
            call()
        assert len(str(refusal.value)) < 300
    with pytest.raises(TooLargeError, match="exact arithmetic"):
        FromWeights(family.points[:300]).polynomial((20, 0))


def test_a_faint_point_of_the_support_is_not_rounded():
    family = FromWeights(["1000000000.1", "1000000000.2", "1000000000.4"], [1, "1e-30", 1])
    assert family(1, family.support.points[1, 0]) == pytest.approx(-0.05, rel=1e-12)
