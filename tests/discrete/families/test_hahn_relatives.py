"""Hahn polynomials on the polyhedron and the orthant, and their duals."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_hypergeom

from discrete import (
    DualHahn,
    Hahn,
    HahnOrthant,
    HahnPolyhedron,
    HahnSimplex,
    MultiDualHahn,
    identify,
    verify,
)
from discrete.stages import HahnStage
from discrete.stages.affine import columns
from operators import Polyhedron, Simplex, TooLargeError


def test_polyhedron_has_a_degree_for_each_point():
    for l in [*itertools.product(range(5), repeat=3), *itertools.product((0, 1, 3), repeat=4)]:
        for N in range(sum(l) + 1):
            assert len(HahnPolyhedron(l, N).indices()) == len(Polyhedron(l, N).points)


@given(st.lists(st.integers(0, 4), min_size=2, max_size=4), st.data())
def test_any_polyhedron_verifies_through_the_kernels(l, data):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("discrete.family.chained.basis.SMALL_BASIS", 0)
        report = verify(HahnPolyhedron(l, data.draw(st.integers(0, min(sum(l), 6)))))
    assert report, report


def test_polyhedron_weight_is_hypergeometric():
    family = HahnPolyhedron([40, 7, 25], 50)
    x = family.support.points
    law = multivariate_hypergeom([40, 7, 25], 50).pmf(np.column_stack([x, 50 - x.sum(axis=1)]))
    np.testing.assert_allclose(family.weight(x), law, rtol=1e-12)
    same = HahnSimplex([-41, -8, -26], 50)
    assert (same.indices() == family.indices()).all()
    assert same((3, 2), (20, 5), exact=True) == family((3, 2), (20, 5), exact=True)


def test_a_shortened_span_is_where_the_weight_is():
    M = columns(np.arange(10)[:, None])[0]
    first, last = HahnStage(-5, -6, M).span()
    for size in range(10):
        held = [t for t in range(size + 1) if math.comb(4, t) * math.comb(5, size - t)]
        assert (first[size], last[size]) == (held[0], held[-1])


@pytest.mark.parametrize("l", [[300, 250], [200, 900], [900, 200]])
def test_a_shortened_span_at_high_degree(l):
    family = HahnPolyhedron(l, 350)
    n, x = family.indices(), family.support.points.ravel()
    table, basis = family(n, x), family.basis_matrix()
    np.testing.assert_allclose(basis @ basis.T, np.eye(len(n)), atol=1e-14)
    i, k = np.random.default_rng(0).integers(len(n), size=(2, 25))
    for found, expected in [
        (table[i, k], family(n[i, 0], x[k], exact=True).astype(float)),
        (family(*np.broadcast_arrays(n, x)), table),
        (basis[i, k], family.orthonormal(n[i, 0], x[k]) * np.sqrt(family.weight(x[k]))),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize(
    "family",
    [
        HahnPolyhedron([90, 120, 70], 150),
        HahnSimplex([-31, "-201/2", -61], 100),
        MultiDualHahn(["1/2", 1, 2], 120),
    ],
    ids=repr,
)
def test_large_transforms(family):
    x, nu = family.support.points, family.indices()[::301]
    k = int(family.weight(x).argmax())
    unit = np.eye(1, len(x), k)[0]
    column = family.transform(unit)
    expected = family.orthonormal(nu, x[k]) * np.sqrt(family.weight(x[k]))
    np.testing.assert_allclose(column[::301], expected, atol=1e-14)
    np.testing.assert_allclose(family.inverse_transform(column), unit, atol=1e-14)


def test_sigma_is_accepted_exactly_where_the_weight_has_one_sign():
    choices = [-1, -2, -4, Fraction(-7, 2), Fraction(-5, 2), Fraction(-1, 2), 0]
    for sigma in itertools.product(choices, repeat=3):
        weights = [
            math.prod(
                s + 1 + k for s, t in zip(sigma, (a, b, 3 - a - b), strict=True) for k in range(t)
            )
            for a, b in Simplex(2, 3)
        ]
        if len({w > 0 for w in weights if w}) == 1:
            family = HahnSimplex(sigma, 3)
            assert len(family.support) == len(family.indices()) == np.count_nonzero(weights)
            assert family.weight(Simplex(2, 3).points).sum() == pytest.approx(1, abs=1e-14)
        else:
            with pytest.raises(ValueError, match="sigma"):
                HahnSimplex(sigma, 3)


def test_polyhedron_refusals():
    with pytest.raises(ValueError, match="N must be at most the sum of l, which is 6"):
        HahnPolyhedron([1, 2, 3], 7)
    with pytest.raises(ValueError, match=r"l\[1\]"):
        HahnPolyhedron([1, -2, 3], 1)
    with pytest.raises(ValueError, match="not a degree"):
        HahnPolyhedron([2, 2, 2], 3)((1, 2), (1, 1))
    huge = HahnPolyhedron([10**9] * 3, 10**9)
    assert huge((1, 0), (0, 5), exact=True) == sympy.Rational(-1, 2)
    with pytest.raises(TooLargeError):
        huge.basis_matrix()


def test_orthant_sums_against_mpmath():
    family = HahnOrthant(["1/3"], "1/2", "19/2")
    with mpmath.workdps(25):
        a, b, c = mpmath.mpf(4) / 3, mpmath.mpf(3) / 2, mpmath.mpf(21) / 2
        mass = mpmath.hyp2f1(a, b, c, 1)
        # The mean of x (x - 1) ... (x - k + 1) is a derivative of that series.
        moments = [
            mpmath.rf(a, k)
            * mpmath.rf(b, k)
            / mpmath.rf(c, k)
            * mpmath.hyp2f1(a + k, b + k, c + k, 1)
            for k in range(7)
        ]
        values = family(3, np.arange(7), exact=True) ** 2
        newton = [np.diff(values, k)[0] / math.factorial(k) for k in range(7)]
        norm = sum(mpmath.mpf(c.p) / c.q * m for c, m in zip(newton, moments, strict=True)) / mass
    assert family.weight(0) == pytest.approx(float(1 / mass), rel=1e-14)
    assert float(family.weight(0, exact=True)) == pytest.approx(float(1 / mass), rel=1e-14)
    assert family.norm_squared(3) == pytest.approx(float(norm), rel=1e-14)


@pytest.mark.parametrize(("gamma", "top"), [(8, 1), ("8.001", 2), (10, 2), ("4.5", 0)])
def test_orthant_refuses_a_degree_without_a_norm(gamma, top):
    family = HahnOrthant([0, 1], 1, gamma)
    assert family.indices().sum(axis=1).max() == top
    assert family.norm_squared((top, 0)) > 0
    for call in (family.norm_squared, family.polynomial, lambda nu: family(nu, (0, 0))):
        with pytest.raises(ValueError, match=r"has no norm.*falls as a power"):
            call((top, 1))
    with pytest.raises(ValueError, match="no moment"):
        family.measure.moment((2 * top + 2, 0))


def test_orthant_truncation():
    for family, n in [(HahnOrthant([0.5, 1], 2, 60), 5), (HahnOrthant([0.5], 1e6, 3e6), 10)]:
        basis = family.basis_matrix(n)
        np.testing.assert_allclose(basis @ basis.T, np.eye(len(basis)), atol=1e-14)
    heavy = HahnOrthant([0.5, 1], 2, 12)
    with pytest.raises(TooLargeError, match=r"falls as a power.*lattice="):
        heavy.basis_matrix(2)
    assert heavy.basis_matrix(2, Simplex(2, 9)).shape == (6, 55)
    with pytest.raises(ValueError, match="gamma must be greater than"):
        HahnOrthant([0, 1], 1, 4)


def test_dual_hahn_changes_degree_and_point():
    family, hahn = MultiDualHahn(["1/2", 0, 1, 2], 3), HahnSimplex(["1/2", 0, 1, 2], 3)
    grid = family.support.points
    expected = hahn(grid, grid[:, None], True) / hahn(grid, (0, 0, 0), True)
    assert (family(grid[:, None], grid, True) == expected).all()
    assert family.dual == hahn


@pytest.mark.parametrize("sigma", [["1/2", 2], [0, 0], ["-1/2", "-1/2"], [-6, -6]])
def test_one_variable_is_dual_hahn(sigma):
    family, classical, k = MultiDualHahn(sigma, 5), DualHahn(*sigma, 5), np.arange(6)
    assert (family(k[:, None], k, True) == classical(k[:, None], k, True)).all()
    assert (family.weight(k, True) == classical.weight(k, True)).all()
    matrices = (f.operator.matrix(f.support, exact=True) for f in (family, classical))
    assert next(matrices) == next(matrices)


@pytest.mark.parametrize(
    "family",
    [
        HahnPolyhedron(["a", "b", "c"], "N"),
        HahnPolyhedron([500, 3, 700], 600),
        HahnOrthant(["a", "b"], "beta", "gamma"),
        MultiDualHahn(["a", "b", "c"], "N"),
    ],
    ids=repr,
)
def test_verifies_by_identities(family):
    report = verify(family, 1 if family.is_symbolic else 4)
    assert report, report


def test_an_irrational_parameter_is_identified():
    family = Hahn(sympy.sqrt(2), 1, 5)
    assert identify(family.operator).family == family
