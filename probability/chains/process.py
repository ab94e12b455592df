"""What can be asked of a chain, whether its time is continuous or counts steps."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from operators import Lattice
from operators.core.immutable import Immutable
from operators.core.types import Floats, Index, Numbers, Parameter
from operators.limits import require_size
from probability import accuracy
from probability.arguments import (
    read_eps,
    read_metric,
    read_pairs,
    read_polynomial,
    read_start,
    read_states,
    read_target,
    read_times,
)
from probability.distribution import Bounds, Distribution, checked, require_table
from probability.finite.rates import Rates
from probability.limits import MAX_GRAPH_EDGES, MAX_TIMES, MAX_TRANSITION_COUNTS
from probability.methods import averages, equilibrium, hitting, laws, mixing
from probability.methods.dynamics import Dynamics
from probability.methods.transitions import log_transitions
from probability.model import Model

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import csr_array

    from probability.arguments import Goal, Initial


class Process(Immutable):
    """The methods that `Chain` and `StepChain` share.

    A ``start`` is a state, a `Distribution`, a mapping ``{state: probability}`` or a vector of
    probabilities over `states`. A time ``t`` may be an array, whose shape then comes first in
    the result. ``method`` names the way to answer, in place of the fastest; if that does not
    apply, a `NotApplicableError` says why.
    """

    dim: int
    lattice: Lattice
    total: int | None
    """N, in a chain of N individuals whose last count is implied."""
    model: Model
    dynamics: Dynamics

    def _read_states(self, name: str, x: np.ndarray) -> np.ndarray:
        return read_states(name, x, self.lattice, self.total)

    def _read_start(self, start: Initial) -> Distribution:
        return read_start(start, self.lattice, self.total)

    def read_times(self, t: Numbers) -> np.ndarray:
        return read_times("t", t)

    def distinct_times(self, t: Numbers) -> tuple[np.ndarray, np.ndarray]:
        """Return the distinct times, and the place among them of each entry of t."""
        times = self.read_times(t)
        if not times.size:
            raise ValueError("t must hold at least one time")
        require_size(times.size, MAX_TIMES, "times", "ask for fewer")
        distinct, places = np.unique(times, return_inverse=True)
        return distinct + 0.0, places.reshape(times.shape)

    # States and rates

    @property
    def states(self) -> np.ndarray:
        """All states of a finite chain, as an ``(m, d)`` int array in lexicographic order."""
        if not self.lattice.is_finite:
            raise ValueError(
                f"{self.lattice} has infinitely many states: a distribution lists those that "
                "matter, and lattice.truncate(total) is a finite part"
            )
        return self.lattice.points

    def _rates_on(self, lattice: Lattice | None) -> tuple[np.ndarray, Rates]:
        if lattice is None:
            if not self.lattice.is_finite:
                raise ValueError(
                    f"{self.lattice} is infinite: pass a finite part of it, "
                    "such as chain.lattice.truncate(100)"
                )
            rates = self.dynamics.jumps.rates
            return self.states, rates
        if not isinstance(lattice, Lattice):
            raise TypeError(f"lattice must be a Lattice such as Simplex(2, 5), got {lattice!r}")
        if lattice.dim != self.dim:
            raise ValueError(f"lattice must have {self.dim} variables, got {lattice}")
        return self._read_states("a point of lattice", lattice.points), self.dynamics.jumps.among(
            lattice
        )

    def _edges(self, rates: Rates) -> csr_array:
        return rates.matrix

    def graph(self, lattice: Lattice | None = None) -> networkx.DiGraph:
        """Return the state graph, on all states or on a finite ``lattice`` of them.

        Nodes are tuples. An edge's ``"weight"`` is its rate, or in a step chain its probability.

        >>> from probability import Ehrenfest
        >>> list(Ehrenfest([0.25], 1).graph().edges(data="weight"))
        [((0,), (1,), 0.25), ((1,), (0,), 0.75)]
        """
        import networkx

        states, rates = self._rates_on(lattice)
        require_size(rates.matrix.nnz, MAX_GRAPH_EDGES, "edges of a graph", "use the sparse matrix")
        nodes, edges, graph = (
            list(map(tuple, states.tolist())),
            self._edges(rates).tocoo(),
            networkx.DiGraph(),
        )
        graph.add_nodes_from(nodes)
        ends = ([nodes[k] for k in side.tolist()] for side in (edges.row, edges.col))
        graph.add_weighted_edges_from(zip(*ends, edges.data.tolist(), strict=True))
        return graph

    # Laws

    def _answer(self, law: Distribution, rows: Index, start: Distribution | None) -> Distribution:
        """Return some rows of a law, on all the states of a finite chain if they can be listed."""
        states, values = law.states, law.probabilities[rows]
        if len(states) < self.lattice.size <= 6_000_000 // self.dim:
            require_table(values.size // len(states), self.lattice.size)
            states, whole = self.states, np.zeros((*values.shape[:-1], len(self.states)))
            whole[..., self.lattice.locate(law.states)] = values
            values = whole
        error = law.error_bound + (start.error_bound if start else 0.0)
        doubts = (
            error,
            law.method,
            self.total,
            law.is_estimate or bool(start and start.is_estimate),
        )
        return checked(Distribution(states, np.minimum(values, 1.0), *doubts))

    def distribution(
        self, start: Initial, t: Numbers, *, method: str | None = None
    ) -> Distribution:
        """Return the law at the time t: ``probabilities[..., k] = P(X_t = states[k])``.

        >>> from probability import Moran
        >>> law = Moran([1, 1], 2).distribution(2, 0.5)
        >>> law.probabilities.round(6), law.method, law.error_bound < 1e-12
        (array([0.157691, 0.316738, 0.525571]), 'ancestral lines', True)
        """
        start, (times, places) = self._read_start(start), self.distinct_times(t)
        law = laws.laws(self.dynamics, start, times, method)
        require_table(places.size, len(law.states))
        return self._answer(law, places, start if times[-1] else None)

    def stationary(
        self, start: Initial | None = None, *, method: str | None = None
    ) -> Distribution:
        """Return the stationary law. If there are several, ``start`` picks the one it tends to.

        Raises `NoStationaryLawError` if there is none, or if there are several and no start.

        >>> from probability import Moran
        >>> Moran([0, 0], 4).stationary(1).probabilities
        array([0.75, 0.  , 0.  , 0.  , 0.25])
        """
        start = None if start is None else self._read_start(start)
        return self._answer(equilibrium.limit(self.dynamics, start, method), ..., start)

    def log_transition_probability(
        self, x: Numbers, y: Numbers, t: Numbers, *, method: str | None = None
    ) -> Floats:
        """Return ``log P(X_t = y | X_0 = x)``, which is finite wherever the chain can get.

        States have the shape ``(..., d)``, or in one variable are plain numbers. They broadcast
        with each other and with t.

        >>> from probability import LinearBirthDeath
        >>> round(LinearBirthDeath(0, 1).log_transition_probability(1000, 1000, 2), 9)
        -2000.0
        """
        (x, y), t = read_pairs(x, y, self.lattice, self.total), self.read_times(t)
        try:
            shape = np.broadcast_shapes(x.shape[:-1], y.shape[:-1], t.shape)
        except ValueError:
            raise ValueError(
                f"x, y and t must broadcast together, got {x.shape[:-1]} and {y.shape[:-1]} "
                f"states and {t.shape} times"
            ) from None
        size = np.prod(shape, dtype=float) * self.dim
        require_size(size, MAX_TRANSITION_COUNTS, "counts in transitions", "use distribution")
        x, y = (np.broadcast_to(v, (*shape, self.dim)).reshape(-1, self.dim) for v in (x, y))
        logs = log_transitions(self.dynamics, x, y, np.broadcast_to(t, shape).ravel(), method)
        return _plain(logs.reshape(shape))

    def transition_probability(
        self, x: Numbers, y: Numbers, t: Numbers, *, method: str | None = None
    ) -> Floats:
        """Return ``P(X_t = y | X_0 = x)`` to eight digits or more, however small it is.

        >>> from probability import LinearBirthDeath
        >>> print(f"{LinearBirthDeath(0.5, 1, 50).transition_probability(100, 5, 1):.9e}")
        2.044274487e-32
        """
        return _plain(np.exp(self.log_transition_probability(x, y, t, method=method)))

    # Moments

    def _average(
        self, quantity: averages.Statistic, start: Initial, t: Numbers, method: str | None
    ) -> Any:
        start, (times, places) = self._read_start(start), self.distinct_times(t)
        question = averages.Average(start, times, quantity)
        return _plain(averages.average(self.dynamics, question, method)[places])

    def mean(self, start: Initial, t: Numbers, *, method: str | None = None) -> np.ndarray:
        """Return ``E X_t``, with shape ``(..., d)``.

        >>> from probability import ImmigrationDeath
        >>> ImmigrationDeath(3, 1).mean(0, [0, 1, 100]).round(6).tolist()
        [[0.0], [1.896362], [3.0]]
        """
        return self._average(averages.Mean(), start, t, method)

    def covariance(self, start: Initial, t: Numbers, *, method: str | None = None) -> np.ndarray:
        """Return ``E (X_t - E X_t) (X_t - E X_t)ᵀ``, with shape ``(..., d, d)``.

        >>> from probability import Ehrenfest
        >>> Ehrenfest([0.2, 0.3], 100).covariance((0, 0), 100)
        array([[16., -6.],
               [-6., 21.]])
        """
        return self._average(averages.Covariance(), start, t, method)

    def expectation(
        self, f: Parameter, start: Initial, t: Numbers, *, method: str | None = None
    ) -> Floats:
        """Return ``E f(X_t)`` for a polynomial f in ``x1, x2, ...``, as text or in SymPy.

        >>> from probability import Moran
        >>> round(Moran([0, 0], 10).expectation("x1 * x2", 5, 0.5), 9)  # 25 / e
        9.196986029
        """
        polynomial = read_polynomial(f, self.dim, self.total)
        return self._average(averages.Expectation(polynomial), start, t, method)

    # Equilibrium

    @cached_property
    def spectral_gap(self) -> float:
        """The least ``-Re λ`` over the nonzero eigenvalues λ of the generator.

        In a step chain it is the least ``1 - |λ|`` over the eigenvalues other than 1. A chain
        with no stationary law has the gap 0.
        """
        return equilibrium.gap(self.dynamics)

    def distance(self, start: Initial, t: Numbers, metric: str = "tv") -> Floats | Bounds:
        """Return the distance of the law p at the time t from the law π that it tends to.

        ``"tv"`` is ``Σ |p - π| / 2`` and ``"chi2"`` is ``Σ (p - π)² / π``. Where the states are
        too many for the first, the result is `Bounds`.

        >>> from probability import Moran
        >>> chain = Moran([0.5, 1, 2], 200)
        >>> [round(chain.distance((200, 0, 0), 0.5, metric), 9) for metric in ("tv", "chi2")]
        [0.321928842, 0.822832005]
        """
        start, (times, places) = self._read_start(start), self.distinct_times(t)
        found = mixing.distance(self.dynamics, start, times, read_metric(metric))
        if isinstance(found, Bounds):
            return Bounds(
                _plain(np.take(found.lower, places)),
                _plain(np.take(found.upper, places)),
                found.method,
            )
        return _plain(found[places])

    def mixing_time(
        self, start: Initial, eps: Parameter = 0.25, metric: str = "tv"
    ) -> float | Bounds:
        """Return the first time at which `distance` is at most eps, or `Bounds` on it.

        It is ``inf`` if that never happens.

        >>> from probability import Ehrenfest
        >>> Ehrenfest([0.5], 20).step_chain(20).mixing_time(0)
        39
        """
        start, level = self._read_start(start), read_eps(eps)
        return mixing.mixing_time(self.dynamics, start, level, read_metric(metric))

    # Hitting

    def _arrival(self, start: Initial, target: Goal, question: hitting.Question) -> hitting.Arrival:
        first, goal = self._read_start(start), read_target(target, start, self.lattice, self.total)
        (law, time), error, is_estimate = hitting.arrival(
            self.dynamics, hitting.Passage(first, goal, question)
        )
        error += law.error_bound + (first.error_bound if question == "law" else 0.0)
        is_estimate |= first.is_estimate
        accuracy.report(f"the hitting {question}", error, is_estimate)
        doubts = error, law.method, self.total, is_estimate
        return hitting.Arrival(Distribution(law.states, law.probabilities, *doubts), time)

    def hitting_probability(self, start: Initial, target: Goal = None) -> float:
        """Return the probability that the chain is ever in the target.

        ``target`` is a state, a list of states, or a function from states of shape ``(m, d)`` to
        m booleans. By default it is the absorbing states.

        >>> from probability import LinearBirthDeath
        >>> round(LinearBirthDeath(2, 1).hitting_probability(3), 12)
        0.125
        """
        return self._arrival(start, target, "probability").probability

    def mean_hitting_time(self, start: Initial, target: Goal = None) -> float:
        """Return the mean time until the chain is first in the target of `hitting_probability`.

        It is ``inf`` if the chain may never get there.

        >>> from probability import LinearBirthDeath
        >>> round(LinearBirthDeath(0, 1).mean_hitting_time(4, 0), 12)  # 1/4 + 1/3 + 1/2 + 1
        2.083333333333
        """
        return self._arrival(start, target, "time").time * (self.dynamics.tick or 1)

    def absorption_probabilities(self, start: Initial, target: Goal = None) -> Distribution:
        """Return the probability that each state of the target is the first that the chain meets.

        They sum to `hitting_probability`. By default the target is the absorbing states.

        >>> from probability import Moran
        >>> ends = Moran([0, 0, 0], 10).absorption_probabilities((5, 3, 2))
        >>> ends.states.tolist(), ends.probabilities.round(12)
        ([[0, 0], [0, 10], [10, 0]], array([0.2, 0.3, 0.5]))
        """
        return self._arrival(start, target, "law").law


def _plain(values: Floats) -> Any:
    return float(values) if np.ndim(values) == 0 else values
