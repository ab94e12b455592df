"""The checker of certificates. It uses the standard library alone, and runs as a script too.

It rebuilds every constraint from the stated parameters, by other formulas than the solver's, and
trusts no number in the file. docs/certificates.md gives the format and the arguments.
"""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import operator
import re
import sys
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

FORMAT = "orthogrid-certificate"
VERSIONS = (1,)
MAX_CLASSES = 1_500
MAX_BITS = 2_000_000_000

Vector = Sequence[Any]


class Verdict(NamedTuple):
    """True if the certificate proves ``statement``, given its ``assumptions``. Else ``reason``."""

    valid: bool
    statement: str | None = None
    assumptions: tuple[str, ...] = ()
    reason: str | None = None

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        head = f"valid: {self.statement}" if self.valid else f"INVALID: {self.reason}"
        return "\n".join([head, *(f"  assuming, unchecked, that {a}" for a in self.assumptions)])


class Invalid(Exception):
    """The certificate does not prove its claim."""


class SchemeData(NamedTuple):
    """A scheme. Its second eigenmatrix is ``Q[i][j] = tops[i][j] / bottoms[i]``."""

    name: str
    distances: Vector
    degrees: Vector
    tops: Sequence[Vector]
    bottoms: Vector
    assumptions: tuple[str, ...] = ()


