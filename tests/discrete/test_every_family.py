"""One suite for all families. A family joins it by being registered with its `_examples`."""

import functools
import inspect
import pickle

import numpy as np
import pytest
import sympy
from flint import fmpq

import discrete
from discrete import (
    Charlier,
    Hahn,
    Krawtchouk,
    Meixner,
    MultiMeixner,
    Product,
    Racah,
    recurrence_operators,
    verify,
)
from discrete.families import FAMILIES
from operators import PointSet, TooLargeError, variables
from operators.core.inputs import as_exact_array
from operators.lattices.sampling import sample_exactly

PRODUCTS = [
    Product(Charlier(1), Charlier("1/2")),
    Product(Meixner(2, "1/5"), Charlier(1)),
    Product(Krawtchouk("1/3", 3), Charlier(1)),
    Product(Meixner(2, "1/5"), Meixner("1/2", "1/9")),
    Product(Meixner(2, "1/5"), Krawtchouk("1/3", 2)),
    Product(Krawtchouk("1/3", 3), Krawtchouk("3/5", 4)),
    Product(MultiMeixner(1, ["1/50", "1/60"]), Charlier("1/10")),
    Product(Hahn(0, "1/2", 2), Product(Racah(1, 2, -3, 7), Krawtchouk("1/2", 1))),
]
CASES = [kind(*example) for kind in FAMILIES.values() for example in kind._examples] + PRODUCTS
every_family = pytest.mark.parametrize("family", CASES, ids=repr)


def top(family):
    return None if family.support.is_finite else 3 if family.dim < 3 else 2


@functools.cache
def degrees_and_points(family):
    lattice = family.support if family.support.is_finite else family.support.truncate(4)
    return family.indices(top(family)), lattice.points


def as_floats(values):
    return np.array([float(sympy.N(v, 30)) for v in np.ravel(values)]).reshape(np.shape(values))


def test_every_family_has_examples_and_is_public():
    for kind in FAMILIES.values():
        assert kind._examples
        assert getattr(discrete, kind.__name__) is kind


def first_example(kind):
    return dict(zip(inspect.signature(kind).parameters, kind._examples[0], strict=True))


def with_first_entry(value, entry):
    return [with_first_entry(value[0], entry), *value[1:]] if isinstance(value, list) else entry


@pytest.mark.parametrize("kind", FAMILIES.values())
def test_a_bad_parameter_is_refused_by_name(kind):
    example = first_example(kind)
    for name, value in example.items():
        entries = [np.nan, np.inf, True, None, 1j, "", "1/0"]
        entries += [2.5, -1, 10**16] if name in ("N", "l") else []
        for bad in ([], {1, 2}, *(with_first_entry(value, entry) for entry in entries)):
            with pytest.raises((ValueError, TypeError), match=rf"^{name}\b"):
                kind(**{**example, name: bad})


@pytest.mark.parametrize("kind", [k for k in FAMILIES.values() if "N" in first_example(k)])
def test_a_size_of_zero_or_a_symbol(kind):
    point = kind(**{**first_example(kind), "N": 0})
    assert verify(point)
    assert point.transform([3.0]).tolist() == point.inverse_transform([3.0]).tolist() == [3]
    assert verify(kind(**{**first_example(kind), "N": "N"}), 1)


@pytest.mark.parametrize("kind", [k for k in FAMILIES.values() if "N" in first_example(k)])
def test_a_huge_size_is_answered_or_refused(kind):
    example = {**first_example(kind), "N": 10**9}
    family = kind(**{k: [10**9] * 3 if k == "l" else v for k, v in example.items()})
    nu, x = family.indices(2)[-1], [10**8] * family.dim
    np.testing.assert_allclose(family(nu, x), as_floats(family(nu, x, exact=True)), rtol=1e-13)
    assert np.isfinite(family.log_weight(x)).all()
    for work in (family.indices, family.basis_matrix, lambda: family(nu * 500_000, x)):
        with pytest.raises(TooLargeError):
            work()


@every_family
def test_verify_passes(family):
    report = verify(family, top(family))
    assert report, report


@every_family
def test_floats_agree_with_exact_values(family):
    nu, x = degrees_and_points(family)
    for method, arguments in [
        (family, (nu[:, None], x)),
        (family.weight, (x,)),
        (family.norm_squared, (nu,)),
        (family.eigenvalue, (nu,)),
        (family.commuting_eigenvalues, (nu,)),
        (family.orthonormal, (nu[-1], x[:5])),
    ]:
        expected = as_floats(method(*arguments, exact=True))
        np.testing.assert_allclose(method(*arguments), expected, rtol=1e-13, atol=0)
    np.testing.assert_allclose(family.log_weight(x), np.log(family.weight(x)), atol=1e-13)


