"""Whether and when a chain reaches a set of states."""

import math
from typing import NamedTuple

from probability.distribution import Distribution
from probability.methods.choice import ByMatrix, ByWindows, choose
from probability.methods.dynamics import Dynamics
from probability.windows.hitting import Arrival, Question, Target, arrival_of, in_windows
from probability.windows.search import Settled


class Passage(NamedTuple):
    start: Distribution
    target: Target
    asked: Question


class MatrixArrival(ByMatrix[Passage, Settled[Arrival]]):
    def seconds(self) -> float:
        return math.inf if self.chain.dim == 1 and self.chain.lattice.size > 2e6 else 0.0

    def run(self) -> Settled[Arrival]:
        chain, (start, target, _) = self.chain, self.question
        states, rates = chain.lattice.points, chain.jumps.rates
        goal = rates.totals == 0 if target.marks is None else target.marks(states)
        return Settled(arrival_of(states, goal, rates.entrance(chain.vector(start), goal)), 0.0)


class WindowArrival(ByWindows[Passage, Settled[Arrival]]):
    def run(self) -> Settled[Arrival]:
        chain = self.chain
        if chain.form and chain.lattice.is_finite:
            chain.jumps.require_few(chain.lattice.size)
        return in_windows(chain.jumps, chain.tails, *self.question)


def arrival(chain: Dynamics, passage: Passage, method: str | None = None) -> Settled[Arrival]:
    """Return where and when the chain enters the target, with the error of what is asked."""
    return choose((MatrixArrival, WindowArrival), chain, passage, method)
