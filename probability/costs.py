"""The one table of costs: seconds that each kind of work takes on one core of a recent machine.

They choose between methods and refuse hopeless work. No result or bound depends on them.
"""

import math

import numpy as np

from operators.limits import TooLargeError

PATIENCE = 60.0
"""Work that is estimated at more seconds than this is refused."""

QUICK = 5e-3
"""No rival is looked at for a law that takes less."""

COMPILING = 1.0
"""To load compiled kernels, which small work must not wait for."""

WINDOWS = 5.0
"""A guess for windows, whose sizes are not known beforehand."""

WORTH_A_SOLVE = 0.5
"""A longer walk first finds its limit, so that it can stop there."""


def require_patience(seconds: float, work: str) -> None:
    if seconds > PATIENCE:
        raise TooLargeError(
            f"{work} is past the limit of about {PATIENCE:.0f} s of work; "
            "use transition_probability or the moments, or simulate"
        )


def assembly(states: float) -> float:
    """To build a sparse matrix and see what it would cost."""
    return 0.2 + 1e-5 * min(states, 1e100)


def sparse_step(entries: int, states: int, slowness: float) -> float:
    return 1e-5 + 1.5e-9 * slowness * (entries + 2 * states)


def dense_product(entries: int, states: int, slowness: float) -> float:
    return 1e-4 + entries * (6e-11 * states * slowness**1.5 + 2e-8)


def transform(states: float, dim: int, width: float) -> float:
    """One fast transform, with a factor 2 in favour of the methods that add positive terms."""
    return 2 * states * dim * (3e-7 + 8e-10 * width)


def ladder(balls: int, outcomes: int) -> float:
    """To remove and add the balls of an urn one at a time."""
    return balls * (4e-5 + 8e-9 * outcomes)


def polya_law(types: int, balls: int, outcomes: int) -> float:
    return types * (4e-5 + 1e-7 * balls + 1e-8 * outcomes)


def convolution(counts: np.ndarray, states: float) -> float:
    """The law of independent particles that start with these counts."""
    moved = int(counts.sum() - counts.max())
    if len(counts) == 2:
        return 3e-4 + 2e-7 * moved + 1e-8 * states
    return 5e-4 + len(counts) * states * (3e-8 + 1.5e-9 * moved) + 1e-5 * moved


def particles(counts: np.ndarray, states: float) -> float:
    """The same, with the matrix of one particle."""
    return 2e-3 + convolution(counts, min(states, 10**100))


def separate_populations(x: np.ndarray) -> float:
    return 1e-3 * len(x) + 3e-8 * math.prod(min(2.0 * k + 30, 1e6) for k in x[:40].tolist())


def multitype_population(x: np.ndarray) -> float:
    return 5e-3 + 1e-4 * float(x.sum()) * len(x) ** 2
