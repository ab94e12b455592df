"""The identities of the general theory, for one small case of every kind of family."""

import copy
import itertools
import math

import numpy as np
import pytest
import sympy

from discrete import (
    Charlier,
    DualHahn,
    FromWeights,
    Hahn,
    HahnParallelepiped,
    HahnPolyhedron,
    HahnSimplex,
    Krawtchouk,
    MultiDualHahn,
    Product,
    Symmetrised,
    WithPointMasses,
    check_three_term,
    from_three_term,
)
from discrete.families import FAMILIES
from operators import variables

L_SHAPE = [(i, j) for i in range(4) for j in range(4) if min(i, j) < 2]
CASES = [kind(*kind._examples[0]) for kind in FAMILIES.values()] + [
    Hahn(-6, -6, 5),
    Hahn("-1/2", "-1/2", 5),
    DualHahn(-6, -6, 5),
    HahnSimplex([0, "-1/2", "-1/2", 0], 3),
    HahnPolyhedron([1, 3, 4], 4),
    Product(Krawtchouk("1/3", 1), Charlier(1)),
    Product(Hahn(0, 1, 2), DualHahn(0, 0, 3)),
    FromWeights(L_SHAPE, range(1, 13)),
    FromWeights([0, 1, 3, 7, 8], [1, 2, 3, 2, 1]),
    WithPointMasses(HahnSimplex([0, 1, 2], 3), [(0, 0), (3, 0)], ["1/2", 2]),
    Symmetrised(Hahn(0, 1, 3), 2),
    Symmetrised(Hahn(0, 1, 5), 3, antisymmetric=True),
]
every_family = pytest.mark.parametrize("family", CASES, ids=str)


def top(family):
    return int(family.indices(3)[-1].sum())


