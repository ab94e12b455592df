"""The law that a chain tends to, and the rate at which it gets there."""

import numpy as np

from probability import accuracy
from probability.distribution import Distribution
from probability.finite.rates import LogLaw, only_limit
from probability.finite.spectrum import checked_gap
from probability.methods.choice import ByClosedForm, ByMatrix, ByWindows, choose
from probability.methods.dynamics import Dynamics
from probability.windows import equilibrium

Start = Distribution | None


def _law(states: np.ndarray, law: LogLaw) -> Distribution:
    return Distribution(states, np.exp(law.logs), law.error, law.method, None, law.is_estimate)


class ClosedLimit(ByClosedForm[Start, Distribution]):
    def run(self) -> Distribution:
        return self.form.limit(self.question)


class MatrixLimit(ByMatrix[Start, Distribution]):
    def run(self) -> Distribution:
        chain, start = self.chain, self.question
        first = None if start is None else chain.vector(start)
        return _law(chain.lattice.points, only_limit(chain.jumps.rates, first))


class WindowLimit(ByWindows[Start, Distribution]):
    def run(self) -> Distribution:
        return _law(*equilibrium.log_limit(self.chain.jumps, self.chain.tails, self.question))


def limit(chain: Dynamics, start: Start, method: str | None = None) -> Distribution:
    """Return the limit from a start, or without one the only stationary law."""
    return choose((ClosedLimit, MatrixLimit, WindowLimit), chain, start, method)


class ClosedGap(ByClosedForm[None, float]):
    def run(self) -> float:
        return self.form.gap()


class MatrixGap(ByMatrix[None, float]):
    def run(self) -> float:
        return checked_gap(self.chain.jumps.rates, self.chain.tick)


class WindowGap(ByWindows[None, float]):
    def run(self) -> float:
        found = equilibrium.gap(self.chain.jumps, self.chain.tails, self.chain.tick)
        accuracy.report("the spectral gap", found.error, found.is_estimate)
        return found.value


def gap(chain: Dynamics) -> float:
    """Return the spectral gap."""
    return choose((ClosedGap, MatrixGap, WindowGap), chain, None)
