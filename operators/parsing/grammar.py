"""Reading an operator or an equation. Text is never run as Python."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from flint import fmpq

from operators.core.coordinates import axes_in, numbered
from operators.core.inputs import as_integer, is_whole
from operators.core.parser import Token
from operators.core.rational import (
    Exact,
    RationalFunction,
    bulk,
    from_sympy,
    is_plain,
    is_polynomial,
    symbols_in,
    to_sympy,
)
from operators.limits import MAX_DIMENSION, MAX_TEXT_DIGITS, MAX_TEXT_POWER
from operators.loading.lazy import sympy
from operators.parsing.notation import FACTOR, FUNCTION_NAMES, NotationParser

MAX_SHIFT = MAX_TEXT_DIGITS

_BARE_UNKNOWNS = ("f", "u", "y", "P", "ψ", "psi", "φ", "phi")
_FUNCTIONS = (*FUNCTION_NAMES, "Γ", "gamma")
_ARGUMENTS = re.compile(r"[(\[{](x[0-9]*([-+][0-9]+)*|[0-9]+\+x[0-9]*)[,;)\]}]")
_SHIFT_LIKE = re.compile(r"([TSDZτ]|shift)(_?[0-9x]+)?")
_TERM_COST = 120
"""The work of handling one term of an operator, in operations on terms of a polynomial."""

_ROOT_COST = 1_000


class Applied(NamedTuple):
    """An operator that has met the unknown function. A factor on either side multiplies it."""

    operator: Any

    def __neg__(self) -> Applied:
        return Applied(-self.operator)


def _is_scalar(value: object) -> bool:
    return isinstance(value, fmpq | RationalFunction)


def translated_size(value: Exact, step: tuple[int, ...]) -> int:
    """Return a bound on the number of terms of ``value(x + step)``."""
    if not isinstance(value, RationalFunction):
        return 1
    moved = {symbol for symbol, k in zip(numbered(len(step)), step, strict=True) if k}
    sizes, count = [], len(symbols_in(value))
    for part in (value.numerator, value.denominator):
        degrees = zip(value.symbols, part.degrees(), strict=True)
        spread = len(part) * math.prod(int(k) + 1 for symbol, k in degrees if symbol in moved)
        sizes.append(min(spread, math.comb(int(part.total_degree()) + count, count)))
    return max(sizes)


class OperatorParser(NotationParser):
    """Values are formulas, operators of the class ``kind``, or `Applied` operators."""

    def __init__(self, text: str, kind: Any, dim: int | None = None) -> None:
        self.kind = kind
        super().__init__(text)
        self.tokens = list(self._detached())
        self.dim = None if dim is None else as_integer("dim", dim, 1, MAX_DIMENSION - 1)
        self.use_axes(self.dim or 1)
        self.unknown = self._bare_unknown()
        self.arity: int | None = None
        self.has_roots = False
        self.arguments: set[tuple[str, ...]] = set()
        self.called = {token.text for k, token in enumerate(self.tokens) if self._is_call(k)}
        self.is_anchored = bool(self.called) or any(map(self._letter, self.tokens))

    def takes_index(self, stem: str) -> bool:
        return stem == "x" or stem in self.kind.letters

    def _letter(self, token: Token) -> tuple[str, str] | None:
        """Split the name of an operator into its letter and its index."""
        stem = token.text.rstrip("0123456789")
        return (stem, token.text[len(stem) :]) if stem in self.kind.letters else None

    def _bare_unknown(self) -> str | None:
        """Find a function without arguments, as in ``Δu``. Elsewhere u is a parameter."""
        tokens = self.tokens
        equation = any(token.text == "=" for token in tokens)
        for k, token in enumerate(tokens[1:-1], start=1):
            if token.text in _BARE_UNKNOWNS:
                before = tokens[k - 1]
                follows = self._letter(tokens[k - 2] if before.text == "*" else before)
                bare = before.kind != "sign" or before.text == ")"
                ends = tokens[k + 1].text in ("", "=") and (bare or equation)
                if follows or (ends and not any(t.text == "f" != token.text for t in tokens)):
                    return token.text
        return None

    def _is_call(self, place: int) -> bool:
        """Say whether the token at this place is a name with an argument such as ``x + 1``."""
        if self.tokens[place].kind != "name" or self.is_variable(self.tokens[place]):
            return False
        return self._opens_arguments(place + 1)

    def _opens_arguments(self, place: int) -> bool:
        return bool(_ARGUMENTS.match("".join(t.text for t in self.tokens[place : place + 8])))

    def _detached(self) -> Iterator[Token]:
        """Split ``xy(x - 1)`` if y is also called by itself, and ``λy`` beside ``Δy``."""
        calls = {k for k in range(len(self.tokens)) if self._is_call(k)}
        unknowns = {self.tokens[k].text for k in calls} & set(_BARE_UNKNOWNS)
        bare = self._bare_unknown()
        for k, token in enumerate(self.tokens):
            factor, last = token.text[:-1], token.text[-1:]
            is_bare = last == bare and not FACTOR.fullmatch(token.text)  # mu is no m u
            if (is_bare or (k in calls and last in unknowns)) and FACTOR.fullmatch(factor):
                yield token._replace(text=factor)
                yield Token("name", last, token.column + len(factor))
            else:
                yield token

    def _bracket(self) -> list[str]:
        """Return the tokens after the next one, up to ``)``. Those in inner brackets are blank."""
        found, depth = [], 0
        for token in self.tokens[self.position + 1 :]:
            depth += (token.text == "(") - (token.text == ")")
            if depth < 0:
                break
            found.append(token.text if depth == 0 else "")
        self.spend(len(found), self.next)
        return found

    def _is_factor(self, token: Token) -> bool:
        """Tell ``n(n + 1)`` and ``p(N - x)`` from ``f(x + 1)``, ``B(x)`` and ``Δg(x + h)``."""
        if not self.is_anchored or not FACTOR.fullmatch(token.text):
            return False
        if token.text in (*self.called, *_BARE_UNKNOWNS, *_FUNCTIONS):
            return False
        inside = self._bracket()
        is_sum = bool({"+", "-"} & set(inside[1:])) and not {",", ";"} & set(inside)
        is_shift = re.fullmatch(r"x[0-9]*[-+][0-9./]+", "".join(inside))
        return is_sum and not is_shift and not self._letter(self.tokens[self.position - 2])

    def signed(self) -> Any:
        """Refuse ``(Δy)(x + 1)``, which may be a value of Δy or a product."""
        start, value = self.position, super().signed()
        if isinstance(value, Applied) and self._opens_arguments(self.position):
            name, read = self.unknown, pairwise(self.tokens[start : self.position])
            if any(token.text == name and after.text != "(" for token, after in read):
                reason = f"write arguments right after {name}, as in Δ{name}(x), or * to multiply"
                self.fail(reason, self.next.column)
        return value

    def ends_coefficient(self) -> bool:
        return bool(self._letter(self.next)) or self.next.text in (self.unknown, "f")

    def multiply(self, factors: list[tuple[Token, Any]]) -> Any:
        """Keep a divisor on its side of a shift: ``Δ x / (x + 1)`` is ``Δ (x / (x + 1))``.

        ``Δ / (x + 1)`` divides the result, as a printed fraction does. With more factors after it,
        that cannot be told from a composition.
        """
        value, before = factors[0][1], factors[0][1]
        for k, (sign, factor) in enumerate(factors[1:], 1):
            is_open = not _is_scalar(value) and not isinstance(value, Applied)
            if sign.text == "/" and is_open and _is_scalar(factor) and axes_in(factor):
                if _is_scalar(before):
                    sign, factor = sign._replace(text="*"), self.combine(fmpq(1), sign, factor)
                elif k + 1 < len(factors) and any(map(any, value.raw_terms)):
                    self.fail(
                        "a divisor between an operator and its operand is ambiguous: "
                        "write 1/c first, or the operator before (1/c)",
                        sign.column,
                    )
            value = self.combine(value, sign, factor)
            before = factor if sign.text == "*" else before
        return value

    def use_axes(self, count: int) -> None:
        if self.dim is not None and count > self.dim:
            token = self.tokens[self.position - 1]
            self.fail(f"this needs {count} variables, but dim is {self.dim}", token.column)
        super().use_axes(count)

    def equation(self) -> tuple[Any, Any]:
        """Return both sides as operators. The second is None if there is no ``=``."""
        sides = [self.sum()]
        if self.next.text == "=":
            sign = self.take()
            sides.append(self.sum())
            self.combine(sides[0], sign._replace(text="+"), sides[1])  # they must be of one sort
        self.expect("")
        if self.arity is not None and self.arity != self.axes:
            column = next(token.column for token in self.tokens if token.text == self.unknown)
            self.fail(f"{self.unknown} must have all {self.axes} variables as arguments", column)
        padded = [self.kind.from_pairs(self._terms(side).items(), self.axes) for side in sides]
        if not self.is_anchored and (meant := sorted(filter(_SHIFT_LIKE.fullmatch, self.names))):
            letters = ", ".join(self.kind.letters)
            warnings.warn(
                f"{meant[0]} is read as a parameter, so this operator only multiplies: "
                f"the names of operators are {letters}",
                stacklevel=3,
            )
        return padded[0], padded[1] if len(padded) > 1 else None

    def _terms(self, value: Any) -> dict[tuple[int, ...], Exact]:
        if _is_scalar(value):
            return {(0,): value}
        return (value.operator if isinstance(value, Applied) else value).raw_terms

    def _operator(self, pairs: Any) -> Any:
        return self.kind.from_pairs(pairs, self.axes)

    def number(self, token: Token) -> Exact:
        if "E" in token.text and "E" in self.kind.letters:
            self.fail("write * before the shift E, or e for a power of ten", token.column)
        return super().number(token)

    def name(self, token: Token) -> Any:
        if letter := self._letter(token):
            before = (0,) * self.axis(token, letter[1])
            terms = self.kind.letters[letter[0]].items()
            return self._operator(((*before, k), fmpq(c)) for k, c in terms)
        if self.next.text in ("[", "{") and self._is_call(self.position - 1):
            self.fail("write ( ) around arguments, or * to multiply", self.next.column)
        if self.next.text == "(" and token.text == "sqrt":
            return self._root(token)
        if self.next.text == "(" and not self.is_variable(token):
            return self.symbol(token) if self._is_factor(token) else self._call(token)
        if token.text == self.unknown:
            return Applied(self._operator([((0,), fmpq(1))]))
        if token.text in ("Δ", "∇", "∂") or token.text[0] in "Δ∇∂":
            self.fail(f"{token.text} has no meaning in a {self.kind.__name__}", token.column)
        letters = "|".join(map(re.escape, self.kind.letters))
        if re.fullmatch(
            rf"(x[0-9]*|({letters})[0-9]*){{2,}}[fu]?|({letters})[0-9]*[fu]", token.text
        ):
            self.fail(f"{token.text!r} would be one symbol: write * to multiply", token.column)
        if token.text == "f" and any(t.text == "=" for t in self.tokens) and not self.unknown:
            self.unknown = "f"
            return self.name(token)
        return super().name(token)

    def _reduced(self, value: Exact, sign: Token) -> Exact:
        """Multiply out the roots, which the arithmetic takes for unknowns: ``sqrt(2)^2`` is 2."""
        if not self.has_roots or is_plain(value):
            return value
        self.spend(bulk(value)[0] * _ROOT_COST, sign)
        return from_sympy(to_sympy(value))

    def _root(self, token: Token) -> Exact:
        value = self.atom()
        if not _is_scalar(value) or axes_in(value) or bulk(value)[0] > 20 or bulk(value)[2] > 100:
            self.fail("sqrt takes a short formula without variables", token.column)
        if isinstance(value, fmpq) and value < 0:
            self.fail("the root of a negative number is not real", token.column)
        self.spend(20_000, token)
        self.has_roots = True
        return from_sympy(sympy.sqrt(to_sympy(value)))

    def _call(self, token: Token) -> Applied:
        """Read ``f(x1 + i, x2 + k, ...)``."""
        if token.text in _FUNCTIONS:
            self.fail(f"coefficients are rational, and {token.text} is no function", token.column)
        self.refuse_function(token)
        step: list[int] = []
        while not step or self.next.text == ",":
            if step and self.unnumbered:
                forms = f"{token.text}(x1, x2) for variables, or {token.text}(x; a) for parameters"
                self.fail(f"write {forms}", self.next.column)
            self.take()
            start, value = self.next, self.sum()
            if _is_scalar(value) and len(step) < MAX_DIMENSION - 1:
                value = value - self.variable(start._replace(text=f"x{len(step) + 1}"))
            if not is_whole(value):
                wanted = f"x{len(step) + 1}" if step or self.axes > 1 else "x"
                reason = (
                    f"an argument of the function {token.text} must be {wanted} plus a whole number"
                )
                is_function = token.text in (*self.called, *_BARE_UNKNOWNS, self.unknown)
                is_factor = not is_function and self.next.text not in (",", ";")
                self.fail(reason + "; write * to multiply" * is_factor, start.column)
            if abs(value) > MAX_SHIFT or (value != 0 and not self.kind.acts_by_shifts):
                self.fail(f"a {self.kind.__name__} is not read with this shift", start.column)
            step.append(int(value.p))
        self._skip_parameters(token)
        self.expect(")")
        if self.unknown not in (None, token.text) or token.text in self.names:
            both = f"{self.unknown} and {token.text} cannot both be the unknown function"
            twice = f"{token.text} is both a parameter and the unknown function"
            reason = twice if token.text in self.names else both
            self.fail(f"{reason}: write * to multiply", token.column)
        if self.arity not in (None, len(step)):
            self.fail(f"{token.text} had {self.arity} arguments before", token.column)
        self.unknown, self.arity = token.text, len(step)
        return Applied(self._operator([(tuple(step), fmpq(1))]))

    def _skip_parameters(self, token: Token) -> None:
        """Pass over ``; a, b`` in ``P(x; a, b)``, if every value of P has the same ones."""
        start = self.position
        if self.next.text == ";":
            self.position += 1 + len(self._bracket())
            self.position = min(self.position, len(self.tokens) - 1)
        self.arguments.add(tuple(t.text for t in self.tokens[start : self.position]))
        if len(self.arguments) > 1:
            self.fail(f"{token.text} must have the same parameters in every term", token.column)

    def combine(self, left: Any, sign: Token, right: Any) -> Any:
        if _is_scalar(left) and _is_scalar(right):
            return self._reduced(super().combine(left, sign, right), sign)
        applied = [isinstance(side, Applied) for side in (left, right)]
        if sign.text == "+":
            if applied[0] != applied[1] and (right if applied[0] else left) != fmpq(0):
                self.fail(f"every term must hold the function {self.unknown}", sign.column)
            result = self._add(left, sign, right)
        elif sign.text == "/":
            if not _is_scalar(right):
                self.fail("only a formula can be a divisor", sign.column)
            inverse = self.combine(fmpq(1), sign, right)
            result = self._compose(inverse, sign._replace(text="*"), left)
        elif applied[0] and not _is_scalar(right):
            reason = f"only a formula can follow the function {self.unknown}"
            self.fail(f"{reason}; if {self.unknown} is a parameter, write *", sign.column)
        else:
            if not any(applied) and not _is_scalar(left) and _is_scalar(right):
                self._refuse_operand(right, sign)
            result = self._compose(*((right, sign, left) if applied[0] else (left, sign, right)))
        return Applied(result) if any(applied) else result

    def _refuse_operand(self, value: Exact, sign: Token) -> None:
        """In ``Δ(x u)`` the u is more likely the unknown than a parameter."""
        for name in sorted(set(map(str, symbols_in(value))) & set(_BARE_UNKNOWNS)):
            reason = f"write {name}(x) for the unknown, or put the parameter {name} first"
            self.fail(reason, sign.column)

    def _add(self, left: Any, sign: Token, right: Any) -> Any:
        total = dict(self._operator(self._terms(left).items()).raw_terms)
        for key, value in self._operator(self._terms(right).items()).raw_terms.items():
            total[key] = self.combine(total[key], sign, value) if key in total else value
        self.spend(len(total) * (10 + self.axes // 10), sign)
        return self._operator(total.items())

    def _compose(self, left: Any, sign: Token, right: Any) -> Any:
        outer, inner = (self._operator(self._terms(side).items()) for side in (left, right))
        self.spend(len(outer.raw_terms) * len(inner.raw_terms) * (_TERM_COST + self.axes), sign)
        total: dict[tuple[int, ...], Exact] = {}
        for key, b in inner.raw_terms.items():
            for power, a in outer.raw_terms.items():
                if any(power) and isinstance(b, RationalFunction):
                    self._guard_passing(power, b, sign)
                for passed, moved in outer.commuted(power, b):
                    place = tuple(i + k for i, k in zip(passed, key, strict=True))
                    term = self.combine(a, sign, moved)
                    if place in total:
                        term = self.combine(total[place], sign._replace(text="+"), term)
                    total[place] = term
        limit = MAX_SHIFT if self.kind.acts_by_shifts else MAX_TEXT_POWER
        if any(abs(k) > limit for key in total for k in key):
            self.fail("the power is too large", sign.column)
        return self._operator(total.items())

    def _guard_passing(self, power: tuple[int, ...], value: Exact, sign: Token) -> None:
        """Refuse to move an operator past a coefficient that this would make too large."""
        (terms, degree, bits), size, copies = bulk(value), translated_size(value, power), 1
        if not self.kind.acts_by_shifts:
            copies, count = math.prod(k + 1 for k in power), len(symbols_in(value))
            if not is_polynomial(value):
                degree *= 1 + sum(power)
                size = min(terms ** (1 + sum(power)), math.comb(degree + count, count))
        self.guard(size, degree, bits + degree * max(map(abs, power)).bit_length(), sign)
        self.spend(copies * (200 + size), sign)

    def power(self, base: Any, sign: Token, exponent: Any) -> Any:
        if _is_scalar(base):
            return self._reduced(super().power(base, sign, exponent), sign)
        if isinstance(base, Applied):
            self.fail(f"the equation must be linear in {self.unknown}", sign.column)
        if not is_whole(exponent):
            self.fail("an exponent must be a whole number", sign.column)
        k = int(exponent.p)
        if self.kind.acts_by_shifts and len(base.raw_terms) == 1:
            ((key, value),) = base.raw_terms.items()
            if not axes_in(value):
                if abs(k) * max(map(abs, key)) > MAX_SHIFT:
                    self.fail("the power is too large", sign.column)
                scale = self.power(value, sign, exponent)
                return self._operator([(tuple(k * i for i in key), scale)])
        if k < 0:
            self.fail("only a shift has a negative power", sign.column)
        if k > MAX_TEXT_POWER:
            self.fail("the power is too large", sign.column)
        result = self._operator([((0,), fmpq(1))])
        for _ in range(k):
            result = self._compose(result, sign._replace(text="*"), base)
        return result
