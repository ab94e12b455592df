"""The relations of the families in one variable, at points and with SymPy's series."""

import pickle

import numpy as np
import pytest
import sympy

import discrete as ds
from discrete import Relations, verify
from operators.core.rational import to_sympy
from operators.lattices.sampling import sample_exactly

t = sympy.Symbol("t")
FINITE = [
    ds.Krawtchouk("1/3", 4),
    ds.Hahn(0, 0, 4),
    ds.Hahn(-5, -7, 4),
    ds.DualHahn("1/2", 2, 4),
    ds.DualHahn("-1/2", "-1/2", 4),
    ds.DualHahn(-5, -5, 4),
    ds.Racah(1, 2, -5, 7),
    ds.Racah(-5, 8, "-1/2", "-1/2"),
]
ROWS = ["forward shift", "backward shift", "Rodrigues formula", "generating function", "duality"]


def applied(operator, values, count):
    """Apply an operator at the first points, leaving out the terms whose value is 0."""
    return [
        sum(
            to_sympy(sample_exactly(c, np.array([[x]]))[0]) * values[x + k]
            for (k,), c in operator.raw_terms.items()
            if 0 <= x + k < len(values) and values[x + k] != 0
        )
        for x in range(count)
    ]


@pytest.mark.parametrize("family", [*FINITE, ds.Charlier(2), ds.Meixner(2, "1/3")], ids=repr)
def test_the_relations_hold_at_the_lattice_points(family):
    relations, x, n = Relations(family), np.arange(5), 2
    own, lower = family(n, x, exact=True), relations.shifted()(n - 1, x, exact=True)
    assert applied(relations.forward, own, 4) == list(-family.eigenvalue(n, True) * lower[:4])
    assert applied(relations.backward, lower, 5) == list(own)
    assert -relations.backward * relations.forward == family.operator
    weights = relations.shifted(n).weight(x, exact=True)
    assert applied(relations.rodrigues(n), weights, 5) == list(family.weight(x, exact=True) * own)
    assert (relations.dual(x, n, exact=True) == own).all()
    series = sympy.series(relations.generating_function(3), t, 0, 5).removeO()
    for k in range(5):
        assert series.coeff(t, k) == relations.generating_coefficient(k) * family(k, 3, exact=True)
    assert pickle.loads(pickle.dumps(relations)) == relations


SYMBOLIC = [
    ds.Meixner("b", "c"),
    ds.Hahn("a", "b", "N"),
    ds.DualHahn("a", "b", "N"),
    ds.Racah("a", 2, "-N - 1", "d"),
]


@pytest.mark.parametrize("family", SYMBOLIC, ids=repr)
def test_verify_proves_them_for_symbols(family):
    report = verify(family, 2)
    assert [report[name].status for name in ROWS] == ["passed"] * 5


def test_each_row_fails_for_a_wrong_polynomial():
    family = ds.Hahn(1, 2, 5)
    right = family.basis.values

    def wrong(nu, x, exact):
        values = right(nu, x, exact)
        return values + (nu[:, 0] == 2).astype(int).astype(object) * x[:, 0] if exact else values

    family.basis.values = wrong
    report = verify(family)
    assert [report[name].counterexample["nu"] for name in ROWS] == [(2,)] * 5


def test_refusals():
    with pytest.raises(TypeError, match="one of Charlier"):
        Relations(ds.MultiKrawtchouk([0.2, 0.3], 3))
    relations = Relations(ds.Krawtchouk("t", 3))
    for call in (relations.shifted, relations.rodrigues, relations.generating_coefficient):
        with pytest.raises(ValueError, match="from 0 to 3"):
            call(4)
    with pytest.raises(ValueError, match="another t"):
        relations.generating_function()
    with pytest.raises(ValueError, match="pole at t = 1"):
        Relations(ds.Meixner(2, "1/2")).generating_function(2, 1)
    with pytest.raises(ValueError, match="leave t a symbol"):
        Relations(ds.Charlier(2)).generating_function(10**9, 7)
    with pytest.raises(ValueError, match="N = 0"):
        _ = Relations(ds.Krawtchouk("1/2", 0)).forward
    assert verify(ds.Krawtchouk("1/2", 0))["forward shift"].status == "skipped"
