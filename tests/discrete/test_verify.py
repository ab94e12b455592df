"""Every check can fail, and says where."""

import pytest
from flint import fmpq

from discrete import (
    Charlier,
    HahnOrthant,
    HahnSimplex,
    MultiMeixner,
    MultiRacah,
    Product,
    Racah,
    verify,
)
from discrete.stages import power, rising
from operators import Box, Orthant, Simplex, backward, variables
from operators.core.coordinates import coordinates

x1, x2 = variables(2)
KINDS = [
    (HahnSimplex, (["1/2", 1, 2], 4)),
    (HahnSimplex, (["a", "b", "c"], "N")),
    (MultiMeixner, (2, ["1/10", "1/8"])),
]
each_kind = pytest.mark.parametrize(
    ("kind", "arguments"), KINDS, ids=["finite", "symbolic", "infinite"]
)


def tampered(kind, arguments, name, change):
    def method(self, *given):
        return change(getattr(kind, name)(self, *given), *given)

    return verify(type("Wrong", (kind,), {name: method})(*arguments), 2)


def tampered_part(kind, arguments, part, name, change):
    family = kind(*arguments)
    right = getattr(getattr(family, part), name)
    setattr(getattr(family, part), name, lambda *given: change(right(*given), *given))
    return verify(family, 2)


def failed(report):
    assert not report
    return {check.name for check in report.failures}


@each_kind
def test_a_wrong_norm(kind, arguments):
    report = tampered(kind, arguments, "_norm", lambda norm, nu: norm * rising(1, nu[0]))
    assert failed(report) - {"float path"} == {"norms"}
    assert report["norms"].counterexample["nu"] == (2, 0)


@each_kind
def test_a_wrong_weight(kind, arguments):
    report = tampered(kind, arguments, "_weight", lambda w, x: w * power(2, x[1]))
    assert "self-adjointness" in failed(report)
    assert "x" in report["self-adjointness"].counterexample


@pytest.mark.parametrize(("kind", "arguments"), KINDS[::2])
def test_a_weight_with_the_wrong_mass(kind, arguments):
    assert "weight" in failed(tampered(kind, arguments, "_weight", lambda w, x: w * rising(2, 1)))


@each_kind
def test_a_wrong_coefficient(kind, arguments):
    report = tampered(kind, arguments, "_operator", lambda D: D + x1 * x2 * backward(1))
    assert {"difference equation", "self-adjointness"} <= failed(report)
    assert report["orthogonality"].passed
    where = report["difference equation"].counterexample
    assert (where["nu"], where["x"]) == ((0, 1), (1, 1))


@each_kind
def test_a_wrong_polynomial(kind, arguments):
    report = tampered_part(
        kind,
        arguments,
        "basis",
        "values",
        lambda P, nu, x, exact: P + nu[:, 0].astype(object) if exact else P,
    )
    assert "orthogonality" in failed(report)
    assert report["orthogonality"].counterexample["nu"] == (1, 0)


@each_kind
def test_a_wrong_commuting_operator(kind, arguments):
    report = tampered(kind, arguments, "_commuting", lambda D, k: D * (1 + k))
    assert failed(report) == {"commuting operators"}
    assert report["commuting operators"].counterexample["operator"] == 1


def test_a_missing_degree():
    assert "completeness" in failed(tampered(*KINDS[0], "_degree_set", lambda _: Simplex(2, 3)))


def test_a_wrong_float_path():
    for change in (lambda U, *_: U * (1 + 1e-9), lambda U, *_: -U, lambda U, *_: U[::-1]):
        assert failed(tampered_part(*KINDS[0], "basis", "matrix", change)) == {"float path"}


@pytest.mark.parametrize(
    "family", [Racah("a", "b", "-N - 1", "d"), MultiRacah(["a", "b", "c"], "g", "N")], ids=repr
)
def test_identities_on_a_quadratic_lattice(family):
    report = verify(family, 2)
    assert report
    assert report["float path"].status == "skipped"


def test_a_large_family_says_what_was_covered():
    steps = []
    report = verify(HahnSimplex([0.5, 1, 2], 10**9), progress=lambda *step: steps.append(step))
    assert report
    assert report["norms"].coverage == "the 55 degrees up to 9, by exact moments"
    assert steps[-1] == (len(report), len(report))
    wide = verify(HahnSimplex([1] * 10, 10**9), 0)["commuting operators"]
    assert wide.coverage.endswith("the commutators are too large to form")


@pytest.mark.parametrize(
    ("kind", "arguments", "degrees"),
    [
        (*KINDS[2], Simplex(2, 40)),
        (*KINDS[2], Box([0]) * Orthant(1)),
        (MultiMeixner, ("s", ["a", "b"]), Simplex(2, 40)),
        (Charlier, (2,), Box([1000])),
        (HahnOrthant, ([0, 1], 1, 9), Simplex(2, 1)),
    ],
)
def test_a_missing_degree_on_an_infinite_support(kind, arguments, degrees):
    assert "completeness" in failed(tampered(kind, arguments, "_degree_set", lambda _: degrees))


def test_a_missing_degree_in_one_factor():
    short = type("Short", (Charlier,), {"_degree_set": lambda _: Box([9])})(1)
    report = verify(Product(Charlier(2), short), 2)
    assert failed(report) == {"completeness"}
    assert report["completeness"].detail.endswith("found = 10, expected = inf")


@pytest.mark.parametrize(("kind", "arguments"), [(HahnSimplex, ([0, 1, 2], "N")), KINDS[2]])
def test_polynomials_that_do_not_span(kind, arguments):
    for change, found in [
        (lambda P, nu: P * P, "degree 2"),
        (lambda P, nu: coordinates(2)[0] ** sum(nu), "a combination of the others"),
    ]:
        report = tampered_part(kind, arguments, "basis", "polynomial", change)
        assert report["completeness"].counterexample["found"] == found


def test_a_tail_that_is_too_heavy_for_the_degrees():
    report = tampered_part(
        *KINDS[2], "measure", "weight_ratio", lambda ratio, x, step: ratio * fmpq(10) ** step[0]
    )
    assert "completeness" in failed(report)
    heavy = verify(Product(HahnOrthant([0], 0, 5), Charlier(1)), 3)["completeness"]
    assert heavy.passed
    assert "no norm past degree 1" in heavy.coverage


def test_the_notebook_display():
    page = tampered(*KINDS[0], "_norm", lambda norm, nu: norm * rising(2, 1))._repr_html_()
    assert page.count("<tr>") == 9
    assert "6 passed, 2 failed" in page
    assert "&#x27;1/2&#x27;" in page
