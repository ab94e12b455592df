"""Birth and death at the user's own rates, with named parameters in the formulas."""

import math
from typing import Any

import numpy as np
import sympy

from operators.arithmetic.inputs import approximate, as_exact, to_float
from operators.arithmetic.rational import Exact, coefficients, denominator_of
from operators.coordinates import numbered, to_numbered
from operators.limits import MAX_INTEGER, require_size
from probability.chains.chain import Chain
from probability.fitting.observations import Observations, Transitions
from probability.fitting.templates import Template, Values
from probability.models import BirthDeath
from probability.solvers.walks import MAX_SQUARED


class _Polynomial:
    """A polynomial in x and the parameters, for evaluation in floats."""

    def __init__(self, value: Exact, names: tuple[str, ...]) -> None:
        terms = coefficients(value, [*numbered(1), *map(sympy.Symbol, names)])
        self.names, self.factors = names, np.array([to_float(c) for c in terms.values()])
        self.powers = np.array(list(terms), dtype=np.int64).reshape(-1, len(names) + 1)

    def in_x(self, values: Values) -> np.ndarray:
        """Return the coefficients of x, the highest power first."""
        at = np.array([values[name] for name in self.names], dtype=float)
        terms = self.factors * (at ** self.powers[:, 1:]).prod(axis=1)
        return np.bincount(self.powers[:, 0], terms, 1)[::-1]


class Formulas(Template):
    """The formulas come from ``fixed``, or from a `BirthDeath` that holds them."""

    one_type = True
    trials = 400

    def __init__(self, model: Any, seen: Observations, fixed: dict[str, Any]) -> None:
        super().__init__(BirthDeath, seen, fixed)
        if model is BirthDeath:
            if fixed.get("birth") is None or fixed.get("death") is None:
                raise ValueError(
                    "BirthDeath needs formulas with named parameters for birth and death, "
                    "such as 'b*x' and 'd*x + c*x^2'"
                )
            model = BirthDeath(fixed.pop("birth"), fixed.pop("death"), fixed.pop("max_state", None))
        elif model.rate != 1:
            fixed.setdefault("rate", model.rate)
        self.names: tuple[str, ...] = tuple(model.parameters)
        if "rate" in self.names:
            raise ValueError("rate is the factor on all rates: give the formulas another name")
        self.formulas, self.max_state = (model.birth, model.death), model.max_state
        self.largest = int(np.nan_to_num(seen.counts).max(initial=0))
        if self.max_state is not None and self.largest > self.max_state:
            k = (seen.counts[:, 0] > self.max_state).argmax()
            raise seen.error(k, f"{seen.counts[k, 0]:.0f} is above max_state = {self.max_state}")
        self.quotients = [self._quotient(formula) for formula in self.formulas]

    def _quotient(self, formula: sympy.Expr) -> tuple[_Polynomial, _Polynomial]:
        plain = formula.xreplace({s: sympy.Symbol(s.name) for s in formula.free_symbols})
        rate = approximate(to_numbered(as_exact("a formula", plain))[0])
        below = denominator_of(rate)
        return _Polynomial(rate * below, self.names), _Polynomial(below, self.names)

    def typical(self, pace: float, size: float) -> Values:
        return dict.fromkeys(self.names, 1.0)

    def typical_given(self, known: Values, pace: float, size: float) -> Values:
        """Give each term of a rate the size ``pace * size``, and of a denominator the same size.

        The logarithms of the parameters are found by least squares, so they follow the units.
        """
        logs = np.log([size, *(known[name] or 1.0 for name in self.names)])
        free, rows, misses = np.isnan(logs), [], []
        for top, bottom in self.quotients:
            powers = np.vstack([top.powers, bottom.powers]) - bottom.powers[0]
            factors = np.log(np.abs(np.append(top.factors, bottom.factors) / bottom.factors[0]))
            wanted = (np.arange(len(powers)) < len(top.factors)) * math.log(pace * size)
            rows.append(powers[:, free])
            misses.append(wanted - factors - powers[:, ~free] @ logs[~free])
        logs[free] = np.linalg.lstsq(np.vstack(rows), np.concatenate(misses))[0]
        return dict(zip(self.names, np.exp(np.clip(logs[1:], -200, 200)).tolist(), strict=True))

    def flows(self, values: Values, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        up, down = (
            np.polyval(top.in_x(values), x) / np.polyval(bottom.in_x(values), x)
            for top, bottom in self.quotients
        )
        if self.max_state is not None:
            up = np.where(x < self.max_state, up, 0)
        return np.where(x < self.largest, up, np.maximum(up, 0)), np.where(x > 0, down, 0)

    def require_quick(self, values: Values, moves: Transitions) -> None:
        """Each transition is followed jump by jump, on the states that all the counts span."""
        with np.errstate(all="ignore"):
            rates = np.abs(self.flows(values, moves.x[:, 0])).sum(axis=0) * values["rate"]
            jumps = np.nan_to_num(rates.max() * moves.t, posinf=1e100)
        states = np.ptp([moves.x, moves.y]) + min(10 * math.sqrt(jumps.max()), self.largest)
        if states > MAX_SQUARED:
            way_round = "fit a named model such as LinearBirthDeath, which takes any counts"
            require_size(states * jumps.sum(), 1e9, "states × jumps in a likelihood", way_round)

    def chain(self, values: Values) -> Chain:
        known = BirthDeath(*self.formulas, self._ceiling(values), values["rate"])
        return known.subs(**{name: values[name] for name in self.names})

    def _ceiling(self, values: Values) -> int | None:
        """Return the first state, from the largest count on, that has no births.

        The chain cannot pass it, so a logistic rate that is negative beyond does no harm.
        """
        with np.errstate(all="ignore"):
            roots = np.roots(self.quotients[0][0].in_x(values)).real
            near = np.floor(roots[(roots > self.largest) & (roots < MAX_INTEGER - 2)])
            states = np.unique([self.largest, *near, *near + 1, *near + 2])
            barren = states[self.flows(values, states)[0] <= 0]
        if not len(barren) or not len(roots):
            return self.max_state
        return int(barren[0] if self.max_state is None else min(barren[0], self.max_state))
