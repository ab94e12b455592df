"""A parser for rational formulas. Text is never run as Python."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

from flint import fmpq, fmpz

from operators.core.rational import (
    Exact,
    bulk,
    denominator_of,
    is_polynomial,
    symbols_in,
    terms_of_power,
    unknowns,
)
from operators.limits import (
    MAX_TEXT_DIGITS,
    MAX_TEXT_LENGTH,
    MAX_TEXT_NAMES,
    MAX_TEXT_NESTING,
    MAX_TEXT_POWER,
    MAX_TEXT_TERMS,
    MAX_TEXT_WORK,
)
from operators.loading.exports import reduce_publicly
from operators.loading.lazy import sympy

TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*|∇[0-9]*)"
    r"|(?P<sign>\*\*|[-+*/^(),=−–·×])"
    r"|(?P<space>\s+)"
)
_SPELLINGS = {"−": "-", "–": "-", "·": "*", "×": "*", "**": "^"}


_FUNCTION_NAME = re.compile(
    r"(a|arc)?(sin|cos|tan|cot)h?|exp|log(2|10)?|ln|abs|sqrt|min|max|floor|ceil(ing)?|mod|sign|sgn"
    r"|pow|factorial|binomial|rising|sum|prod|if|heaviside|piecewise",
    re.IGNORECASE,
)


def spelled(text: str) -> str:
    """Give one spelling to letters that look alike, such as the micro sign and Greek mu."""

    def usual(letter: str) -> str:
        form, plain = unicodedata.decomposition(letter), unicodedata.normalize("NFKC", letter)
        same = letter == "µ" or not form.startswith("<") or form.startswith(("<font>", "<wide>"))
        return plain if same and len(plain) == 1 else letter

    return text if text.isascii() else "".join(map(usual, text))


def is_function_name(name: str) -> bool:
    """Say whether a name before a bracket is surely a function, and no factor."""
    return bool(_FUNCTION_NAME.fullmatch(name))


class ParseError(ValueError):
    """Text is not a formula. ``column`` counts from 1."""

    def __init__(self, reason: str, text: str, column: int) -> None:
        super().__init__(reason, text, column)
        self.reason, self.text, self.column = reason, text, column

    __reduce_ex__ = reduce_publicly

    def __str__(self) -> str:
        start = max(0, self.column - 41)
        excerpt = re.sub(r"\s", " ", self.text[start : start + 80])
        pointer = " " * (self.column - 1 - start) + "^"
        return f"{self.reason} at column {self.column}\n  {excerpt}\n  {pointer}"


class Token(NamedTuple):
    """A number, a name, a sign or the end of the text."""

    kind: str
    text: str
    column: int


class Parser:
    """Recursive descent over ``+ - * / ^``, brackets, decimals and names.

    Every name is a plain symbol. A subclass gives some names a meaning by overriding `name`.
    """

    def __init__(self, text: str) -> None:
        self.text, self.position, self.depth, self.work = text, 0, 0, 0
        self.names: set[str] = set()
        if len(text) > MAX_TEXT_LENGTH:
            self.fail(
                f"the text is longer than {MAX_TEXT_LENGTH:,} characters", MAX_TEXT_LENGTH + 1
            )
        self.tokens = [*self.scan(spelled(text)), Token("end", "", len(text) + 1)]

    def scan(self, text: str, pattern: re.Pattern[str] = TOKEN) -> Iterator[Token]:
        at = 0
        while at < len(text):
            match = pattern.match(text, at)
            if match is None:
                self.fail(f"unexpected character {text[at]!r}", at + 1)
            if match.lastgroup != "space":
                word = _SPELLINGS.get(match.group(), match.group())
                yield Token(str(match.lastgroup), word, at + 1)
            at = match.end()

    def fail(self, reason: str, column: int) -> NoReturn:
        raise ParseError(reason, self.text, column)

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def expect(self, text: str) -> None:
        if self.next.text != text:
            wanted = repr(text) if text else "an operation or the end"
            found = repr(self.next.text) if self.next.text else "the end"
            self.fail(f"expected {wanted} but found {found}", self.next.column)
        self.take()

    def parse(self) -> Any:
        value = self.sum()
        self.expect("")
        return value

    def sum(self) -> Any:
        """Add in a balanced tree, so that a long sum does not cost the square of its length."""
        parts = [(1, self.next, self.product())]
        while self.next.text in ("+", "-") or len(parts) > 1:
            more = self.next.text in ("+", "-")
            if len(parts) > 1 and (not more or parts[-2][0] <= parts[-1][0]):
                (size, sign, right), (other, first, left) = parts.pop(), parts.pop()
                parts.append(
                    (size + other, first, self.combine(left, sign._replace(text="+"), right))
                )
            else:
                sign = self.take()
                parts.append((1, sign, self.product() if sign.text == "+" else -self.product()))
        return parts[0][2]

    def product(self) -> Any:
        value = self.signed()
        while self.next.text in ("*", "/"):
            value = self.combine(value, self.take(), self.signed())
        return value

    def signed(self) -> Any:
        self.depth += 1
        if self.depth > MAX_TEXT_NESTING:
            self.fail(f"nested more than {MAX_TEXT_NESTING} deep", self.next.column)
        if self.next.text in ("+", "-"):
            value = -self.signed() if self.take().text == "-" else self.signed()
        else:
            value = self.atom()
            if self.next.text == "^":
                value = self.power(value, self.take(), self.signed())
        self.depth -= 1
        return value

    def atom(self) -> Any:
        token = self.take()
        if token.kind == "number":
            return self.number(token)
        if token.kind == "name":
            return self.name(token)
        if token.text != "(":
            self.fail("expected a number, a name or '('", token.column)
        value = self.sum()
        self.expect(")")
        return value

    def number(self, token: Token) -> Exact:
        digits, _, exponent = token.text.lower().replace("−", "-").partition("e")
        whole, _, fraction = digits.partition(".")
        if len(exponent) > 7 or abs(int(exponent or 0)) > MAX_TEXT_DIGITS:
            self.fail(f"a number has more than {MAX_TEXT_DIGITS:,} digits", token.column)
        self.spend(abs(int(exponent or 0)) // 10, token)
        return fmpz(whole + fraction) * fmpq(10) ** (int(exponent or 0) - len(fraction))

    def name(self, token: Token) -> Any:
        if self.next.text == "(":
            self.refuse_function(token)
            self.fail(f"{token.text!r} is no function: write * to multiply", self.next.column)
        return self.symbol(token)

    def refuse_function(self, token: Token) -> None:
        if is_function_name(token.text):
            reason = f"the function {token.text} is not read here: the formula must be rational"
            self.fail(reason, token.column)

    def symbol(self, token: Token) -> Any:
        if token.text.lower() in ("nan", "inf", "infinity") or not token.text.isidentifier():
            self.fail(f"{token.text!r} is not a finite number or a symbol", token.column)
        self.names.add(token.text)
        if len(self.names) > MAX_TEXT_NAMES:
            self.fail(f"there are more than {MAX_TEXT_NAMES} symbols", token.column)
        return unknowns([sympy.Symbol(token.text)])[0]

    def combine(self, left: Exact, sign: Token, right: Exact) -> Any:
        (terms, degree, bits), (more_terms, more_degree, more_bits) = bulk(left), bulk(right)
        if sign.text == "+" and is_polynomial(left) and is_polynomial(right):
            self.guard(terms + more_terms, 0, max(bits, more_bits), sign)
        else:
            if sign.text == "+":  # only the factors that the denominators do not share multiply
                extra = bulk(denominator_of(left) / denominator_of(right))
                (terms, degree, bits) = (
                    terms + more_terms,
                    max(degree, more_degree),
                    max(bits, more_bits),
                )
                more_terms, more_degree, more_bits = extra
            count = len(symbols_in(left) | symbols_in(right))
            dense = math.comb(degree + more_degree + count, count)
            # The bound on the terms is loose, and the next operation will see their true number.
            most = max(min(terms * more_terms, dense) // 20, terms, more_terms)
            self.guard(most, degree + more_degree, bits + more_bits, sign)
            self.spend(terms * more_terms // 50, sign)
        if sign.text == "/" and right == 0:
            self.fail("division by zero", sign.column)
        if sign.text == "+":
            return left + right
        return left * right if sign.text == "*" else left / right

    def power(self, base: Exact, sign: Token, exponent: fmpq) -> Any:
        if not isinstance(exponent, fmpq) or exponent.q != 1:
            self.fail("an exponent must be a whole number", sign.column)
        if abs(exponent) > MAX_TEXT_DIGITS:
            self.fail("the power is too large", sign.column)
        k = int(exponent.p)
        _, degree, bits = bulk(base)
        self.guard(1, degree * abs(k), bits * abs(k), sign)
        self.guard(terms_of_power(base, abs(k)), 0, bits * abs(k), sign)
        if k < 0 and base == 0:
            self.fail("division by zero", sign.column)
        return base**k

    def guard(self, terms: int, degree: int, bits: int, sign: Token) -> None:
        """Refuse an operation whose result would be this large."""
        if degree > MAX_TEXT_POWER:
            self.fail(f"the degree is above {MAX_TEXT_POWER}", sign.column)
        if (
            terms > MAX_TEXT_TERMS
            or bits > 7 * MAX_TEXT_DIGITS
            or terms * bits > 100 * MAX_TEXT_DIGITS
        ):
            self.fail("the result is too large", sign.column)
        self.spend(terms * (1 + bits // 100), sign)

    def spend(self, work: int, token: Token) -> None:
        """Count work that is about to be done, and refuse a text that asks for too much in all."""
        self.work += work
        if self.work > MAX_TEXT_WORK:
            self.fail("the formula is too large to expand", token.column)


def parse_formula(text: str) -> Exact:
    """Read a rational formula such as ``"1/3"``, ``"0.3"`` or ``"p*(N - x)^2"``."""
    return Parser(text).parse()
