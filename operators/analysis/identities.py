"""Deciding whether a formula is zero, also when it holds powers and factorials of x.

`normal_form` writes ``Γ(x + 3)`` as ``(x + 2)(x + 1) Γ(x + 1)`` and ``a^(x + 1)`` as ``a a^x``, and
leaves the rest as unknowns. A zero in those unknowns is a proof. A refutation always needs a
number that is not zero, because the unknowns may be related.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from operators.core.coordinates import to_numbered
from operators.core.inputs import as_exact, variable_axis
from operators.core.rational import (
    ONE,
    Exact,
    from_sympy,
    is_plain,
    power,
    symbols_in,
    to_sympy,
    unknowns,
)
from operators.limits import (
    MAX_IDENTITY_BITS,
    MAX_IDENTITY_DEGREE,
    MAX_IDENTITY_FACTORS,
    MAX_IDENTITY_SUMMED,
    MAX_INTEGER,
    require_size,
)
from operators.loading.lazy import sympy


def _orthogonal() -> type:
    return sympy.functions.special.polynomials.OrthogonalPolynomial


def _ranging() -> type:
    """Return the class of sums, products and integrals."""
    return sympy.concrete.expr_with_limits.ExprWithLimits


def _build(kind: type[sympy.Expr], *parts: sympy.Expr) -> sympy.Expr:
    """Refuse a power or a factorial that SymPy would multiply out for hours."""
    products = sympy.gamma, sympy.factorial, sympy.rf, sympy.ff, sympy.binomial
    if kind in (sympy.Pow, sympy.exp, *products) and parts[-1].is_number and parts[-1].is_finite:
        size, way_round = min(float(abs(parts[-1].evalf(3))), 1e300), "take a tamer formula"
        numbers = () if kind is sympy.exp else parts[0].atoms(sympy.Rational)
        height = max((math.log2(max(abs(r.p), r.q)) for r in numbers), default=0)
        require_size(size * height, MAX_IDENTITY_BITS, "bits of a power or a factorial", way_round)
        require_size(size, MAX_INTEGER, "an exponent", way_round)
    if issubclass(kind, _orthogonal()) and parts[0].is_Integer:
        require_size(
            abs(parts[0]),
            MAX_IDENTITY_DEGREE,
            "the degree of a SymPy polynomial",
            "take a lower degree",
        )
    return kind(*parts)


def evaluated(formula: sympy.Expr, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """Put numbers in place of symbols, unless a value on the way is too large.

    A sum or a product whose limits are then whole numbers is written out.
    """
    if isinstance(formula, _ranging()):
        return _written_out(formula, values)
    parts = tuple(evaluated(part, values) for part in formula.args)
    return values.get(formula, formula) if parts == formula.args else _build(formula.func, *parts)


def _written_out(formula: sympy.Expr, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    *inner, (index, *ends) = formula.limits
    is_sum = isinstance(formula, sympy.Sum)
    if not (is_sum or isinstance(formula, sympy.Product)) or any(end.is_infinite for end in ends):
        raise ValueError(f"only finite sums and products are read, got {formula}")
    term = formula.func(formula.function, *inner) if inner else formula.function
    low, high = (evaluated(end, values) for end in ends)
    if not (high - low).is_Integer:
        own = index if isinstance(index, sympy.Dummy) else sympy.Dummy(index.name, integer=True)
        return formula.func(evaluated(term, {**values, index: own}), (own, low, high))
    count = int(high - low) + 1
    work = abs(count) ** (1 + len(term.atoms(_ranging())))
    require_size(work, MAX_IDENTITY_SUMMED, "terms of a sum or a product", "take fewer")
    places = range(min(count, 0), max(count, 0))  # Karr's convention, as in SymPy
    terms = [evaluated(term, {**values, index: low + k}) for k in places]
    sign = 1 if count >= 0 else -1
    return sign * sympy.Add(*terms) if is_sum else sympy.Mul(*terms) ** sign


def _rising(a: Exact, count: int) -> Exact:
    require_size(abs(count), MAX_IDENTITY_FACTORS, "factors of a rising factorial", "use a symbol")
    if count < 0:
        return 1 / _rising(a + count, -count)
    return math.prod((a + k for k in range(count)), start=fmpq(1))


class _Normaliser:
    """Remembers one gamma function for each class of arguments that differ by whole numbers."""

    def __init__(self) -> None:
        self.anchors: dict[tuple[sympy.Expr, sympy.Expr], sympy.Expr] = {}

    def gamma(self, argument: sympy.Expr) -> Exact:
        argument = sympy.expand(argument)
        constant, rest = argument.as_coeff_Add(rational=True)
        anchor = self.anchors.setdefault((rest, constant % 1), argument)
        if anchor.is_Integer and anchor <= 0:
            raise ValueError(f"the formula holds gamma({argument}), which is infinite")
        if argument.is_Integer and 0 < argument <= 10_000:
            return from_sympy(sympy.gamma(argument))
        (base,) = unknowns([sympy.gamma(anchor, evaluate=False)])
        return base * _rising(self(anchor), int(argument - anchor))

    def rising(self, a: sympy.Expr, count: sympy.Expr) -> Exact:
        if count.is_Integer and abs(count) <= MAX_IDENTITY_FACTORS:
            return _rising(self(a), int(count))
        if a.is_Integer and a <= 0:
            sign = self.power(sympy.Integer(-1), count)
            return sign * self.gamma(1 - a) / self.gamma(1 - a - count)
        return self.gamma(a + count) / self.gamma(a)

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> Exact:
        if base.is_Rational and base < 0 and base != -1:
            return self.power(sympy.Integer(-1), exponent) * self.power(-base, exponent)
        result = ONE
        for term in sympy.Add.make_args(sympy.expand(exponent)):
            c, rest = term.as_coeff_Mul(rational=True)
            if rest == 1 and abs(c) <= 100_000:
                whole = c.p // c.q
                result, c = result * power(self(base), whole), c - whole
            unit, k = (rest / c.q, c.p) if abs(c.p) <= 1_000 else (c * rest, 1)
            result = result * power(from_sympy(_build(sympy.Pow, base, unit)), k)
        return result

    def __call__(self, formula: sympy.Expr) -> Exact:
        parts = formula.args
        if formula.is_Add:
            return sum(map(self, parts), fmpq(0))
        if formula.is_Mul:
            return math.prod(map(self, parts), start=fmpq(1))
        if formula.is_Pow and formula.exp.is_Integer:
            return power(self(formula.base), int(formula.exp))
        if formula.is_Pow or isinstance(formula, sympy.exp):
            return self.power(formula.base, formula.exp)
        if isinstance(formula, sympy.gamma):
            return self.gamma(parts[0])
        if isinstance(formula, sympy.factorial):
            return self.gamma(parts[0] + 1)
        if isinstance(formula, sympy.rf):
            return self.rising(*parts)
        if isinstance(formula, sympy.ff | sympy.binomial):
            n, k = parts
            if n.is_Integer and n < 0:
                falling = self.power(sympy.Integer(-1), k) * self.rising(-n, k)
            else:
                falling = self.rising(n - k + 1, k)
            return falling if isinstance(formula, sympy.ff) else falling / self.gamma(k + 1)
        return from_sympy(formula)


def decimals(formula: sympy.Expr) -> sympy.Expr:
    """Replace each float by the decimal that it prints as."""
    return formula.xreplace({v: to_sympy(from_sympy(v)) for v in formula.atoms(sympy.Float)})


def normal_form(formula: sympy.Expr) -> Exact:
    """Convert to a rational function of as few unknowns as the shift rules leave."""
    return _Normaliser()(decimals(formula))


def normal_forms(formulas: Sequence[sympy.Expr]) -> list[Exact]:
    """Convert formulas to rational functions of the same unknowns."""
    return list(map(_Normaliser(), map(decimals, formulas)))


def holds_variables(value: Exact) -> bool:
    """Say whether a variable occurs, also inside an unknown such as ``2^x``."""
    inner = (symbol for atom in symbols_in(value) for symbol in atom.free_symbols)
    return any(variable_axis(symbol) is not None for symbol in inner)


def proved_zero(formula: sympy.Expr) -> bool:
    """Try the rules that `normal_form` lacks: roots, trigonometry and powers of related bases."""
    top = formula.as_numer_denom()[0]
    if top.has(_ranging()):  # SymPy may search for a closed form without end
        return bool(sympy.expand(top) == 0)
    if sympy.expand(top) == 0 or sympy.expand(top.rewrite(sympy.exp)) == 0:
        return True
    return bool(sympy.count_ops(top) <= 300 and sympy.simplify(top) == 0)


class Witness(NamedTuple):
    """Values of all the symbols of a formula, and the number other than 0 that it has there."""

    values: dict[sympy.Symbol, sympy.Expr]
    number: sympy.Expr


def _counting_symbols(formula: sympy.Expr) -> set[sympy.Symbol]:
    """Return the symbols that stand for a degree, a number of factors or a limit of a sum."""
    places = [part.args[0] for part in formula.atoms(_orthogonal(), sympy.factorial)]
    places += [part.args[1] for part in formula.atoms(sympy.rf, sympy.ff, sympy.binomial)]
    places += [part.exp for part in formula.atoms(sympy.Pow) if not part.base.is_positive]
    places += [sympy.Tuple(*part.limits) for part in formula.atoms(_ranging())]
    return {symbol for place in places for symbol in place.free_symbols}


def _admissible(symbol: sympy.Symbol, counts: bool, k: int, trial: int) -> sympy.Expr | None:
    """Return a value for the symbol number k that its SymPy assumptions allow."""
    whole = sympy.Integer((2, 7, 12, 1)[trial] + (k if trial < 2 else 3 * k))
    part = sympy.Rational(3 + trial * (40 + 11 * k), 17 + 6 * k)
    sizes = [whole, whole + 1, part] if counts or trial == 2 else [part, whole, whole + 1]
    others = [sympy.Integer(sympy.nextprime(whole)), sympy.sqrt(2) * part, sympy.I * part]
    for value in (*sizes, *(-size for size in sizes), *others, sympy.S.Zero):
        if all(
            getattr(value, f"is_{fact}") == holds for fact, holds in symbol.assumptions0.items()
        ):
            return value
    return None


def witness(formula: sympy.Expr, at: Mapping[sympy.Symbol, sympy.Expr] = {}) -> Witness | None:
    """Find values of the symbols, other than those ``at``, at which the formula is surely not 0.

    All go in at once, so that a factor 0 does not hide a pole.
    """
    symbols, counting = sorted(formula.free_symbols - set(at), key=str), _counting_symbols(formula)
    for trial in range(4 if symbols else 1):
        values = {s: _admissible(s, s in counting, k, trial) for k, s in enumerate(symbols)}
        if None in values.values():
            return None
        try:
            number = evaluated(formula, {**values, **at})
            if not number.is_number or number.has(sympy.nan, sympy.zoo, sympy.oo, _ranging()):
                continue
            coarse, fine = (number.evalf(n, maxn=4 * n, strict=True) for n in (30, 60))
        except (ValueError, ArithmeticError):  # too large, a pole, or a sum that cancels to 0
            continue
        known = all(part.is_Number and part.is_finite for part in fine.as_real_imag())
        if known and fine != 0 and abs((coarse - fine).evalf()) < abs(fine) * 1e-20:
            return Witness(values, number)
    return None


def is_zero(value: Exact) -> bool:
    """Decide whether ``value`` is 0 for all values of its symbols, or raise `ValueError`."""
    if value == 0 or is_plain(value):
        return bool(value == 0)
    formula = to_sympy(value)
    if witness(formula):
        return False
    if normal_form(formula) == 0 or proved_zero(formula):
        return True
    raise ValueError(f"it cannot be decided whether {formula} is 0")


def value_at(formula: sympy.Expr, symbols: Sequence[sympy.Symbol], x: Sequence[int]) -> sympy.Expr:
    """Return the formula at a lattice point."""
    return evaluated(formula, dict(zip(symbols, map(sympy.Integer, x), strict=True)))


def moved(formula: sympy.Expr, symbols: Sequence[sympy.Symbol], step: Sequence[int]) -> sympy.Expr:
    """Return ``formula(x + step)``."""
    return formula.xreplace({s: s + k for s, k in zip(symbols, step, strict=False)})


def shift_ratio(weight: sympy.Expr, symbols: Sequence[sympy.Symbol], step: Sequence[int]) -> Exact:
    """Return ``w(x + step) / w(x)``, which must be a rational function, in ``x1, x2, ...``."""
    ratio = to_sympy(normal_form(moved(weight, symbols, step) / weight))
    if not ratio.is_rational_function(*symbols):
        ratio = sympy.simplify(ratio)
    if not ratio.is_rational_function(*symbols):
        raise ValueError(f"weight must have rational ratios, but one of them is {ratio}")
    return to_numbered(as_exact("weight", ratio))[0]
