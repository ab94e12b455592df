"""Kernels, rules and expansions at sizes where moments or plain recurrences lose every digit."""

import itertools
import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import discrete
from discrete import (
    Charlier,
    DualHahn,
    FromWeights,
    Hahn,
    HahnParallelepiped,
    HahnSimplex,
    Krawtchouk,
    Meixner,
    MultiKrawtchouk,
    MultiMeixner,
    Product,
    check_three_term,
)
from operators import Box, TooLargeError


@pytest.mark.parametrize(
    "family",
    [
        MultiKrawtchouk(["1/5", "1/3", "1/7"], 30),
        MultiMeixner("3/2", ["1/5", "1/3", "1/7"]),
        HahnSimplex(["1/2", 1, 0, 3], 30),
        HahnParallelepiped("1/2", 2, [9, 4, 12]),
    ],
    ids=str,
)
def test_closed_forms_are_the_sums(family):
    x, y, nu = (3, 0, 11), (7, 4, 1), family.indices(8)
    terms = family(nu, x, True) * family(nu, y, True) / family.norm_squared(nu, True)
    assert family.measure.urn() is not None
    assert family.kernel(8, x, y, exact=True) == terms.sum()
    assert family.degree_kernel(8, x, y, exact=True) == terms[nu.sum(axis=1) == 8].sum()
    assert family.kernel(8, x, y) == pytest.approx(float(terms.sum()), rel=1e-13)


@pytest.mark.parametrize(
    "family", [MultiKrawtchouk([0.04] * 20, 60), HahnSimplex(["1/2"] * 21, 60)], ids=["K", "H"]
)
def test_the_kernel_of_10_to_the_18_polynomials_is_a_delta(family):
    x, y = [3] * 20, [3] * 19 + [2]
    assert family.christoffel(60, x) == pytest.approx(family.weight(x), rel=1e-12, abs=0)
    assert family.kernel(60, x, y, exact=True) == 0


@pytest.mark.parametrize(
    "family", [Krawtchouk("1/10", 600), Hahn("1/2", 2, 600), DualHahn(1, 2, 600)], ids=str
)
def test_the_full_kernel_in_one_variable_is_a_delta(family):
    x = np.array([0, 7, 300, 600])
    np.testing.assert_allclose(
        np.log(family.christoffel(600, x[:3])), family.log_weight(x[:3]), rtol=1e-12
    )
    K = family.kernel(600, x[:2, None], x[:2])
    assert abs(K[0, 1]) < 1e-12 * np.sqrt(K[0, 0] * K[1, 1])


def test_a_kernel_whose_factors_are_past_the_float_range():
    expected = float(Charlier(1).christoffel_darboux(400, "7/2", 2, exact=True))
    assert Charlier(1).kernel(400, 3.5, 2) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("method", ["kernel", "christoffel_darboux"])
def test_rounding_error_is_not_returned_as_infinity(method):
    kernel = getattr(Krawtchouk("1e-30", 14), method)
    assert kernel(14, 11, 12, exact=True) == 0
    with pytest.raises(ValueError, match="past the float range"):
        kernel(14, 11, 12)
    assert kernel(12, 13, 14, exact=True) > 10**309 and kernel(12, 13, 14) == np.inf


def test_christoffel_darboux_at_points_that_nearly_meet():
    family, x = Meixner(2, "1/3"), np.array([20.5, 20.5 + 1e-11, 33.25])
    expected = [float(family.kernel(50, 20.5, Fraction(y), exact=True)) for y in x]
    np.testing.assert_allclose(family.christoffel_darboux(50, 20.5, x), expected, rtol=1e-11)


