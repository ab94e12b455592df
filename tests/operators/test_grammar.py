"""Operators are read as they are written, and any other text gets a located error."""

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from operators import (
    DifferenceOperator,
    DifferentialOperator,
    ParseError,
    backward,
    derivative,
    forward,
    shift,
    variables,
)
from operators.core.parser import parse_formula
from operators.core.rational import from_poly, from_sympy, to_poly, to_sympy
from operators.parsing.functions import parse_function

parse = DifferenceOperator.parse
(x,), (x1, x2) = variables(1), variables(2)
a, p, N, u = sympy.symbols("a p N u")
CHARLIER = a * forward(0) - x * backward(0)


@pytest.mark.parametrize(
    "text",
    [
        "x*Δ*∇ + (a - x)*Δ",
        "x Δ∇ + (a − x) ∆",
        "xΔ∇u + (a - x)Δu",
        "(x Δ∇ + [a - x] Δ) u",
        "x*fwd*bwd + (a - x)*fwd",
        "a*E - (a + x) + x*E^-1",
        "a E − a − x + x E⁻¹",
        "a*E**1 - a - x + x*E^{-1}",
        "a*f(x+1) - (a+x)*f(x) + x*f(x-1)",
        "f(1 + x)*a - f(x)*(a + x) + f(x - 1)*x",
        "a*y(x+1) + x*y(x-1) = (a + x)*y(x)",
        "a*P(x+1) - (a + x)*P(x) + x*P(x-1) = 0",
        "a*Δf(x) - x*∇(f(x))",
        "a*(f(x+1) - f) - x*(f - f(x-1))",
        "a*Δ*f - x*∇*f",
        "a*Δ - ∇*(x + 1) + 1",
        "0.5*2a*Δ - 1/4 ∇*0 - x*∇/1e0",
        "sqrt(2)*(sqrt(2)*a*Δ)/2 - x*∇ + (sqrt(3)^2 - 3)*x^3",
        "a*Δ_1 - x_1*∇₁",
        "a*Δ_{1} - x_{1}*∇_{1}",
        "ay(x+1) - (x+a)y(x) + xy(x-1)",
        "a C_n(x+1; a) - (x+a) C_n(x; a) + x C_n(x-1; a)",
        "Δ∇y*x + ay + (a - x)Δy = ay",
        "(y(x+1) - y(x))a - (y(x) - y(x-1))(x + 1) + ∇y(x)",
        "[a(a+1)^2 - a(a^2 + 2a)]Δ - x∇",
    ],
)
def test_one_operator_in_many_spellings(text):
    assert parse(text) == CHARLIER


def test_a_letter_before_a_sum_multiplies_it():
    assert parse("p(N - x)Δ + a_{2}") == p * (N - x) * forward(0) + sympy.Symbol("a_2")
    assert len(parse("(mu + m + nu + n + pi + dt + flux + xi) Δu").parameters) == 8


def test_several_variables():
    D = x1 * forward(0) * backward(1) + 3 * shift(1, -2)
    assert parse("x1*Δ1*∇2 + 3*E2^-2") == parse("x_1 fwd_1 bwd2 + 3 E2^(-2)") == D
    assert parse("x2*f(x1+1, x2-1) - f(x1, x2)") == x2 * shift(0) * shift(1, -1) - 1
    assert parse("Δ1", dim=3).dim == 3
    assert parse("(x*Δ)^2") == parse("(x Δ)²") == (x * forward(0)) ** 2


def test_names_are_plain_symbols_and_decimals_are_exact():
    names = ["N", "S", "I", "beta", "gamma", "lambda", "pi", "e", "oo", "u", "f"]
    assert parse(f"({' + '.join(names)})*Δ").parameters == set(map(sympy.Symbol, names))
    assert parse("Δ + u") == forward(0) + u
    assert parse("0.1*E").terms == {(1,): sympy.Rational(1, 10)}
    assert parse("a - p - N + 1 - 2 - x").terms == {(0,): a - p - N - 1 - x}


