"""``D f = λ f`` as an identity in the variables and the parameters."""

from __future__ import annotations

from typing import Any

from flint import fmpq

from operators.algebra.operator import Operator
from operators.analysis.identities import (
    decimals,
    holds_variables,
    is_zero,
    moved,
    normal_form,
    proved_zero,
    value_at,
    witness,
)
from operators.analysis.points import near_origin, nonzero_point
from operators.checking.verdict import Verdict, named_values
from operators.core.coordinates import axes_in, numbered, to_numbered, translate
from operators.core.inputs import as_exact, variable_axis
from operators.core.parser import spelled
from operators.core.rational import (
    Exact,
    coefficients,
    denominator_of,
    from_poly,
    is_plain,
    substitute,
    symbols_in,
    to_sympy,
    unknowns,
)
from operators.loading.lazy import sympy

_IDENTITY = "as an identity"
_ZERO = "f must not be 0: it solves every equation and is no eigenfunction"


def namesakes(operator: Operator, *formulas: sympy.Basic) -> dict[str, object]:
    """Map each parameter to one symbol of its name, whatever their SymPy assumptions."""
    symbols = [s for formula in formulas for s in formula.free_symbols if variable_axis(s) is None]
    every = [*sorted(symbols, key=sympy.srepr), *operator.parameters]
    chosen = {spelled(s.name): s for s in every}
    return {s: own for s in symbols if (own := chosen[spelled(s.name)]) != s}


def _leading_ratio(top: Exact, bottom: Exact, dim: int) -> Exact:
    """Return the only λ for which ``top - λ bottom`` loses its leading term."""
    clear = denominator_of(top) * denominator_of(bottom)
    above, below = (coefficients(side * clear, numbered(dim)) for side in (top, bottom))
    lead = max(below, key=lambda powers: (sum(powers), powers))
    return above.get(lead, fmpq(0)) / below[lead]


def _shown(eigenvalue: Exact) -> sympy.Expr:
    formula = to_sympy(eigenvalue, factored=True)
    short = not is_plain(eigenvalue) and sympy.count_ops(formula) <= 100
    return sympy.simplify(formula) if short else formula


def _other_eigenvalue(value: Exact) -> str:
    return f"f is an eigenfunction, but with the eigenvalue {_shown(value)}"


def _rational(operator: Operator, f: Exact, given: Exact, symbols: list[sympy.Symbol]) -> Verdict:
    """A constant denominator is cleared first, so that polynomials need no common divisors."""
    if is_zero(f):
        raise ValueError(_ZERO)
    operator.require_applicable(f)
    scale = fmpq(1) if axes_in(denominator_of(f)) else denominator_of(f)
    f = f * scale
    applied, note = operator.image(f), ""
    value = _leading_ratio(applied, f, len(symbols)) if given is None else given
    residual, eigenvalue = applied - value * f, _shown(value)
    if is_zero(residual):
        return Verdict(True, eigenvalue, sympy.S.Zero, None, _IDENTITY)
    if given is not None and is_zero(
        applied - (own := _leading_ratio(applied, f, len(symbols))) * f
    ):
        note = _other_eigenvalue(own)
    steps = [step for step in operator.normal_form if operator.acts_by_shifts]
    poles = [translate(denominator_of(f), step) for step in steps]
    poles += map(denominator_of, [f, *operator.normal_form.values()])
    reduced = residual
    if not is_plain(residual):  # let SymPy apply the relations between roots
        reduced = as_exact(
            "the residual", sympy.expand(to_sympy(residual * denominator_of(residual)))
        )
    point = nonzero_point([reduced, *poles], len(symbols))
    spelling = dict(zip(numbered(len(symbols)), symbols, strict=True))
    shown = to_sympy(residual / scale, factored=True).xreplace(spelling)
    found = witness(shown, dict(zip(symbols, map(sympy.Integer, point), strict=True)))
    return Verdict(False, eigenvalue, shown, point, _IDENTITY, note, named_values(found))


def _general(operator: Any, f: sympy.Expr, given: Exact, symbols: list[sympy.Symbol]) -> Verdict:
    if operator.acts_by_shifts:
        terms = operator.normal_form.items()
        applied = sympy.Add(
            *(operator.in_symbols(c, symbols) * moved(f, symbols, s) for s, c in terms)
        )
    else:
        applied = operator(f)
    if normal_form(f) == 0:
        raise ValueError(_ZERO)
    ratio, note = normal_form(applied / f), ""
    points = list(near_origin(len(symbols), 40))
    if not holds_variables(ratio):
        if given is None or is_zero(ratio - given):
            value = ratio if given is None else given
            return Verdict(True, _shown(value), sympy.S.Zero, None, _IDENTITY)
        note = _other_eigenvalue(ratio)
    if given is None:
        pairs = ((value_at(applied, symbols, x), value_at(f, symbols, x)) for x in points)
        finite = (pair for pair in pairs if not pair[0].has(sympy.nan, sympy.zoo, sympy.oo))
        if (pair := next((p for p in finite if witness(p[1])), None)) is None:
            raise ValueError("f has no known nonzero value near the origin: pass the eigenvalue")
        eigenvalue = _shown(normal_form(pair[0] / pair[1]))
    else:
        eigenvalue = _shown(given)
    difference = applied - eigenvalue * f
    residual = to_sympy(normal_form(difference), factored=True)
    for point in points if residual != 0 else ():
        if found := witness(difference, dict(zip(symbols, map(sympy.Integer, point), strict=True))):
            return Verdict(False, eigenvalue, residual, point, _IDENTITY, note, named_values(found))
    if residual == 0 or proved_zero(residual) or proved_zero(_on_integers(residual, symbols)):
        return Verdict(True, eigenvalue, sympy.S.Zero, None, _IDENTITY)
    raise ValueError(
        f"the residual {residual} is neither proved to be 0 nor seen to differ from 0 near the "
        "origin: pass a finite lattice to check the equation there"
    )


def _on_integers(formula: sympy.Expr, symbols: list[sympy.Symbol]) -> sympy.Expr:
    return formula.xreplace({s: sympy.Dummy(s.name, integer=True) for s in symbols})


def check_formula(operator: Operator, f: sympy.Expr, eigenvalue: Exact) -> Verdict:
    """Decide the equation for a SymPy formula or polynomial. ``eigenvalue`` may be None."""
    if f.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) if isinstance(f, sympy.Expr) else False:
        raise ValueError(f"f must be finite, got {f}")
    symbols = operator.variables_of("f", f)
    same = namesakes(operator, f, *symbols_in(eigenvalue))
    exact_same = {old: unknowns([new])[0] for old, new in same.items()}
    eigenvalue = substitute(eigenvalue, exact_same)
    if isinstance(f, sympy.Poly) and not same and not f.domain.is_EX:
        function = from_poly(f)
        if not any(
            holds_variables(unknowns([s])[0]) for s in symbols_in(function) if not s.is_Symbol
        ):
            return _rational(operator, to_numbered(function)[0], eigenvalue, symbols)
    f = f.as_expr().xreplace(same)
    if f.is_rational_function(*symbols):
        return _rational(operator, to_numbered(as_exact("f", f))[0], eigenvalue, symbols)
    return _general(operator, decimals(f), eigenvalue, symbols)