def test_the_relation_at_degree_30_in_two_variables():
    family = HahnSimplex(["1/2", 1, 2], 40)
    x, U = family.support.points, family.basis_matrix(31)
    blocks = np.split(U, np.cumsum(np.arange(1, 32)))
    A, B, C = family.three_term(30)
    for i in range(2):
        found = A[i] @ blocks[31] + B[i] @ blocks[30] + C[i] @ blocks[29]
        assert abs(found - x[:, i] * blocks[30]).max() < 1e-12
    first, second = family.jacobi_matrices()
    assert abs(first @ second - second @ first).max() < 1e-10
    assert first.nnz < 10 * len(x)
    assert check_three_term([family.three_term(n) for n in range(13)])


def test_a_gauss_rule_keeps_its_tiny_weights():
    nodes, weights = Krawtchouk("1/10", 200).gauss_rule(201)
    np.testing.assert_allclose(nodes, np.arange(201), atol=1e-12)
    expected = [math.comb(200, k) * 9 ** (200 - k) / 10**200 for k in range(201)]
    np.testing.assert_allclose(weights, expected, rtol=1e-11)
    rule = Charlier(1).gauss_rule(60)
    assert rule.integrate(lambda x: x**119) == pytest.approx(float(sympy.bell(119)), rel=1e-11)


def test_zeros_against_mpmath():
    zeros = Meixner("3/2", "1/2").zeros(80)
    with mpmath.workdps(120):
        for zero in zeros[[20, 50, 79]]:
            ends = (mpmath.hyp2f1(-80, -zero * (1 + side * 1e-13), 1.5, -1) for side in (-1, 1))
            assert math.prod(ends) < 0
    assert (np.diff(zeros) > 0).all()


def test_common_zeros_and_mollers_bound():
    square = Product(Krawtchouk(0.5, 12), Hahn(1, 1, 12))
    for n in range(2, 7):
        assert not square.has_gaussian_cubature(n)
        assert square.moller_bound(n) == n * (n + 1) // 2 + n // 2
        np.testing.assert_allclose(square.zeros(n), np.full((n % 2, 2), 6.0))
    cube = Product(*[Hahn(0, 0, 6)] * 3)
    assert [cube.moller_bound(n) for n in (2, 3)] == [6, 13]  # Möller's figures for degrees 3, 5
    with pytest.raises(ValueError, match="at least 7 nodes"):
        square.gauss_rule(3)
    line = FromWeights([(k, 2 * k) for k in range(9)])
    np.testing.assert_allclose(line.zeros(4), np.outer(Hahn(0, 0, 8).zeros(4), [1, 2]))


def test_cubature_on_a_lattice_that_cannot_be_listed():
    family = MultiKrawtchouk([0.2, 0.3], 10**9)
    rule = family.cubature(8)
    assert rule.weights.min() > 0
    assert len(rule.weights) <= 45
    means = family.orthonormal(family.indices(8)[:, None], rule.points) @ rule.weights
    np.testing.assert_allclose(means, np.eye(45)[0], atol=1e-9)


def test_the_expansion_of_an_exponential_is_the_generating_function():
    expansion = Charlier(2).expand(lambda x: 0.5**x, 30)
    expected = [math.exp(-1) / math.factorial(n) for n in range(8)]
    np.testing.assert_allclose(expansion.orthogonal_coefficients[:8], expected, rtol=1e-11)
    assert expansion(3) == pytest.approx(0.125, rel=1e-12)


def test_a_function_whose_norm_lies_far_beyond_its_mean():
    found = Charlier(1).expand(lambda x: np.exp(3 * x), 2).coefficients[0]
    assert found == pytest.approx(math.exp(math.exp(3) - 1), rel=1e-12)


