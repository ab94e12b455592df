"""Where a number leaves the float range, a parameter is extreme, or families are combined."""

import math
import pickle

import numpy as np
import pytest
import sympy

import discrete
from discrete import (
    Charlier,
    DualHahn,
    Expansion,
    FromWeights,
    Hahn,
    HahnSimplex,
    Krawtchouk,
    MultiDualHahn,
    MultiRacah,
    Product,
    Symmetrised,
    WithPointMasses,
    connection_matrix,
    verify,
)
from discrete.continuous import Hermite, Jacobi
from operators import TooLargeError


@pytest.mark.parametrize(
    ("family", "f"),
    [(Hermite(), lambda x: abs(x) < 0.3), (Jacobi(0, 0), lambda x: np.maximum(x - 0.97, 0))],
)
def test_a_feature_between_coarse_nodes_is_not_taken_for_zero(family, f):
    with pytest.raises(ValueError, match="not settled"):
        family.expand(f, 1)


def test_point_masses_past_the_float_range():
    assert WithPointMasses(Charlier(2), [0], ["1e400"]).weight(0) == pytest.approx(1, rel=1e-15)
    faint = WithPointMasses(Charlier(2000), [0], ["1e-400"])
    assert faint.log_weight(0) == pytest.approx(-400 * math.log(10), rel=1e-15)


def test_a_mass_that_only_rounds_to_a_lattice_point_is_off_the_lattice():
    with pytest.raises(ValueError, match="no lattice"):
        WithPointMasses(Charlier(2), ["1.00000000000000000001"], [1]).weight(1)
    thirds = WithPointMasses(FromWeights(["1/3", 1, 2]), ["1/3"], [1])
    assert thirds.weight("1/3", exact=True) == sympy.Rational(2, 3)


def test_a_symbolic_staircase_has_no_weight_where_the_coordinates_descend():
    found = MultiRacah([2, 1, 1], 0, "N").weight([(1, 0), (0, 1)], exact=True)
    expected = MultiRacah([2, 1, 1], 0, 5).weight((0, 1), exact=True)
    assert [w.subs("N", 5) for w in found] == [0, expected]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("family", "x", "y"),
    [
        (DualHahn(-1 + 1e-12, -1 + 1e-12, 4), 0, 1),
        (Charlier(2), 10**400, 2),
        (MultiDualHahn([0, 1, 2], 4), (1e300, 0.5), (1, 1)),
    ],
)
def test_christoffel_darboux_where_the_variables_cancel_or_overflow(family, x, y):
    expected = float(family.kernel(1, x, y, exact=True))
    assert family.christoffel_darboux(1, x, y) == pytest.approx(expected, rel=1e-12)


def test_exact_roots_of_long_norms():
    family = Krawtchouk("1e-400", 4)
    square = family(2, 1, exact=True) ** 2 / family.norm_squared(2, exact=True)
    assert family.orthonormal(2, 1, exact=True) ** 2 == square


@pytest.mark.parametrize("family", [Hahn(0, 0, 0), Hahn("a", 0, 3), Hahn(sympy.sqrt(2), 0, 3)])
def test_an_exact_expansion_is_rebuilt_from_its_repr(family):
    series = family.expand("x + 1", 1, exact=True)
    for copy in (
        eval(repr(series), vars(sympy) | vars(discrete)),
        pickle.loads(pickle.dumps(series)),
    ):
        assert copy == series
        assert sympy.simplify(copy(0, exact=True)) == 1


def test_a_narrow_density_passes_verify_or_is_skipped():
    assert verify(Jacobi(1e6, 0), 2)["float path"].passed
    assert verify(Jacobi(1e15, 0), 2)["float path"].passed is None
    assert verify(Jacobi(1e300, 1e300), 1)["weight"].passed is None


def test_a_product_of_one_family_reaches_as_far_as_the_family():
    family = Hahn(0, 0, 2000)
    assert np.array_equal(Product(family).zeros(1500), family.zeros(1500))


def test_symmetrised_families_at_size():
    # For six eigenvalues of the unitary ensemble, e_1 is normal with the variance 6/2.
    assert Symmetrised(Hermite(), 6, True).moment([2, 0, 0, 0, 0, 0], exact=True) == 3
    family = Krawtchouk(0.5, 10**6)
    found = Symmetrised(family, 2).norm_squared((10**6 - 1, 1))
    assert found == pytest.approx(1e-6 / 2, rel=1e-12)


def test_a_connection_matrix_in_many_variables_is_refused():
    with pytest.raises(TooLargeError):
        connection_matrix(HahnSimplex([1] * 51, 20), range(49, -1, -1), 2, orthonormal=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: f.truncation(math.nan), "max_degree must be finite"),
        (lambda f: f.expand(np.cos, 1, rule=[]), "rule must be a Cubature"),
        (lambda f: f.expand([[1, 2], [3]], 1), "f must be a rectangular"),
        (lambda f: f.expand(lambda x: x[:2], 1, exact=True), "return shape"),
        (lambda f: f.cubature(1).integrate([1]), "f must be a function"),
        (lambda f: Expansion(f, [1], shape=(2, 2)), "shape must have"),
        (lambda f: Expansion(f, [1], error=[1, 2]), "error must be one number"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(Hahn(0, 1, 4))


@pytest.mark.parametrize("family", [Hahn(0, 1, 9), Jacobi(0, 1)])
@pytest.mark.parametrize("x", [np.arange(7), np.arange(7) / 8, 3, 0.25])
def test_a_large_table_is_the_same_in_parts(family, x, monkeypatch):
    nu = np.arange(9)[:, None]
    expected = family(nu, x), family.orthonormal(nu, x)
    monkeypatch.setattr(discrete.parts.arguments, "_PART", 8)
    np.testing.assert_allclose((family(nu, x), family.orthonormal(nu, x)), expected, rtol=1e-14)
