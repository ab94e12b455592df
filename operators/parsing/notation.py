"""Formulas as papers write them: subscripts, superscripts, brackets and products without ``*``."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from operators.core.coordinates import coordinates
from operators.core.parser import TOKEN, Parser, Token

_PLAIN = str.maketrans("₀₁₂₃₄₅₆₇₈₉∆⋅∗", "0123456789Δ**")
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_TOKEN = re.compile(
    r"(?P<raised>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    r"|(?P<glyph>[Δ∇∂](?:_\{[0-9]+\}|_?[0-9]+)?)"
    r"|(?P<bracket>[\[\]{}!;])"
    r"|(?P<word>[^\W\d][^\WΔ⁰¹²³⁴⁵⁶⁷⁸⁹]*(?:(?<=_)\{\w+\})?)|" + TOKEN.pattern
)
_SHORT_GREEK = ("mu", "nu", "pi", "xi")
FUNCTION_NAMES = (
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "ln"),
    *("abs", "sqrt", "factorial", "binomial", "rising"),
)
"""Never parameters, for ``sin x`` would be a product."""

FACTOR = re.compile(r"[^\W\d_](_?[0-9]+|_n)?|alpha|beta|gamma|delta|lambda|mu|nu")
"""Names that may stand before a factor without ``*``. Any other is more likely a word."""

_VARIABLE = re.compile(r"x(?:_?([1-9][0-9]*))?")


def _is_subscript(letter: str) -> bool:
    return letter == "_" or unicodedata.decomposition(letter).startswith("<sub>")


class NotationParser(Parser):
    """A `Parser` that knows the variables, and keeps ``x`` apart from ``x1, x2, ...``.

    Inside, the variables are always ``x1, x2, ...``. ``axes`` counts those that the text needs.
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise TypeError(f"text must be a string, got {text!r}")
        self.axes = 1
        self.unnumbered: Token | None = None
        super().__init__(text)
        self._words = {"N", *(token.text for token in self.tokens)}

    def scan(self, text: str, pattern: re.Pattern[str] = _TOKEN) -> Iterator[Token]:
        for kind, word, column in super().scan(text.translate(_PLAIN), pattern):
            if kind == "raised":
                yield Token("sign", "^", column)
                if word[0] == "⁻":
                    yield Token("sign", "-", column)
                yield Token("number", word.lstrip("⁻").translate(_LOWERED), column)
            elif kind in ("glyph", "word"):
                word = re.sub("[{}]", "", word)
                if word[0] == "_" and text[: column - 1].endswith(tuple("Δ∆∇∂")):
                    self.fail("number the variables: write x1, x2, ... and Δ1, Δ2, ...", column)
                if word.endswith("_") and text.startswith("{", column + len(word) - 1):
                    self.fail("a subscript must be one name or number", column + len(word))
                for place, letter in enumerate(word, column):
                    if unicodedata.decomposition(letter).startswith("<super>"):
                        self.fail("write ^ before an exponent that is no number", place)
                if text[: column - 1].rstrip().endswith(")") and _is_subscript(word[0]):
                    self.fail("write the Pochhammer symbol (a)_k as rising(a, k)", column)
                index = re.fullmatch(r"([^\W\d_]+|[∇∂])_([0-9]+)", word)
                joined = index and (kind == "glyph" or self.takes_index(index[1]))
                yield Token("name", word.replace("_", "") if joined else word, column)
            else:
                yield Token(kind, word, column)

    def takes_index(self, stem: str) -> bool:
        """Say whether ``stem_1`` is another spelling of ``stem1``."""
        return stem == "x"

    def axis(self, token: Token, index: str | None) -> int:
        """Read the number after a name as an axis. A name without one belongs to d = 1."""
        if not index:
            self.unnumbered = self.unnumbered or token
        elif len(index) > 3 or index.startswith("0"):
            self.fail(f"the axis in {token.text!r} must be from 1 to 999", token.column)
        self.use_axes(int(index or 1))
        return int(index or 1) - 1

    def use_axes(self, count: int) -> None:
        self.axes = max(self.axes, count)
        if self.unnumbered and self.axes > 1:
            name = self.unnumbered.text
            reason = f"{name} needs its axis in {self.axes} variables: write {name}1, {name}2, ..."
            self.fail(reason, self.unnumbered.column)

    def is_variable(self, token: Token) -> bool:
        return bool(_VARIABLE.fullmatch(token.text))

    def variable(self, token: Token) -> Any:
        axis = self.axis(token, token.text[1:])
        self.spend(axis * 20, token)
        return coordinates(axis + 1)[axis]

    def name(self, token: Token) -> Any:
        if self.is_variable(token):
            return self.variable(token)
        return super().name(token)

    def symbol(self, token: Token) -> Any:
        if token.text in FUNCTION_NAMES:
            self.fail(f"{token.text} is no parameter: a function needs ( ) after it", token.column)
        if token.text not in self.names and self._looks_like_product(token.text):
            self.fail(f"{token.text!r} would be one symbol: write * to multiply", token.column)
        stem, _, index = token.text.partition("_")
        if self.takes_index(stem) and index in tuple("ijkxyz"):
            self.fail(f"write out the axes in {token.text}: {stem}1, {stem}2, ...", token.column)
        return super().symbol(token)

    def _looks_like_product(self, name: str) -> bool:
        """Spot ``x1x2``, ``γμ``, ``ax``, and ``Np`` beside p."""
        scaled = re.fullmatch(r"(.+)x[0-9]*|x[0-9]*(?!i)(.+)", name)
        if scaled and FACTOR.fullmatch(scaled[1] or scaled[2]):
            return True
        letters = re.fullmatch(r"([^\W\d_][0-9]*)([^\W\d_][0-9]*)", name)
        if letters and name.rstrip("0123456789") not in _SHORT_GREEK:
            return bool(re.search("[α-ω]", name)) or {letters[1], letters[2]} <= self._words
        return bool(re.fullmatch(r"(x[0-9]*){2,}", name))

    def atom(self) -> Any:
        if self.next.text not in _CLOSING:
            return super().atom()
        closing = _CLOSING[self.take().text]
        value = self.sum()
        self.expect(closing)
        return value

    def product(self) -> Any:
        factors, divided = [(Token("sign", "*", self.next.column), self.signed())], False
        while True:
            if self.next.text in ("*", "/"):
                sign = self.take()
                divided = sign.text == "/"
            elif self.next.kind == "name" or self.next.text in _CLOSING:
                sign = Token("sign", "*", self.next.column)
                if divided and not self.ends_coefficient():
                    self.fail("a product after / is ambiguous: write * or brackets", sign.column)
                divided = False
            else:
                return self.multiply(factors)
            factors.append((sign, self.signed()))

    def multiply(self, factors: list[tuple[Token, Any]]) -> Any:
        """Return the product of factors, each with the sign before it."""
        value = factors[0][1]
        for sign, factor in factors[1:]:
            value = self.combine(value, sign, factor)
        return value

    def ends_coefficient(self) -> bool:
        """Say whether the next token cannot be part of a denominator."""
        return False
