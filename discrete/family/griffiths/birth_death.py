"""Griffiths' Meixner data for the rates ``birth_i (s + |x|)`` up and ``death_i x_i`` down."""

from __future__ import annotations

import numpy as np

from discrete.family.griffiths.family import require_few
from discrete.family.griffiths.modes import eigenvectors, numbers
from discrete.family.griffiths.rows import Matrix
from discrete.parts.parameters import above, vector
from operators.core.rational import Exact
from operators.core.types import Numbers


def read_rates(birth: Numbers, death: Numbers) -> tuple[np.ndarray, np.ndarray]:
    """Read two vectors of positive numbers into object arrays."""
    birth, death = vector("birth", birth, above), vector("death", death, above)
    if len(birth) != len(death):
        raise ValueError(f"birth and death must have one length, got {len(birth)} and {len(death)}")
    require_few(len(birth) + 1)
    return numbers("birth", [birth])[0], numbers("death", [death])[0]


def modes(birth: np.ndarray, death: np.ndarray) -> tuple[list[Exact], Matrix]:
    """Return c, and u with its further column, the slowest mode first."""
    c = birth / death
    if c.sum() >= 1:
        raise ValueError(f"birth / death must sum to less than 1, got sum {c.sum()}")
    rows = []
    for slopes in eigenvectors(np.diag(death) - birth, list(birth)):
        e = -(c @ slopes) / (1 - c.sum())  # P_{e_j} = e_j s + slopes · x
        rows.append([(e - v) / (e or -1) for v in (*slopes, 0)])
    return list(c), rows


def formal_generator(birth: np.ndarray, death: np.ndarray) -> Matrix:
    """Return the rates of one unit among d + 1 types, the last of which holds ``-s - |x|``."""
    formal = np.diag([*-death, birth.sum()])
    formal[:-1, -1], formal[-1, :-1] = death, -birth
    return formal