@pytest.mark.parametrize(
    ("text", "column", "reason"),
    [
        ("", 1, "expected a number"),
        ("x*Δ +", 6, "expected a number"),
        ("(x*Δ]", 5, "expected '\\)'"),
        ("x*Δ $", 5, "unexpected character"),
        ("x*Δ2", 1, "needs its axis"),
        ("x2*Δ", 4, "needs its axis"),
        ("Δ0", 1, "from 1 to 999"),
        ("1/2x*Δ", 4, "ambiguous"),
        ("2E-1", 1, "before the shift"),
        ("xE", 1, "one symbol"),
        ("x1x2*Δ1", 1, "one symbol"),
        ("σ(x)*Δ", 5, "only a formula"),
        ("B(x+1/2)*Δ", 3, "write \\* to multiply"),
        ("g(x+h) - g(x)", 3, "whole number"),
        ("g(x+h) - g(x-h)", 3, "whole number"),
        ("Δg(x+h)", 4, "whole number"),
        ("Γ(x+a)*Δ", 1, "rational"),
        ("ln(x+a)*Δ", 1, "rational"),
        ("erf(x+a)*Δ", 5, "write \\* to multiply"),
        ("aΔ - xb∇", 6, "one symbol"),
        ("1/n(n+1)*Δ", 4, "ambiguous"),
        ("x Δ_x + y Δ_y", 4, "number the variables"),
        ("x_i E_i", 1, "write out the axes"),
        ("a_{n+1} Δ", 3, "subscript"),
        ("γμ Δ", 1, "one symbol"),
        ("(Np - x)/(1 - p) Δ", 2, "one symbol"),
        ("(a - ax) Δ + x ∇", 6, "one symbol"),
        ("P(x+1; a) - P(x; a+1)", 13, "same parameters"),
        ("aΔ - bx∇", 6, "one symbol"),
        ("Δ1 - mux1 ∇1", 6, "one symbol"),
        ("(Δy)(x + 1)", 5, "right after y"),
        ("a*(Δf)(x) - x*(∇f)(x)", 7, "right after f"),
        ("y[x+1] - y[x]", 2, "around arguments"),
        ("Δ(x u)", 2, "write u\\(x\\)"),
        ("(Δ + 1) f + 2*f", 9, "write f\\(x\\)"),
        ("K(x+1, p, N)", 6, "K\\(x; a\\) for parameters"),
        ("sqrt{2} Δ", 1, "no parameter"),
        ("(a)_2 Δ", 4, "Pochhammer"),
        ("P(x; a", 7, "expected"),
        ("c(x+1)*f(x+1)", 8, "cannot both"),
        ("f(2*x)", 3, "whole number"),
        ("f(x2, x1)", 3, "whole number"),
        ("x2*f(x1+1)", 4, "all 2 variables"),
        ("f(x+1) + x", 8, "every term"),
        ("f(x)*f(x+1)", 5, "only a formula"),
        ("f(x)^2", 5, "linear"),
        ("x/Δ", 2, "divisor"),
        ("Δ/(x-x)", 2, "division by zero"),
        ("Δ/(sqrt(2)^2 - 2)", 2, "division by zero"),
        ("Δ^-1", 2, "negative power"),
        ("Δ^(1/2)", 2, "whole number"),
        ("2^x*Δ", 2, "whole number"),
        ("sin(x)*Δ", 1, "rational"),
        ("∂*x", 1, "no meaning"),
        ("Δ = 1 = 2", 7, "expected"),
        ("__import__('os').getcwd()", 12, "unexpected character"),
    ],
)
def test_an_error_points_at_its_column(text, column, reason):
    with pytest.raises(ParseError, match=reason) as caught:
        parse(text)
    assert caught.value.column == column


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("(a)_x", 4),
        ("(-x)ₙ", 5),
        ("2ˣ", 2),
        ("aⁿ", 2),
        ("sin x", 1),
        ("cos^2(x)", 1),
        ("ax - 1", 1),
    ],
)
def test_a_function_is_not_mistaken_for_a_parameter(text, column):
    with pytest.raises(ParseError) as caught:
        parse_function(text)
    assert caught.value.column == column


