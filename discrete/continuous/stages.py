"""The one-variable polynomials that the continuous families are chained from.

A stage is a three-term recurrence with exact coefficients, written homogeneously:

    q_{n+1} = (A_n t + B_n s) q_n - C_n r q_{n-1},    q_0 = 1

With ``r = s²`` this is ``q_n = s^n p_n(t / s)``, and it divides by nothing where s = 0.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from flint import fmpq

from discrete.stages import Term, factorial, power, rising
from discrete.stages.affine import Affine
from operators.core.double import Coordinate
from operators.core.inputs import to_float
from operators.core.rational import Exact

if TYPE_CHECKING:
    from discrete.stages.affine import Quantity

HALF = fmpq(1, 2)


Arguments: TypeAlias = tuple[Coordinate, Coordinate, Coordinate]
"""A stage's t, s and r."""


def _once(n: Quantity) -> Quantity:
    """Return 1 for a positive degree and 0 for degree 0."""
    return (
        Affine(fmpq(0), np.minimum(n.array, 1)) if isinstance(n, Affine) else min(cast(int, n), 1)
    )


def reduced(a: Exact, n: Quantity, multiple: int = 1) -> Term:
    """Return ``(multiple · a)_n``. At a = 0 and n > 0, return the limit of that over a."""
    if a != 0:
        return rising(multiple * a, n)
    return power(multiple, _once(n)) * factorial(n - _once(n))


@dataclass(frozen=True)
class RealStage:
    """Polynomials ``p_n`` with a positive leading coefficient, unless a subclass says otherwise."""

    @abstractmethod
    def step(self, n: int) -> tuple[Exact, Exact, Exact]:
        """Return ``(A_n, B_n, C_n)``."""

    @abstractmethod
    def norm(self, n: Quantity) -> Term:
        """Return the mean of ``p_n²`` under the stage's weight."""

    @abstractmethod
    def law(self) -> tuple[str, tuple[float, ...]]:
        """Return the weight as the name and the arguments of a law of ``scipy.stats``."""

    def rates(self, count: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the `JacobiMatrix.rates` of a stage on the half-line."""
        return None


@dataclass(frozen=True)
class HermiteStage(RealStage):
    """``D^(n/2) H_n(√D t)``, for the weight ``exp(-D t²)``."""

    D: Exact

    def step(self, n: int) -> tuple[Exact, Exact, Exact]:
        return 2 * self.D, fmpq(0), 2 * self.D * n

    def norm(self, n: Quantity) -> Term:
        return power(2 * self.D, n) * factorial(n)

    def law(self) -> tuple[str, tuple[float, ...]]:
        return "norm", (0, to_float(2 * self.D) ** -0.5)


@dataclass(frozen=True)
class LaguerreStage(RealStage):
    """``L_n^α(t)``, whose leading coefficient has the sign ``(-1)^n``."""

    alpha: Any

    def step(self, n: int) -> tuple[Exact, Exact, Exact]:
        return fmpq(-1, n + 1), (2 * n + 1 + self.alpha) / (n + 1), (n + self.alpha) / (n + 1)

    def norm(self, n: Quantity) -> Term:
        return rising(self.alpha + 1, n) / factorial(n)

    def law(self) -> tuple[str, tuple[float, ...]]:
        return "gamma", (to_float(self.alpha + 1),)

    def rates(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(count) + to_float(self.alpha + 1), np.arange(float(count))


@dataclass(frozen=True)
class JacobiStage(RealStage):
    """``P_n^(α, β)(t)``."""

    alpha: Any
    beta: Exact

    def step(self, n: int) -> tuple[Exact, Exact, Exact]:
        a, b = self.alpha, self.beta
        if n == 0:
            return (a + b + 2) / 2, (a - b) / 2, fmpq(0)
        c, below = 2 * n + a + b, 2 * (n + 1) * (n + a + b + 1)
        return (
            (c + 1) * (c + 2) / below,
            (c + 1) * (a * a - b * b) / (below * c),
            2 * (n + a) * (n + b) * (c + 2) / (below * c),
        )

    def norm(self, n: Quantity) -> Term:
        a, b = self.alpha, self.beta
        top = rising(a + 1, n) * rising(b + 1, n) * rising(n + a + b + 1, n)
        return top / (factorial(n) * rising(a + b + 2, 2 * n))

    def law(self) -> tuple[str, tuple[float, ...]]:
        return "beta", (to_float(self.beta + 1), to_float(self.alpha + 1), -1, 2)


@dataclass(frozen=True)
class GegenbauerStage(RealStage):
    """``C_n^λ(t)``. At λ = 0 and n > 0 it is the limit of ``C_n^λ / λ``, or ``2 T_n / n``."""

    lam: Any

    def step(self, n: int) -> tuple[Exact, Exact, Exact]:
        if self.lam == 0 and n < 2:
            return fmpq(2 - n), fmpq(0), fmpq(n)
        return 2 * (n + self.lam) / (n + 1), fmpq(0), (n + 2 * self.lam - 1) / (n + 1)

    def norm(self, n: Quantity) -> Term:
        top = reduced(self.lam, n) * reduced(self.lam, n, 2)
        return top / (rising(self.lam + 1, n) * factorial(n))

    def law(self) -> tuple[str, tuple[float, ...]]:
        return JacobiStage(self.lam - HALF, self.lam - HALF).law()


@dataclass(frozen=True)
class ChebyshevStage(RealStage):
    """``T_n(t)``."""

    def step(self, n: int) -> tuple[Exact, Exact, Exact]:
        return fmpq(2 if n else 1), fmpq(0), fmpq(1)

    def norm(self, n: Quantity) -> Term:
        return power(HALF, _once(n))

    def law(self) -> tuple[str, tuple[float, ...]]:
        return JacobiStage(-HALF, -HALF).law()
