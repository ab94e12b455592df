"""What a staged family states, as its measure and its basis take it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from discrete.parts.urns import Urn
from discrete.stages import Term
from discrete.stages.affine import Counts
from discrete.stages.series import Stage
from operators import Lattice
from operators.core.rational import Exact


class Stages(NamedTuple):
    """``P_ν(x) = prefactor(ν) ∏_j S_{ν_j}(x_j)``, where ``S`` is ``stage(j, ν, x)``.

    A stage may depend on the degrees of the axes before it in ``order``, and on the coordinates
    of the axes after it. `StagedFamily` describes the other fields.
    """

    dim: int
    order: Sequence[int]
    stage: Callable[[int, Counts, Counts], Stage]
    prefactor: Callable[[Counts], Term]
    weight: Callable[[Counts], Term]
    norm: Callable[[Counts], Term]
    nodes: Callable[[Sequence[Exact]], Sequence[Exact]]
    at_zero: Callable[[Counts], Term]
    nudged: Callable[[], Stages]
    support: Callable[[], Lattice]
    widest_support: Callable[[], Lattice]
    degree_set: Callable[[], Lattice]
    total_stage: Callable[[], Stage]
    urn: Callable[[], Urn | None]
    compiles: bool
