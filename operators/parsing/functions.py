"""Reading a function of x that need not be rational, such as ``a^x / x!``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from flint import fmpq

from operators.core.coordinates import numbered, variables
from operators.core.inputs import is_whole
from operators.core.parser import Token, is_function_name
from operators.core.rational import Exact, bulk, from_sympy, to_sympy
from operators.limits import MAX_TEXT_ARGUMENT
from operators.loading.lazy import sympy
from operators.parsing.notation import FACTOR, NotationParser

Functions = Mapping[str, tuple[int, Callable[..., "sympy.Expr"]]]
"""Names that can be called, each with its number of arguments."""


def _in_sympy(name: str) -> Callable[..., sympy.Expr]:
    return lambda *arguments: getattr(sympy, name)(*arguments)


FUNCTIONS: Functions = {
    "binomial": (2, _in_sympy("binomial")),
    "rising": (2, _in_sympy("rf")),
    **{name: (1, _in_sympy(name)) for name in ("cos", "exp", "factorial", "sin", "sqrt")},
}

_MAX_FACTORS = 50
_CALL_COST = 15_000


class _FunctionParser(NotationParser):
    """What is not rational is kept as an unknown of a rational function."""

    def __init__(self, text: str, functions: Functions, values: Mapping[str, Exact]) -> None:
        self.functions, self.values, self.angles = functions, values, 0
        super().__init__(text)

    def _argument(self, value: Exact, token: Token) -> sympy.Expr:
        terms, degree, bits = bulk(value)
        if terms > 50 or degree > 4 or bits > 200:
            self.fail("an argument or an exponent is too long", token.column)
        formula = to_sympy(value)
        if any(abs(number) > MAX_TEXT_ARGUMENT for number in formula.atoms(sympy.Rational)):
            self.fail(f"a number here must be at most {MAX_TEXT_ARGUMENT:,}", token.column)
        if sympy.count_ops(formula) > 200 or len(formula.atoms(sympy.Function)) > 3:
            self.fail("functions are nested too deep", token.column)
        return formula

    def _built(self, build: Callable[..., sympy.Expr], token: Token, *values: Exact) -> Exact:
        self.spend(_CALL_COST, token)
        arguments = [self._argument(value, token) for value in values]
        if token.text == "rising" and is_whole(values[1]) and abs(values[1]) <= _MAX_FACTORS:
            product, count = fmpq(1), int(values[1].p)
            for k in range(min(count, 0), max(count, 0)):
                sign = token._replace(text="*" if count > 0 else "/")
                product = self.combine(product, sign, values[0] + k)
            return product
        if token.text in ("rising", "binomial") and is_whole(values[1]) and not is_whole(values[0]):
            self.guard(1, 4 * abs(int(values[1].p)), 0, token)
        try:
            formula = build(*arguments)
        except (ValueError, TypeError, ZeroDivisionError) as error:
            self.fail(str(error), token.column)
        if formula.has(sympy.nan, sympy.zoo, sympy.oo, sympy.I):
            self.fail("this is not a finite real number", token.column)
        return from_sympy(formula)

    def name(self, token: Token) -> Any:
        if self.angles and token.text in ("pi", "π"):
            return from_sympy(sympy.pi)
        if self.next.text != "(" or self.is_variable(token):
            return self.values.get(token.text, super().name(token))
        if token.text not in self.functions:
            reason = f"{token.text!r} is not one of the functions {', '.join(self.functions)}"
            is_factor = not is_function_name(token.text) and FACTOR.fullmatch(token.text)
            self.fail(reason + ": write * to multiply" * bool(is_factor), token.column)
        (count, build), arguments = self.functions[token.text], []
        self.angles += (is_angle := token.text in ("sin", "cos"))
        for k in range(count):
            self.expect("(" if k == 0 else ";" if self.next.text == ";" else ",")
            arguments.append(self.sum())
        self.expect(")")
        self.angles -= is_angle
        return self._built(build, token, *arguments)

    def atom(self) -> Exact:
        value = super().atom()
        return self._built(sympy.factorial, self.take(), value) if self.next.text == "!" else value

    def power(self, base: Exact, sign: Token, exponent: Exact) -> Any:
        if is_whole(exponent):
            return super().power(base, sign, exponent)
        return self._built(sympy.Pow, sign, base, exponent)


def read_function(
    text: str, functions: Functions, values: Mapping[str, Exact]
) -> tuple[sympy.Expr, set[str]]:
    """Return the formula with ``values`` in place of their names, and all its parameters' names."""
    parser = _FunctionParser(text, functions, values)
    formula = to_sympy(parser.parse())
    return formula.xreplace(
        {numbered(1)[0]: variables(1)[0]}
    ) if parser.unnumbered else formula, parser.names


def parse_function(text: str) -> sympy.Expr:
    """Read a formula that may hold ``a^x``, ``x!`` and `FUNCTIONS`. Nothing is run as Python.

    Inside ``sin`` and ``cos``, ``pi`` is the constant. Elsewhere it is a parameter.
    >>> parse_function("a^x / x!")
    a**x/factorial(x)
    """
    return read_function(text, FUNCTIONS, {})[0]
