"""The chi-square distance ``Σ (p_t - π)² / π`` as a function of time."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple, cast

import numpy as np
from scipy.special import gammaln

from discrete.parts.urns import dirichlet_multinomial, multinomial
from operators.limits import NotApplicableError, TooLargeError
from probability import accuracy
from probability.closed_forms.base import ClosedForm, IndependentForm
from probability.closed_forms.urn_form import UrnForm
from probability.distribution import Distribution, with_last
from probability.finite.arithmetic import log, log_sum
from probability.finite.distances import chi_square_on
from probability.methods.choice import ByClosedForm, ByMatrix, ByWindows, choose
from probability.methods.dynamics import Dynamics
from probability.methods.equilibrium import limit
from probability.methods.transitions import log_transitions
from probability.windows import equilibrium

Curve = Callable[[float], float]


class Approach(NamedTuple):
    """A value above ``enough`` may be replaced by a smaller one that is still above it."""

    start: Distribution
    enough: float


def _by_return(chain: Dynamics, x: np.ndarray, t: float) -> float:
    """Return the distance ``P_2t(x, x) / π(x) - 1`` of a reversible chain with a closed form."""
    back = log_transitions(chain, x, x, np.array([min(2 * t, 1e308)]))[0]
    with np.errstate(over="ignore"):
        return max(float(np.expm1(back - cast(ClosedForm, chain.form).log_stationary(x)[0])), 0.0)


def _log_higher_modes(
    chain: Dynamics, form: UrnForm, n: int, x: np.ndarray
) -> Callable[[float], float]:
    """Bound in t the log of the part of the chi-square distance that has a degree above n.

    The kernels sum to ``1 / π(x)``. That of degree k is at most ``C(θ, k)`` for s = -1, and
    otherwise ``C(N, k)`` over the least probability of k balls.
    """
    theta, alpha = form.urn.theta, form.urn.alpha[form.urn.alpha > 0]
    k = np.unique(np.rint(np.geomspace(n + 1, form.degree, 3000)))
    sizes = k * math.log(theta if form.s < 0 else form.N) - gammaln(k + 1)
    if form.s >= 0:
        sizes += k * np.log((theta + form.s * k) / alpha.min())
    if len(alpha) == len(form.alpha):
        sizes = np.minimum(sizes, -form.log_stationary(x)[0])
    sizes, decays = (
        sizes + np.log(np.diff(k, prepend=n)),
        form.pace * k * (theta + form.s * (k - 1)),
    )

    def bound(t: float) -> float:
        factors = 2 * chain.log_factors(decays, t)
        return float(log_sum(sizes + np.maximum(factors, np.append(factors[0], factors[:-1]))))

    return bound


class UrnKernels(ByClosedForm[Approach, Curve]):
    def obstacle(self) -> str | None:
        return None if isinstance(self.chain.form, UrnForm) else "the model is no urn"

    def run(self) -> Curve:
        chain, form, (start, enough) = self.chain, cast(UrnForm, self.form), self.question
        counts, used = with_last(start.states, form.N), form.urn.alpha > 0
        if form.theta == 0 and counts.max(axis=1).min() == form.N:
            return lambda t: 0.0
        if form.clock is None and counts[:, ~used].any():
            return lambda t: math.inf
        if len(counts) > 1 or counts[:, ~used].any():
            raise NotApplicableError("the start is not one state that the limit reaches")
        if used.sum() < 2 or not form.degree:
            return lambda t: 0.0
        alpha, x = [a for a in form.alpha if a > 0], counts[0, used][:-1].tolist()
        if form.s == 0:
            weight = multinomial(alpha[:-1], form.N)
        else:
            weight = dirichlet_multinomial([form.s * a for a in alpha], form.N)
        kernels: dict[int, np.ndarray] = {}
        higher = cache(lambda n: _log_higher_modes(chain, form, n, start.states))

        def distance(t: float) -> float:
            """Sum ``exp(2 λ_n t) K_n(x, x)``. If high degrees count, use the law of a return."""
            for n in (24, 64, 256, *([1024, 4096] if form.clock is not None and t else [])):
                if (n := min(n, form.degree)) not in kernels:
                    kernels[n] = weight.kernels(n, x, x).log()[1:]
                k = np.arange(1.0, n + 1)
                decays = form.pace * k * (form.urn.theta + form.s * (k - 1))
                terms = kernels[n] + 2 * chain.log_factors(decays, t)
                total = log_sum(terms)
                with np.errstate(over="ignore"):
                    value = float(np.exp(total))
                if n == form.degree or total > min(math.log(enough), 710):
                    return value
                if t > 0 and higher(n)(t) < total - 25:
                    return value
            # The low degrees keep the digits of a small distance, and a return shows all degrees.
            try:
                whole = _by_return(chain, start.states, t)
            except TooLargeError:
                if not t or form.clock is not None or terms[-4:].max() > total - 45:
                    raise
                accuracy.report("the chi-square distance", 0.0, True)
                return value
            return value if whole - value < 1e-9 * (1 + value) else whole

        return distance


class Reversibility(ByClosedForm[Approach, Curve]):
    """From one state the distance is the law of a return. A small one comes from low degrees."""

    def obstacle(self) -> str | None:
        form, is_one = self.chain.form, len(self.question.start.states) == 1
        applies = isinstance(form, IndependentForm) and form.is_reversible and is_one
        return None if applies else "it takes a reversible model from one state"

    def run(self) -> Curve:
        chain, x = self.chain, self.question.start.states
        least = max(1e-3, -1e-5 * self.form.log_stationary(x)[0])

        def distance(t: float) -> float:
            if (value := _by_return(chain, x, t)) > least or chain.modes is None:
                return value
            for n in (4, 8, 32, 128):
                if math.comb(n + chain.dim, n) > 5_000:
                    break
                nu = chain.modes.family.indices(n)[1:]
                sizes = log(np.abs(np.reshape(chain.modes.family.orthonormal(nu, x), -1)))
                terms = np.exp(2 * (sizes + chain.log_factors(chain.modes.decays(nu), t)))
                small = terms[nu.sum(axis=1) >= n - 1].sum() <= 1e-10 * terms.sum()
                if small and value - terms.sum() <= 1e-6 * least:  # which bounds the other modes
                    return float(terms.sum())
            return value

        return distance


class MatrixDistance(ByMatrix[Approach, Curve]):
    def run(self) -> Curve:
        rates, first = self.chain.jumps.rates, self.chain.vector(self.question.start)
        return chi_square_on(self.chain.walk(rates), first, rates.limit(first).logs)


class WindowDistance(ByWindows[Approach, Curve]):
    def run(self) -> Curve:
        chain, start = self.chain, self.question.start
        if not isinstance(chain.form, IndependentForm) or chain.form.gap() == 0:
            limit(chain, start)  # says why, if there is none

        def distance(t: float) -> float:
            found = equilibrium.chi_square(chain.jumps, chain.tails, chain.walk, start, t)
            accuracy.report("the chi-square distance", found.error, found.is_estimate)
            return found.value

        return distance


def chi_square(chain: Dynamics, start: Distribution, enough: float) -> Curve:
    """Return the distance at each time, from a law whose small entries have their digits."""
    methods = UrnKernels, Reversibility, MatrixDistance, WindowDistance
    return choose(methods, chain, Approach(start, enough))