def some_points(family):
    lattice = family.support if family.support.is_finite else family.support.truncate(3)
    return lattice.points[:: -(-len(lattice) // 5)]


def plain(family, x):
    return x[:, 0] if family.dim == 1 else x


def at(family, formulas, x):
    """Return a row for each formula and a column for each point."""
    polys = [sympy.Poly(f, *variables(family.dim)) for f in formulas]
    rows = [[p(*point) for point in x.tolist()] for p in polys]
    return np.array(rows, dtype=object).reshape(len(polys), len(x))


def floats(values):
    return np.array([float(v) for v in np.ravel(values)]).reshape(np.shape(values))


@every_family
@pytest.mark.parametrize("basis", ["orthogonal", "monic"])
def test_three_term_relation_holds_exactly(family, basis):
    x, n = some_points(family), top(family)
    relations = [family.three_term(k, basis, exact=True) for k in range(n + 1)]
    P = [at(family, family.polynomials(k, basis), x) for k in range(n + 1)]
    P.append(at(family, family.polynomials(n + 1, basis) if relations[n].A.size else [], x))
    P.append(at(family, [], x))
    for k, (A, B, C) in enumerate(relations):
        for i, t in enumerate(at(family, family.variables, x)):
            assert (t * P[k] == A[i] @ P[k + 1] + B[i] @ P[k] + C[i] @ P[k - 1]).all()
    assert check_three_term(relations)
    rebuilt = from_three_term(relations[:2])[-1]
    assert (at(family, rebuilt, at(family, family.variables, x).T) == P[2]).all()
    for found, exact in zip(family.three_term(n, basis), relations[n], strict=True):
        np.testing.assert_allclose(found, floats(exact), rtol=1e-11, atol=1e-12)


@every_family
def test_orthonormal_relation_and_jacobi_matrices(family):
    n = top(family)
    relations = [family.three_term(k) for k in range(n + 1)]
    assert check_three_term(relations)
    for found, exact in zip(relations[n], family.three_term(n, exact=True), strict=True):
        np.testing.assert_allclose(found, floats(exact), atol=1e-11)
    for i, J in enumerate(family.jacobi_matrices(n + 1)):
        last = len(relations[n].B[i])
        band = np.hstack([relations[n].C[i], relations[n].B[i]])
        np.testing.assert_allclose(J.toarray()[-last:, -band.shape[1] :], band, atol=1e-11)
        assert (J != J.T).nnz == 0
    if family.support.is_finite:
        U, t = family.basis_matrix(), floats(at(family, family.variables, family.support.points))
        for J, own in zip(family.jacobi_matrices(), t, strict=True):
            np.testing.assert_allclose(J.toarray(), U * own @ U.T, atol=1e-11)


@every_family
def test_kernels_follow_the_definition(family):
    n, x = top(family) - 1, some_points(family)
    nu, each = family.indices(n), plain(family, x)
    P = family(nu[:, None], x, exact=True).reshape(len(nu), -1)
    scaled = P.T / family.norm_squared(nu, exact=True).ravel()
    K, last = scaled @ P, nu.sum(axis=1) == n
    for method, expected in [
        (family.kernel, K),
        (family.christoffel_darboux, K),
        (family.degree_kernel, scaled[:, last] @ P[last]),
    ]:
        assert (method(n, each[:, None], each, exact=True) == expected).all()
        size = np.sqrt(np.outer(floats(K.diagonal()), floats(K.diagonal())))
        assert (abs(method(n, each[:, None], each) - floats(expected)) < 1e-12 * size).all()
    assert (family.christoffel(n, each, exact=True) == 1 / K.diagonal()).all()
    np.testing.assert_allclose(family.christoffel(n, each), 1 / floats(K.diagonal()), rtol=1e-12)
    assert family.kernel(n, each[:0], each[:0]).shape == (0,)


@every_family
@pytest.mark.parametrize("degree", [1, 2, 5])
def test_cubature_is_positive_and_exact(family, degree):
    points, weights = family.cubature(degree)
    powers = [p for p in itertools.product(range(6), repeat=family.dim) if sum(p) <= degree]
    t = sympy.lambdify(variables(family.dim), family.variables)(*points.reshape(len(points), -1).T)
    found = [weights @ np.prod([s**k for s, k in zip(t, p, strict=True)], axis=0) for p in powers]
    np.testing.assert_allclose(found, family.moment(powers).ravel(), rtol=1e-11)
    assert weights.min() > 0
    assert family.moller_bound((degree + 1) // 2) <= len(weights) <= len(powers)


@every_family
def test_expansion_of_a_polynomial_gives_it_back(family):
    formula = sympy.expand((sum(family.variables) + 1) * family.variables[0] - 3)
    function = sympy.lambdify(variables(family.dim), formula)
    x = some_points(family)
    expected = at(family, [formula], x)[0]
    exact = family.expand(formula, 2, exact=True)
    assert (exact(plain(family, x), exact=True) == expected).all()
    for f in (formula, lambda x: function(*x.reshape(len(x), -1).T)):
        expansion = family.expand(f, 2)
        np.testing.assert_allclose(expansion.coefficients, floats(exact.coefficients), atol=1e-10)
        np.testing.assert_allclose(expansion(plain(family, x)), floats(expected), atol=1e-9)


@every_family
def test_moments_are_sums_and_monic_polynomials_are_monic(family):
    size = math.comb(2 + family.dim, 2)
    M = family.moment_matrix(2, exact=True)
    assert M.shape == (size, size)
    np.testing.assert_allclose(family.moment_matrix(2), floats(M), rtol=1e-14)
    if family.support.is_finite:
        x = family.support.points
        t, w = at(family, family.variables, x)[0], family.weight(x, exact=True).ravel()
        assert M[-1, -1] == w @ t**4
    monic = [p.as_expr() for p in family.polynomials(1, "monic")]
    means = family.moment(np.eye(family.dim, dtype=int), exact=True).ravel()
    assert monic == [t - m for t, m in zip(family.variables, means, strict=True)][::-1]


@every_family
def test_bad_arguments_are_refused(family):
    zero = [0] * family.dim
    for call in (
        lambda n: family.three_term(n),
        lambda n: family.jacobi_matrices(n),
        lambda n: family.kernel(n, zero, zero),
        lambda n: family.zeros(n),
        lambda n: family.cubature(n),
        lambda n: family.gauss_rule(n),
        lambda n: family.polynomials(n),
        lambda n: family.expand("1", n),
    ):
        for n in (-1, 1.5, float("nan"), True):
            with pytest.raises((ValueError, TypeError), match=r"n|degree"):
                call(n)
    with pytest.raises(ValueError, match="basis"):
        family.three_term(0, True)
    with pytest.raises(ValueError, match="powers"):
        family.moment([-1] * family.dim)
    assert str(family) in family._repr_markdown_()


def test_a_family_in_a_notebook():
    shown = Hahn(0, 1, 4)._repr_markdown_().splitlines()
    assert shown[0] == "`Hahn(0, 1, 4)`"
    assert "- polynomials: 5" in shown
    assert r"- eigenvalue: $- n \left(n + 2\right)$" in shown
    assert len(Symmetrised(FromWeights(np.linspace(0, 1, 200)), 5)._repr_markdown_()) < 400


ZERO_OVER_ZERO = [
    Hahn("-5/2", "-5/2", 2),
    HahnSimplex(["-5/2", "-5/2"], 2),
    HahnSimplex([-3, "-5/2", "-5/2", -2], 1),
    HahnParallelepiped("-7/3", "-5/3", [2]),
    HahnParallelepiped("-3/2", "1/2", [0]),
    MultiDualHahn([0, 1, "-1/2"], 1),
]


@pytest.mark.parametrize("family", ZERO_OVER_ZERO, ids=str)
def test_moments_past_the_size_of_the_support(family):
    x = family.support.points
    t = at(family, family.variables, x)
    for powers in 4 * np.eye(family.dim, dtype=int):
        direct = (t.T**powers).prod(axis=1) @ family.weight(x, exact=True).ravel()
        assert family.moment(powers, exact=True) == direct


@pytest.mark.parametrize("family", ZERO_OVER_ZERO, ids=str)
def test_the_whole_kernel_inverts_the_weight(family):
    x = family.support.points
    assert (family.christoffel(9, x, exact=True) == family.weight(x, exact=True)).all()
    np.testing.assert_allclose(family.christoffel(9, x), family.weight(x), rtol=1e-13)


def test_an_expansion_says_whether_its_sum_was_cut_off():
    far = Charlier(1).expand(lambda x: np.exp(-x) + 1e300 * (x == 160), 2)
    assert far.is_estimate and far.partial_sum(1).is_estimate and copy.copy(far) == far
    assert not Charlier(1).expand("x", 2).is_estimate
    assert not Krawtchouk(0.5, 9).expand(np.exp, 2).is_estimate