@every_family
def test_polynomial_gives_the_values_off_the_lattice(family):
    nu = family.indices(2)[-1]
    point = [sympy.Rational(5 * i - 3, 8) for i in range(family.dim)]
    expected = (
        family.polynomial(nu).as_expr().subs(dict(zip(variables(family.dim), point, strict=True)))
    )
    assert np.ravel(family(nu, point, exact=True))[0] == expected
    found = family(nu, np.tile(np.array(point, dtype=float), (20, 1)))
    np.testing.assert_allclose(found, float(expected), rtol=1e-13)


@every_family
def test_weight_is_zero_off_the_support(family):
    outside = np.array([[-1] * family.dim, [0.5] * family.dim])
    assert not family.weight(outside).any()
    assert (family.log_weight(outside) == -np.inf).all()
    assert not family.weight(outside, exact=True).any()


@every_family
@pytest.mark.parametrize("small", [0, 10**9], ids=["compiled", "by value"])
def test_basis_matrix_and_transforms_follow_the_definition(family, small, monkeypatch):
    monkeypatch.setattr("discrete.family.chained.basis.SMALL_BASIS", small)
    nu, x = degrees_and_points(family)
    frame = {} if family.support.is_finite else {"max_degree": top(family), "lattice": PointSet(x)}
    expected = family.orthonormal(nu[:, None], x).reshape(len(nu), -1) * np.sqrt(
        family.weight(x).ravel()
    )
    np.testing.assert_allclose(family.basis_matrix(**frame), expected, atol=1e-13)
    rng = np.random.default_rng(1)
    for shape in [(2,)] if small else [(), (2,), (30,)]:
        v, c = rng.normal(size=(len(x), *shape)), rng.normal(size=(len(nu), *shape))
        np.testing.assert_allclose(family.transform(v, **frame), expected @ v, atol=1e-12)
        np.testing.assert_allclose(family.inverse_transform(c, **frame), expected.T @ c, atol=1e-12)
    low, part = len(family.indices(1)), PointSet(x[::2])
    np.testing.assert_allclose(family.basis_matrix(1, part), expected[:low, ::2], atol=1e-13)


@every_family
def test_is_a_value(family):
    assert pickle.loads(pickle.dumps(family)) == family
    rebuilt = eval(repr(family), vars(discrete))
    assert rebuilt == family
    assert hash(rebuilt) == hash(family)
    assert sum(other == family for other in CASES) == 1
    with pytest.raises(AttributeError):
        family.dim = 7


@every_family
def test_bad_arguments_are_refused(family):
    zero = [0] * family.dim
    for nu in ([-1] * family.dim, [0.5] * family.dim):
        with pytest.raises(ValueError, match="nu"):
            family(nu, zero)
    with pytest.raises(ValueError, match="finite"):
        family(zero, [np.nan] * family.dim)
    with pytest.raises(TypeError):
        family.weight([True] * family.dim)
    with pytest.raises(ValueError, match="shape"):
        family.transform(np.ones((1, 1, 1)), 0, PointSet(degrees_and_points(family)[1]))
    nothing = np.zeros((0, family.dim), dtype=int)
    for exact in (False, True):
        for result in (
            family(nothing, zero, exact),
            family.weight(nothing, exact),
            family.norm_squared(nothing, exact),
            family.eigenvalue(nothing, exact),
        ):
            assert result.size == 0


@every_family
def test_recurrences_multiply_by_the_nodes(family):
    nu, x = degrees_and_points(family)
    degrees = PointSet(nu)
    values = as_exact_array("P", family(degrees.points[:, None], x, True)).reshape(len(nu), -1)
    nodes = family.measure.nodes(list(x.T.astype(object) + fmpq(0)))
    inner = (degrees.points.sum(axis=1) < nu[-1].sum()) | family.support.is_finite
    for operator, node in zip(recurrence_operators(family), nodes, strict=True):
        applied = np.full(values.shape, fmpq(0), dtype=object)
        for step, coefficient in operator.raw_terms.items():
            reached = degrees.locate(degrees.points + step)
            rows = inner & (reached >= 0)
            factors = sample_exactly(coefficient, degrees.points[rows])
            applied[rows] += factors[:, None] * values[reached[rows]]
        assert (applied == values * node)[inner].all()


@every_family
def test_tables_agree_with_single_values(family):
    nu, x = degrees_and_points(family)
    rng = np.random.default_rng(0)
    nu, x = rng.choice(nu, (4, 1, 5)), rng.choice(x, (11, 1))
    pairs = np.broadcast_arrays(nu, x)
    np.testing.assert_allclose(family(nu, x), family(*pairs), rtol=1e-14)
    np.testing.assert_allclose(family.orthonormal(nu, x), family.orthonormal(*pairs), rtol=1e-14)
