"""Reading a user's extra linear constraints on the distance distribution."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from flint import fmpq

from discrete.coding.rationals import Rational, rational, sequence, to_python, vector
from discrete.coding.schemes.base import Scheme
from operators.core.inputs import as_integer
from operators.core.parser import parse_formula
from operators.core.rational import RationalFunction, rational_of, substitute, symbols_in
from operators.core.types import Numbers

_RELATIONS = {"<=": "<=", "≤": "<=", ">=": ">=", "≥": ">=", "==": "==", "=": "=="}
_FORMS = "text such as 'A8 + 2*A10 <= 5', or (coefficients, '<=', value)"


class Constraint(NamedTuple):
    """``row · A >= 0``, or ``= 0`` if ``equal``, and the record that states it as it was posed."""

    row: list[Rational]
    equal: bool
    record: dict[str, Any]


def _parse(text: str) -> tuple[dict[int, fmpq], str, fmpq]:
    """Return the coefficient of each distance, the relation and the right side."""
    plain = re.sub(r"A(?:_|\[)?([0-9]+)\]?", r"A\1", text)
    parts = re.split(r"([<>=!≤≥]+)", re.sub(r"\b([0-9]+) *A", r"\1*A", plain))
    if len(parts) != 3 or parts[1] not in _RELATIONS:
        raise ValueError(f"the constraint {text!r} must have exactly one of <=, >= and ==")
    form = parse_formula(parts[0]) - parse_formula(parts[2])
    if isinstance(form, RationalFunction) and (
        form.numerator.total_degree() > 1 or form.denominator.total_degree() > 0
    ):
        raise ValueError(f"the constraint {text!r} is not linear")
    origin = dict.fromkeys(symbols_in(form), fmpq(0))
    constant, terms = substitute(form, origin), {}
    for symbol in origin:
        if not re.fullmatch(r"A(0|[1-9][0-9]{0,14})", symbol.name):
            raise ValueError(f"the constraint {text!r} has {symbol}: write A8 for distance 8")
        terms[int(symbol.name[1:])] = substitute(form, origin | {symbol: fmpq(1)}) - constant
    return {i: rational_of(c) for i, c in terms.items()}, parts[1], -rational_of(constant)


def _terms(scheme: Scheme, coefficients: Numbers) -> list[tuple[str, list[int], fmpq]]:
    """Return the name of each term, the classes that it sums, and its coefficient."""
    distances = scheme.distances
    if not isinstance(coefficients, Mapping):
        row = [rational("a coefficient", c) for c in vector("coefficients", coefficients)]
        if len(row) != len(distances):
            raise ValueError(
                f"a constraint needs {len(distances)} coefficients, one for each class of the "
                f"scheme, got {len(row)}"
            )
        distinct = len(set(distances)) == len(distances)
        names = [f"A{x}" if distinct else f"class{i}" for i, x in enumerate(distances)]
        return [(names[i], [i], c) for i, c in enumerate(row)]
    terms = []
    for key, c in coefficients.items():
        if isinstance(key, tuple):
            places = [i for i, label in enumerate(scheme.classes) if label == key]
            name = f"class{places[0]}" if places else ""
        else:
            distance = as_integer("a distance in a constraint", key)
            name, places = f"A{distance}", [i for i, x in enumerate(distances) if x == distance]
        if not places:
            what = "class" if isinstance(key, tuple) else "distance"
            raise ValueError(f"a constraint names the {what} {key}, which the scheme does not have")
        terms.append((name, places, rational("a coefficient", c)))
    return sorted(terms, key=lambda term: term[1])


def _read(scheme: Scheme, given: Numbers) -> Constraint:
    parts = _parse(given) if isinstance(given, str) else given
    if not isinstance(parts, tuple | list) or len(parts) != 3 or not isinstance(parts[1], str):
        raise TypeError(f"each of constraints must be {_FORMS}, got {given!r}")
    if parts[1] not in _RELATIONS:
        raise ValueError(f"a constraint's relation must be <=, >= or ==, got {parts[1]!r}")
    relation, value = _RELATIONS[parts[1]], rational("a constraint's value", parts[2])
    row = [-value] + [fmpq(0)] * (len(scheme.classes) - 1)
    named: dict[str, fmpq] = {}
    for name, places, coefficient in _terms(scheme, parts[0]):
        named[name] = named.get(name, 0) + coefficient
        for i in places:
            row[i] += coefficient
    terms = {name: str(c) for name, c in named.items() if c}
    record = {"terms": terms, "relation": relation, "value": str(value)}
    return Constraint(
        [to_python(-c if relation == "<=" else c) for c in row], relation == "==", record
    )


def read_constraints(scheme: Scheme, constraints: Any) -> list[Constraint]:
    """Read a sequence of constraints, or one on its own."""
    given = [constraints] if isinstance(constraints, str) else sequence("constraints", constraints)
    if len(given) == 3 and isinstance(given[1], str) and given[1] in _RELATIONS:
        given = [given]
    return [_read(scheme, one) for one in given]
