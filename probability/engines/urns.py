"""The Ehrenfest, Moran and Bernoulli-Laplace chains, by their ancestral lines and kernels."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from flint import fmpq
from scipy.special import gammaln

from discrete.base.general.urns import dirichlet_multinomial, multinomial
from discrete.formulas import exchange
from operators import Lattice, Polyhedron, Simplex
from operators.algebra import Key
from operators.arithmetic.inputs import to_float
from operators.arithmetic.rational import Exact
from operators.lattices.rows import group_rows
from operators.limits import InvalidParameterError, TooLargeError
from probability import accuracy
from probability.distribution import Distribution, require_law, require_table, stacked, with_last
from probability.engines.jumps import Jumps
from probability.engines.spectral import Spectral
from probability.engines.unbounded import several_laws
from probability.formulas import particles
from probability.formulas.ladder import Spread
from probability.formulas.urn import Urn
from probability.formulas.urn_moments import urn_moments
from probability.solvers.arithmetic import EPS, log, log_sum
from probability.solvers.walks import evolve, require_patience, walk_of


def urn_jumps(alpha: Sequence[Exact], s: int, N: int, rate: Exact) -> dict[Key, Exact]:
    """Return the rates ``rate x_j (α_i + s x_i)``."""
    terms = exchange(len(alpha) - 1, N, lambda i, x: (alpha[i] + s * x) * rate, 0)._terms
    return {step: value for step, value in terms.items() if any(step)}


def urn_lattice(alpha: Sequence[Exact], s: int, N: int) -> Lattice:
    return Polyhedron(alpha, N) if s < 0 else Simplex(len(alpha) - 1, N)


class UrnEngine(Spectral):
    """Type j becomes type i at ``rate x_j (α_i + s x_i)``. See `probability.formulas.urn`."""

    is_named = True

    def __init__(
        self,
        alpha: Sequence[Exact],
        s: int,
        N: int,
        rate: Exact,
        clock: Exact | None = None,
        modes: Any = None,
    ) -> None:
        jumps = Jumps(partial(urn_jumps, alpha, s, N, rate), urn_lattice(alpha, s, N), False)
        super().__init__(jumps, clock, modes)
        self.alpha, self.s, self.N, self.rate = [a + fmpq(0) for a in alpha], s, N, rate
        self.theta, self.pace = sum(self.alpha), to_float(rate)
        self.may_rest = s > 0 and self.theta - max(self.alpha) < 1
        # An urn that is more than half full is followed by its holes.
        self.holes = s < 0 and self.theta < 2 * N
        balls = int(self.theta) - N if self.holes else N
        self.urn = Urn(np.array([to_float(a) for a in self.alpha]), s, balls)
        self.degree = min(balls, int(self.theta - max(self.alpha))) if s < 0 else N

    def _counts(self, states: np.ndarray) -> np.ndarray:
        counts = with_last(states, self.N)
        return self.urn.alpha.astype(np.int64) - counts if self.holes else counts

    @cached_property
    def _outcomes(self) -> np.ndarray:
        require_law(self.lattice.size, self.dim)
        return self._counts(self.lattice.points)

    def _decay(self, n: int) -> Exact:
        return self.rate * n * (self.theta + self.s * (n - 1))

    @property
    def _has_lines(self) -> bool:
        """Whether the law is a mixture over the ancestral lines."""
        return self.degree > 0 and (self.clock is None or self.clock >= self._decay(self.urn.N))

    def _scaled(self, t: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.clip(t * self.pace, 5e-324, 1e190)

    def _log_moves(self, t: np.ndarray) -> np.ndarray:
        """Return the logarithm of the matrix by which each ball of an Ehrenfest urn moves."""
        t = self._scaled(t)[:, None, None]
        stays = np.where(np.eye(self.dim + 1, dtype=bool), -t, -np.inf)
        return np.logaddexp(stays, log(-np.expm1(-t)) + np.log(self.urn.alpha))

    def _lines(self, t: float) -> tuple[np.ndarray, np.ndarray, float]:
        if self.tick is None:
            return self.urn.lines(float(self._scaled(t)))
        walk, N = walk_of(self.urn.line_rates(), self.tick / self.pace), self.urn.N
        rows, error, _ = evolve(walk, np.eye(1, N + 1, N), np.zeros(1, dtype=int), np.array([t]))
        kept = np.flatnonzero(rows[0] > 1e-20)
        k = np.arange(kept[0], kept[-1] + 1)
        return k, rows[0, k], error + 1e-20 * N

    def laws(self, start: Distribution, times: np.ndarray) -> Distribution:
        if not self._has_lines:
            return super().laws(start, times)
        require_table(len(times), len(self._outcomes))
        starts = self._counts(start.states)
        spread = Spread(self.urn, self._outcomes, starts, start.probabilities)
        return stacked([self._law(start, spread, t) for t in times])

    def _law(self, start: Distribution, spread: Spread, t: float) -> Distribution:
        x, states, direct = self._counts(start.states)[0], self.lattice.points, math.inf
        if self.s == 0 and self.clock is None and len(start.states) == 1:
            direct = particles.law_seconds(x, len(states))
        if direct > 5e-3 and not (self.dim == 1 and direct < math.inf):
            k, q, doubt = self._lines(t)
            seconds = spread.seconds(k)
            if (law := self.transformed(start, np.array([t]), min(seconds, direct))) is not None:
                return law
            require_patience(
                min(seconds, direct), f"the law on {len(states):,} states at t = {t:g}"
            )
            if seconds < direct:
                values, error = spread.law(k, q)
                return Distribution(states, values, error + doubt, "ancestral lines")
        values, error = particles.law(x, self._log_moves(np.array([t]))[0], self.lattice)
        return Distribution(states, values, error, "independent particles")

    def log_transitions(self, x: np.ndarray, y: np.ndarray, t: np.ndarray) -> np.ndarray:
        if self.clock is not None or not self.degree:
            return super().log_transitions(x, y, t)
        if self.pace != 1 and self._scaled(t).min() < 1e-308:
            raise InvalidParameterError(
                f"rate × t must be 0 or at least 1e-308, got t = {t.min():g}"
            )
        x, y = self._counts(x), self._counts(y)
        if self.s == 0 and (self.dim == 1 or (x.max(axis=1) == self.N).all()):
            return particles.log_transitions(x, y, self._log_moves(t))
        return self.urn.log_transitions(x, y, self._scaled(t))

    def limit(self, start: Distribution | None) -> Distribution:
        outcomes, states = self._outcomes, self.lattice.points
        if len(states) == 1:
            return Distribution(states, [1.0])
        if self.theta > 0:
            return Distribution(
                states, self.urn.polya(outcomes), self.urn.polya_error, "closed form"
            )
        if start is None:
            raise several_laws()
        shares = start.probabilities @ self._counts(start.states) / self.N
        return Distribution(states, (outcomes == self.N) @ shares, 8 * EPS, "closed form")

    def log_stationary(self, states: np.ndarray) -> np.ndarray:
        return self.urn.log_stationary(self._counts(states))

    def gap(self) -> float:
        slowest = 1 if self.theta > 0 else 2
        if self.degree < slowest:
            return math.inf if self.clock is None else 1.0
        if self.clock is None:
            return to_float(self._decay(slowest))
        return to_float(
            min(1 - abs(1 - self._decay(n) / self.clock) for n in (slowest, self.degree))
        )

    def time_scale(self, start: Distribution) -> float:
        return 1 / (self.pace * (self.urn.theta + (self.s > 0)))

    def greatest_rate(self) -> float:
        return to_float(self._decay(self.urn.N))

    def first_moments(self, start: Distribution, times: np.ndarray, second: bool) -> Any:
        if self.clock is not None or len(start.states) > 1:
            return None
        x = with_last(start.states, self.N)[0].tolist()
        return urn_moments(
            [a * self.rate for a in self.alpha], self.s * self.rate, x, times, second
        )

    # Distances

    def merged(self, start: Distribution, groups: np.ndarray) -> tuple[UrnEngine, Distribution]:
        """Return the urn in which the type i counts as ``groups[i]``. It is again a chain."""
        member = np.equal.outer(groups, np.unique(groups))
        alpha = [sum(self.alpha[i] for i in np.flatnonzero(column)) for column in member.T]
        states = (with_last(start.states, self.N) @ member)[:, :-1]
        chosen, group = group_rows(states)
        engine = UrnEngine(alpha, self.s, self.N, self.rate, self.clock)
        return engine, Distribution(states[chosen], np.bincount(group, start.probabilities))

    def reduced(self, start: Distribution) -> tuple[UrnEngine, Distribution]:
        """Merge the types that the start lacks: given their sum, they are in equilibrium."""
        present = self._counts(start.states).any(axis=0)
        if np.count_nonzero(~present) < 2 or not present.any():
            return self, start
        return self.merged(start, np.where(present, np.arange(self.dim + 1), self.dim + 1))

    def tv_bounds(self, start: Distribution) -> tuple[dict[str, Any], dict[str, Any]]:
        mean = start.probabilities @ with_last(start.states, self.N)
        excess = mean * self.urn.theta - self.N * self.urn.alpha
        groups: Any = excess > 0 if (excess > 0).any() else np.arange(self.dim + 1) == mean.argmax()
        lower = {"two merged types": self.merged(start, groups)} if self.dim > 1 else {}
        if not self._has_lines:
            return lower, {}

        def coupling(t: float) -> float:
            """Once no line is left, or one where there is no mutation, the law is the limit."""
            k, q, error = self._lines(t)
            return float(q[k > (self.theta == 0)].sum()) + error

        return lower, {"ancestral lines": coupling}

    def chi_square(self, start: Distribution, enough: float) -> Callable[[float], float]:
        counts, used = with_last(start.states, self.N), self.urn.alpha > 0
        if self.theta == 0 and counts.max(axis=1).min() == self.N:
            return lambda t: 0.0
        if self.clock is None and counts[:, ~used].any():
            return lambda t: math.inf
        if len(counts) > 1 or counts[:, ~used].any():
            return super().chi_square(start, enough)
        if used.sum() < 2 or not self.degree:
            return lambda t: 0.0
        alpha, x = [a for a in self.alpha if a > 0], counts[0, used][:-1].tolist()
        if self.s == 0:
            urn = multinomial(alpha[:-1], self.N)
        else:
            urn = dirichlet_multinomial([self.s * a for a in alpha], self.N)
        kernels: dict[int, np.ndarray] = {}

        def distance(t: float) -> float:
            """Sum ``exp(2 λ_n t) K_n(x, x)``. If high degrees count, use the law of a return."""
            for n in (16, 64, 256, *([1024, 4096] if self.clock is not None and t else [])):
                if (n := min(n, self.degree)) not in kernels:
                    kernels[n] = urn.kernels(n, x, x).log()[1:]
                k = np.arange(1.0, n + 1)
                decays = self.pace * k * (self.urn.theta + self.s * (k - 1))
                terms = kernels[n] + 2 * self.log_factors(decays, t)
                total = log_sum(terms)
                with np.errstate(over="ignore"):
                    value = float(np.exp(total))
                if n == self.degree or total > min(math.log(enough), 710):
                    return value
                if t > 0 and self._log_higher_modes(n, t, start.states) < total - 25:
                    return value
            # The low degrees keep the digits of a small distance, and a return shows all degrees.
            try:
                whole = self.by_return(start.states, t)
            except TooLargeError:
                if not t or self.clock is not None or terms[-4:].max() > total - 45:
                    raise
                accuracy.report("the chi-square distance", 0.0, True)
                return value
            return value if whole - value < 1e-9 * (1 + value) else whole

        return distance

    def _log_higher_modes(self, n: int, t: float, x: np.ndarray) -> float:
        """Bound the log of the part of the chi-square distance that has a degree above n.

        The kernels sum to ``1 / π(x)``. That of degree k is at most ``C(θ, k)`` for s = -1, and
        otherwise ``C(N, k)`` over the least probability of k balls.
        """
        theta, alpha = self.urn.theta, self.urn.alpha[self.urn.alpha > 0]
        k = np.unique(np.rint(np.geomspace(n + 1, self.degree, 3000)))
        sizes = k * math.log(theta if self.s < 0 else self.N) - gammaln(k + 1)
        if self.s >= 0:
            sizes += k * np.log((theta + self.s * k) / alpha.min())
        if len(alpha) == len(self.alpha):
            sizes = np.minimum(sizes, -self.log_stationary(x)[0])
        factors = 2 * self.log_factors(self.pace * k * (theta + self.s * (k - 1)), t)
        widest = np.maximum(factors, np.append(factors[0], factors[:-1]))
        return float(log_sum(sizes + widest + np.log(np.diff(k, prepend=n))))