def _need(condition: object, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def _fields(record: Any, names: str) -> list[Any]:
    keys = names.split()
    _need(type(record) is dict, f"a record needs the fields {keys}")
    for key in sorted(record.keys() ^ set(keys)):
        raise Invalid(f"the field {key!r:.40} is {'missing' if key in keys else 'unknown'}")
    return [record[key] for key in keys]


def _whole(value: Any, low: int = 0, high: int = 10**15) -> int:
    fits = type(value) is int and low <= value <= high
    _need(fits, f"a parameter is {value!r:.40}, not an integer in {low}..{high}")
    return value


def _list(values: Any, length: int | None = None) -> list[Any]:
    _need(type(values) is list, "a list is missing")
    _need(length in (None, len(values)), f"a list has {len(values)} entries in place of {length}")
    return values


def _number(text: Any) -> Fraction:
    written = type(text) is str and re.fullmatch(r"-?[0-9]+(/[1-9][0-9]*)?", text)
    _need(written, "a number is not text such as '3' or '-3/4'")
    return Fraction(*(int(Decimal(part)) for part in text.split("/")))  # int() limits the digits


def _numbers(values: object, length: int) -> list[Fraction]:
    return [_number(value) for value in _list(values, length)]


def _times(rows: Any, vector: Vector) -> list[Fraction]:
    """Return the product of an integer matrix and a rational vector."""
    bottom = math.lcm(*(value.denominator for value in vector))
    tops = [value.numerator * (bottom // value.denominator) for value in vector]
    return [Fraction(sum(map(operator.mul, row, tops)), bottom) for row in rows]


def _small(classes: int, bits: float) -> None:
    fits = classes <= MAX_CLASSES and bits <= 2e6 and classes**2 * bits <= MAX_BITS
    _need(fits, "the scheme is larger than the format allows")


def _expansions(n: int, a: int, b: int, c: int, e: int) -> list[list[int]]:
    """Row i has the coefficients of ``(a + b z)^(n-i) (c + e z)^i``."""
    _small(n + 1, n * math.log2(a + b))
    rows = [[math.comb(n, j) * a ** (n - j) * b**j for j in range(n + 1)]]
    for _ in range(n):
        row, before = [0], [0, *rows[-1]]
        for j in range(n + 1):
            row.append((c * before[j + 1] + e * before[j] - b * row[j]) // a)
        rows.append(row[1:])
    return rows


def _hamming(spec: object) -> SchemeData:
    _, n, q = _fields(spec, "type n q")
    Q = _expansions(_whole(n), 1, _whole(q, 2) - 1, 1, -1)
    return SchemeData(f"Hamming(n={n}, q={q})", range(n + 1), range(n + 1), Q, [1] * (n + 1))


def _johnson(spec: object) -> SchemeData:
    """``Q[i][j] = m_j Σ_t (-1)^t C(i, t) C(j, t) C(n + 1 - j, t) / (C(w, t) C(n - w, t))``."""
    _, n, weight = _fields(spec, "type n w")
    w = min(_whole(weight, 0, _whole(n)), n - weight)
    _small(w + 1, min(n, w * math.log2(3 * n / w)) if w else 0)
    steps, C = range(w + 1), math.comb
    v = [C(w, t) * C(n - w, t) for t in steps]
    common = math.lcm(*v)
    columns: list[list[int]] = [[] for _ in steps]
    for j in steps:
        m = C(n, j) * (n + 1 - 2 * j) // (n + 1 - j)
        terms = [(-1) ** t * m * C(j, t) * C(n + 1 - j, t) * (common // v[t]) for t in range(j + 1)]
        for i in steps:  # Pascal's rule supplies the factor C(i, t)
            columns[j].append(terms[0] * v[i] // common)
            terms = list(map(operator.add, terms, [*terms[1:], 0]))
    tops = list(zip(*columns, strict=True))
    return SchemeData(f"Johnson(n={n}, w={weight})", range(0, 2 * w + 1, 2), steps, tops, v)


def _lee(spec: object) -> SchemeData:
    """Row i has the coefficients of ``∏_a (Σ_x cos(2π a x / q) z_|x|)^(i_a)``."""
    _, n, q = _fields(spec, "type n q")
    cosines = {2: [2, -2], 3: [2, -1, -1], 4: [2, 0, -2, 0], 6: [2, 1, -1, -2, -1, 1]}
    _need(_whole(q) in cosines, "a Lee scheme needs q = 2, 3, 4 or 6")
    s, twice_cosine = q // 2, cosines[q]
    _small(math.comb(_whole(n) + s, s), n * math.log2(q))
    classes = [i for i in itertools.product(range(n + 1), repeat=s) if sum(i) <= n]
    cycle = [
        [twice_cosine[a * b % q] // (1 if 0 < 2 * b < q else 2) for b in range(s + 1)]
        for a in range(s + 1)
    ]
    shifts = [0] + [(n + 2) ** b for b in reversed(range(s))]  # z_b is z to this power
    places = [sum(map(operator.mul, i, shifts[1:])) for i in classes]

    def exchange(row: dict[int, int], old: Vector, new: Vector) -> dict[int, int]:
        """Multiply by the form ``new`` and divide by ``old``, which starts with 1."""
        found: dict[int, int] = {}
        for p in places:
            terms = zip(shifts, old, new, strict=True)
            found[p] = sum(y * row.get(p - k, 0) - x * found.get(p - k, 0) for k, x, y in terms)
        return found

    rows = {0: {0: 1}}
    for _ in range(n):
        rows[0] = exchange(rows[0], [1] + [0] * s, cycle[0])
    for i, place in zip(classes[1:], places[1:], strict=True):
        a = next(a for a, times in enumerate(i, 1) if times)
        rows[place] = exchange(rows[place - shifts[a]], cycle[0], cycle[a])
    Q = [list(row.values()) for row in rows.values()]
    weights = [sum(a * times for a, times in enumerate(i, 1)) for i in classes]
    return SchemeData(f"Lee(n={n}, q={q})", weights, weights, Q, [1] * len(Q))


def _matrix(spec: object) -> SchemeData:
    _, rows, distances = _fields(spec, "type Q distances")
    Q = [_numbers(row, len(rows)) for row in _list(rows)]
    _need(Q and all(row[0] == 1 for row in Q), "the first column of Q is not ones")
    _need(
        [i for i, x in enumerate(_list(distances, len(Q))) if not _whole(x)] == [0], "bad distances"
    )
    bottoms = [math.lcm(*(entry.denominator for entry in row)) for row in Q]
    tops = [[int(entry * bottom) for entry in row] for row, bottom in zip(Q, bottoms, strict=True)]
    trust = ("the matrix Q and the distances in the certificate are those of the scheme meant",)
    return SchemeData(f"Matrix({len(Q)} classes)", distances, range(len(Q)), tops, bottoms, trust)


def _space(spec: Any) -> SchemeData:
    kinds = {"hamming": _hamming, "johnson": _johnson, "lee": _lee, "matrix": _matrix}
    if spec["type"] != "product":
        return kinds[spec["type"]](spec)
    spaces = (kinds[factor["type"]](factor) for factor in _list(_fields(spec, "type factors")[1]))
    a = next(spaces)
    for b in spaces:
        _small(len(a.tops) * len(b.tops), (sum(a.tops[0]) * sum(b.tops[0])).bit_length() - 1)
        a = SchemeData(
            f"{a.name} x {b.name}",
            [x + y for x in a.distances for y in b.distances],
            [x + y for x in a.degrees for y in b.degrees],
            [[x * y for x in left for y in right] for left in a.tops for right in b.tops],
            [x * y for x in a.bottoms for y in b.bottoms],
            a.assumptions or b.assumptions,
        )
    return a


def _polynomial(space: SchemeData, y: Vector) -> list[Fraction]:
    """Return ``Q y``."""
    return [top / bottom for top, bottom in zip(_times(space.tops, y), space.bottoms, strict=True)]


def _attained(
    space: SchemeData, values: object, free: Vector, zero_to: int, size: Fraction
) -> Vector:
    """Check a feasible distribution of this size, which shows that the bound is the optimum."""
    A = _numbers(values, len(space.tops))
    _need(A[0] == 1 and min(A) >= 0 and sum(A) == size, "the distribution has the wrong size")
    _need(all(i in free for i, a in enumerate(A) if i and a), "the distribution has a barred class")
    scaled = [a / bottom for a, bottom in zip(A, space.bottoms, strict=True)]
    B = zip(_times(zip(*space.tops, strict=True), scaled), space.degrees, strict=True)
    fits = all(b == 0 if 0 < degree <= zero_to else b >= 0 for b, degree in B)
    _need(fits, "the distribution breaks Delsarte's inequalities")
    return A


def _constraint(space: SchemeData, record: object) -> tuple[list[Fraction], bool, str]:
    """Return a row with ``row · A >= 0``, whether it is an equation, and its text."""
    terms, relation, value = _fields(record, "terms relation value")
    row, sign = [Fraction(0)] * len(space.tops), {"<=": -1, ">=": 1, "==": 1}[relation]
    row[0] = -sign * _number(value)
    for name, coefficient in terms.items():
        named = [i for i, x in enumerate(space.distances) if name in (f"A{x}", f"class{i}")]
        _need(named, "a constraint names no class of the scheme")
        for i in named:
            row[i] += sign * _number(coefficient)
    names = sorted(terms, key=lambda name: (len(name), name))
    left = " + ".join(name if terms[name] == "1" else f"{terms[name]}*{name}" for name in names)
    return row, relation == "==", f"{left.replace('+ -', '- ') or 0} {relation} {value}"


def _code(problem: object, claim: object, proof: object, base: int | None = None) -> Verdict:
    """For ``f = Q y + Σ z row``, every code has ``y_0 |C| <= Σ A_i f_i <= f_0``."""
    names = "scheme d allowed forbidden dual_distance constraints"
    spec, d, allowed, forbidden, dual, records = _fields(problem, names)
    bound, optimum = _fields(claim, "bound optimum")
    multipliers, distribution, *gap = _fields(
        proof, "multipliers distribution" + " gap" * bool(base)
    )
    space, d, dual = _space(spec), _whole(d, 1), _whole(dual, 1)
    forbidden = [_whole(x, 1) for x in _list(forbidden)]
    allowed = None if allowed is None else [_whole(x, 1) for x in _list(allowed)]
    possible = set(space.distances if allowed is None else allowed) - set(forbidden)
    free = [i for i, x in enumerate(space.distances) if x >= d and x in possible]
    extra = [_constraint(space, record) for record in _list(records)]

    def ceiling(values: object, extra: Vector, first: int) -> Fraction:
        y = _numbers(values, len(space.tops) + len(extra))
        equal = [degree < dual for degree in space.degrees] + [row[1] for row in extra]
        _need(y[0] == first, f"the first multiplier is not {first}")
        _need(all(e or z >= 0 for z, e in zip(y, equal, strict=True)), "a multiplier is negative")
        f = _polynomial(space, y[: len(space.tops)])
        for z, (row, *_) in zip(y[len(f) :], extra, strict=True):
            f = [value + z * entry for value, entry in zip(f, row, strict=True)]
        _need(all(f[i] <= 0 for i in free), "the polynomial is positive at a possible distance")
        _need(first or f[0] < 0, "the multipliers give no contradiction")
        return f[0]

    subject = f"code in {space.name} with distance >= {d}"
    subject += f", distances among {allowed}" * (allowed is not None)
    subject += f", no distance among {forbidden}" * bool(forbidden)
    subject += f", dual distance >= {dual}" * (dual > 1)
    subject += f" whose size is a power of {base}" * bool(base)
    assumptions = (*space.assumptions, *(row[2] for row in extra))
    top = ceiling(multipliers, extra, int(optimum is not None))
    if optimum is None:
        _need([bound, distribution, *gap] == ([None] * 3 if base else ["0", None]), "stray claims")
        return Verdict(True, f"there is no {subject}", assumptions)
    _need(top == _number(optimum), "the multipliers do not give the claimed optimum")
    A = _attained(space, distribution, free, dual - 1, top)
    for row, equal, text in extra:
        slack = sum(map(operator.mul, row, A))
        _need(slack == 0 if equal else slack >= 0, f"the distribution breaks {text}")
    k, power = 0, 1
    while base and power * base <= top:
        k, power = k + 1, power * base
    if gap and gap[0] is not None:
        at_most = [power - 1] + [-1] * (len(A) - 1), False
        ceiling(gap[0], [*extra, at_most], 0)
        _need(bound is None, "a dimension is claimed and excluded")
        return Verdict(True, f"there is no {subject}", assumptions)
    _need(_number(bound) == (k if base else math.floor(top)), "the bound is not the one proved")
    size = f"{base}^{k}" if base else bound
    return Verdict(True, f"every {subject} has at most {size} words", assumptions)


def _dimension(problem: Any, claim: object, proof: object) -> Verdict:
    rest = {key: value for key, value in problem.items() if key != "base"}
    return _code(rest, claim, proof, _whole(problem["base"], 2))


def _design(problem: object, claim: object, proof: object) -> Verdict:
    """For ``f = Q y >= 0``, every design has ``f_0 <= Σ A_i f_i <= |C|``."""
    spec, t = _fields(problem, "scheme strength")
    bound, optimum = _fields(claim, "bound optimum")
    multipliers, distribution = _fields(proof, "multipliers distribution")
    space, t = _space(spec), _whole(t)
    y = _numbers(multipliers, len(space.tops))
    high = [z for z, degree in zip(y, space.degrees, strict=True) if degree > t]
    _need(y[0] == 1 and max(high, default=0) <= 0, "a multiplier has the wrong sign")
    f = _polynomial(space, y)
    _need(min(f) >= 0, "the polynomial is negative at some distance")
    _need(f[0] == _number(optimum), "the multipliers do not give the claimed optimum")
    _need(_number(bound) == math.ceil(f[0]), "the bound is not the one proved")
    _attained(space, distribution, range(len(f)), t, f[0])
    statement = f"every design of strength {t} in {space.name} has at least {bound} points"
    return Verdict(True, statement, space.assumptions)


def _quantum(problem: object, claim: object, proof: object) -> Verdict:
    """The rows are ``q^n (B_j - A_j)``, zero below the distance, and then ``q^(n-k) S_j``."""
    n, k, q, pure = _fields(problem, "n k q pure")
    multipliers, distribution = _fields(proof, "multipliers distribution")
    n, k, q = _whole(n, 1), _whole(k, 0, n), _whole(q, 2)
    _need(pure is True or (pure is False and k > 0), "pure must be a boolean, and true for k = 0")
    number = _number(*_fields(claim, "bound"))
    _need(number.denominator == 1 and 1 <= number <= n, "the bound is not a distance")
    d = int(number)
    dual, shadow = _expansions(n, 1, q * q - 1, 1, -1), _expansions(n, q - 1, q + 1, -1, 1)
    columns = [
        [q**k * entry - (q**n if i == j else 0) for j, entry in enumerate(dual[i])] + shadow[i]
        for i in range(n + 1)
    ]
    y, A = _numbers(multipliers, 2 * n + 2), _numbers(distribution, n + 1)
    f = _times(columns, y)
    _need(min(y[d + 1 :]) >= 0, "a multiplier is negative")
    contradiction = f[0] < 0 and max(f[d + 1 if pure else 1 :], default=0) <= 0
    _need(contradiction, f"the multipliers do not exclude distance {d + 1}")
    rows = _times(zip(*columns, strict=True), A)
    fits = A[0] == 1 and min(A + rows) >= 0 and not any(rows[:d]) and not (pure and any(A[1:d]))
    _need(fits, f"the enumerator does not fit distance {d}")
    subject = f"{'pure ' * pure}(({n}, {q}^{k})) quantum code on systems of dimension {q}"
    return Verdict(True, f"every {subject} has distance at most {d}")


def digest(document: dict[str, object]) -> str:
    """Return the SHA-256 of the document without its own digest, keys sorted, with no spaces."""
    rest = {key: value for key, value in document.items() if key != "sha256"}
    return hashlib.sha256(
        json.dumps(rest, sort_keys=True, separators=(",", ":")).encode()
    ).hexdigest()


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    _need(len(dict(pairs)) == len(pairs), "a field is given twice")
    return dict(pairs)


def read(data: str | bytes) -> dict[str, Any]:
    """Parse a certificate. Raise `Invalid` if it is none, and ValueError for an unknown version."""
    try:
        document = json.loads(data, object_pairs_hook=_unique)
    except (ValueError, RecursionError) as error:
        raise Invalid(f"it is cut short or is not JSON ({error})") from None
    _need(type(document) is dict and document.get("format") == FORMAT, f"it is no {FORMAT}")
    _need(type(document.get("version")) is int, "it has no whole number as its version")
    if document["version"] not in VERSIONS:
        raise ValueError(
            f"the certificate has version {document['version']}, and this release reads version "
            f"{', '.join(map(str, VERSIONS))}: use the release that wrote it, or a later one"
        )
    return document


def check(data: str | bytes) -> Verdict:
    """Check the text of a certificate. An unknown version raises ValueError."""
    kinds: Any = {"code": _code, "dimension": _dimension, "design": _design, "quantum": _quantum}
    try:
        document = read(data)
        _, _, kind, *parts, seal = _fields(
            document, "format version kind problem claim proof sha256"
        )
        _need(kind in kinds, f"its kind is {kind!r:.40}, not one of {', '.join(kinds)}")
        verdict: Verdict = kinds[kind](*parts)
        _need(seal == digest(document), "it was changed after it was written: the sha256 differs")
    except Invalid as error:
        return Verdict(False, reason=str(error))
    except (KeyError, TypeError, AttributeError, StopIteration) as error:
        return Verdict(False, reason=f"a field is missing or malformed ({error})")
    return verdict


def main(paths: Sequence[str]) -> int:
    """Check files. Return 0 if all are valid, 2 if one cannot be checked, and otherwise 1."""
    status = 0
    for path in paths:
        try:
            with open(path, "rb") as stream:
                print(f"{path}: {(verdict := check(stream.read()))}")
            status = max(status, int(not verdict))
        except (OSError, ValueError) as error:
            print(f"{path}: {error}", file=sys.stderr)
            status = 2
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else "usage: python checker.py FILE...")