HEAVY = [
    "9^9^9^9",
    "x^1000000000",
    "E^1000000000",
    "(E^90000)^90000",
    "f(x + 10^30)",
    "Δ^100000",
    "(" * 5000 + "x" + ")" * 5000,
    "-" * 5000 + "x",
    "(Δ1 + Δ2 + Δ3 + Δ4)^200",
    "(x*Δ + a*∇/x)^200",
    "Δ1*Δ2*Δ3*Δ4*Δ5*Δ6*(x1*x2*x3*x4*x5*x6)^33",
    "*".join(f"Δ{i}" for i in range(1, 60)),
    "+".join(["(a+b+c+d)^60"] * 5000),
    "+".join(f"a{i}" for i in range(9000)),
    "+".join(f"1/(x+a*{i})" for i in range(5000)),
    "+".join(["1e99999"] * 9000),
    "(a+b+c)^150" + "*1" * 40000,
    "x" * 200_000,
]


@pytest.mark.parametrize("text", HEAVY, ids=lambda text: text[:24])
def test_heavy_text_is_refused_at_once(text):
    with pytest.raises(ParseError):
        parse(text)


WORDS = "x x1 x2 a u f f( sqrt( Δ ∇ Δ1 ∇2 E E2 fwd ∂ "
WORDS += "+ - − * / ^ ² ( ) [ ] , = ! ; _ { } 0 1 2 30 0.5 1e9"
texts = st.text(max_size=20) | st.lists(st.sampled_from([*WORDS.split(), " "]), max_size=12).map(
    "".join
)
formulas = st.recursive(
    st.sampled_from(["x", "a", "Δ", "∇", "E", "f(x+1)", "0", "2", "7", "-1"]),
    lambda inner: st.builds("({}){}({})".format, inner, st.sampled_from("+-*/^"), inner),
    max_leaves=10,
)


@settings(max_examples=500)
@given(texts | formulas, st.sampled_from([parse, DifferentialOperator.parse, parse_function]))
def test_any_text_gives_a_value_or_a_located_error(text, read):
    try:
        assert isinstance(read(text), DifferenceOperator | DifferentialOperator | sympy.Expr)
    except ParseError as error:
        assert 1 <= error.column <= len(text) + 1


small = st.integers(-2, 2)
coefficient = st.builds(
    lambda i, k, m, below: (i * x1 + k * u * x2**2 + m * N) / below,
    small,
    small,
    small,
    st.sampled_from([1, 1, 3, p - 1, 2 * x1 + N, sympy.sqrt(2)]),
)
steps = st.tuples(small, small) | st.tuples(st.integers(-1, 1), st.integers(-1, 1))


@settings(max_examples=40)
@given(st.dictionaries(steps, coefficient, max_size=4))
def test_printing_and_parsing_gives_the_operator_back(terms):
    D = DifferenceOperator(terms, 2)
    for text in (str(D), D.text(ascii=True)):
        assert parse(text, 2) == D


def test_a_differential_operator():
    D = (1 - x**2) * derivative(0, 2) - a * x * derivative(0)
    assert DifferentialOperator.parse(str(D)) == DifferentialOperator.parse(D.text(True)) == D
    assert DifferentialOperator.parse("∂*x") == x * derivative(0) + 1


def test_functions():
    found = parse_function("a^x (-1)^x binomial(N, x) / x! + rising(p, 2)")
    rest = a**x * (-1) ** x * sympy.binomial(N, x) / sympy.factorial(x)
    assert sympy.expand(found - rest) == p**2 + p
    for text in ("factorial(10^9)", "2^(10^9*x)", "sqrt(-1)", "(-1)!", "eval(x)"):
        with pytest.raises(ParseError):
            parse_function(text)


def test_a_long_polynomial_is_read_and_converted():
    polynomial = sympy.Poly((x1 + 2 * x2 / 3 - a) ** 25, x1, x2)
    exact = parse_formula(str(polynomial.as_expr()))
    assert exact == from_poly(polynomial) == from_sympy(polynomial.as_expr())
    fractions = sympy.Poly(x1**2 / (a + 1) - x2 * p / a + sympy.Rational(1, 3), x1, x2)
    assert sympy.cancel(to_sympy(from_poly(fractions)) - fractions.as_expr()) == 0
    terms = {(2,): "(p/2 - 1)/(a - 3*p)", (1,): "2/3", (0,): "(4*a + 2)/(6 - 4*N)"}
    exact = {key: parse_formula(text) for key, text in terms.items()}
    written = sympy.Add(*(to_sympy(c) * x**k for (k,), c in exact.items()))
    assert to_poly(exact, [x]) == sympy.Poly(written, x)