@pytest.mark.parametrize("exact", [False, True])
def test_projections_partial_sums_and_cesaro_means(exact):
    family = HahnSimplex([0, 1, 2], 4)
    x = family.support.points
    f, w = x[:, 0] % 3 + x[:, 1] ** 3, family.weight(x, exact=True)
    expansion = family.expand(f, 3, exact)
    parts = [family.degree_kernel(n, x[:, None], x, exact=True) @ (w * f) for n in range(4)]
    sums, half = list(itertools.accumulate(parts)), sympy.Rational(1, 2)
    mean = sum(sympy.binomial(2 - k + half, 3 - k) * sums[k] for k in range(4))
    for found, expected in [
        (expansion.projection(2), parts[2]),
        (expansion.partial_sum(2), sums[2]),
        (expansion.cesaro(3), sum(sums) / 4),
        (expansion.cesaro(3, "1/2"), mean / sympy.binomial(3 + half, 3)),
    ]:
        np.testing.assert_allclose(found.values(), expected.astype(float), atol=1e-11)
        assert not exact or (found(x, exact=True) == expected).all()
    assert pickle.loads(pickle.dumps(expansion)) == expansion
    assert eval(repr(expansion), vars(sympy) | vars(discrete)) == expansion


def test_an_image_comes_back_from_its_moments():
    image = np.random.default_rng(0).integers(0, 256, (90, 120), dtype=np.uint8)
    rows, columns = Krawtchouk(0.5, 89), Krawtchouk(0.3, 119)
    moments = Product(rows, columns).expand(image, weighted=True)
    expected = rows.basis_matrix() @ image @ columns.basis_matrix().T
    np.testing.assert_allclose(moments.coefficients, expected[*moments.indices.T], atol=1e-10)
    np.testing.assert_allclose(moments.values(), image, atol=1e-10)
    assert moments._repr_html_().count("<tr>") == 12
    with pytest.raises(ValueError, match="weighted=True"):
        Product(rows, columns).expand(image).values()
    with pytest.raises(ValueError, match=r"\(90, 120\)"):
        Product(rows, columns).expand(image.T)


def test_low_degrees_on_a_huge_lattice():
    family = Krawtchouk(0.5, 10**9)
    expected = [5e8, -math.sqrt(2.5e8), 0]
    np.testing.assert_allclose(family.expand("x", 2).coefficients, expected, rtol=1e-14)
    by_rule = family.expand(lambda x: x, 2, rule=family.cubature(5))
    np.testing.assert_allclose(by_rule.coefficients, expected, atol=1e-2)
    part = Hahn(0, 0, 10**9).expand([1, 1], 0, lattice=Box([1]))
    assert part.coefficients[0] == pytest.approx(2 / (10**9 + 1), rel=1e-12, abs=0)
    with pytest.raises(TooLargeError, match="rule="):
        family.expand(np.sin, 2)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        ([1, 2], "shape"),
        ([1, 2, np.nan], "finite"),
        ([], "shape"),
        ([True, False, True], "bool"),
        (lambda x: x[:2], "return shape"),
        (lambda x: x + np.inf, "finite"),
        ("1/x", "polynomial"),
        ("x2", "variables"),
        ("a*x", "exact=True"),
    ],
)
def test_bad_functions(f, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Hahn(0, 0, 2).expand(f)


@pytest.mark.parametrize(
    "family",
    [Charlier(2), HahnSimplex([1, 2, 3], 10**9), Product(*[Krawtchouk(0.3, 10**9)] * 50)],
    ids=["d=1", "d=2", "d=50"],
)
def test_degree_one_million_is_refused(family):
    zero, n = [0] * family.dim, 10**6
    for name in ("three_term", "jacobi_matrices", "zeros", "gauss_rule", "moment_matrix"):
        with pytest.raises(TooLargeError):
            getattr(family, name)(n)
    for exact in (False, True):
        with pytest.raises(TooLargeError):
            family.kernel(n, zero, zero, exact)
    with pytest.raises(TooLargeError):
        family.expand(np.sin, n)


def test_a_single_point():
    family = HahnSimplex([1, 2, 3], 0)
    assert family.three_term(0).A.shape == (2, 1, 0)
    assert family.kernel(5, (0, 0), (0, 0)) == 1
    assert family.cubature(9).points.tolist() == [[0, 0]]
    assert family.expand([4.0]).values().tolist() == [4]
