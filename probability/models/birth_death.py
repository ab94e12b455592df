"""Birth and death at the user's own rates."""

from __future__ import annotations

import numpy as np

from discrete.parts.parameters import written
from operators import Box, Orthant
from operators.algebra.difference import jumps
from operators.core.coordinates import to_numbered, to_public
from operators.core.inputs import as_exact, as_integer
from operators.core.rational import Exact
from operators.core.types import Parameter
from operators.loading.lazy import sympy
from probability.arguments import positive
from probability.chains.chain import Chain
from probability.model import OperatorModel


def _formula(name: str, value: Parameter) -> Exact:
    formula, variables = to_numbered(as_exact(name, value))
    if variables > 1:
        raise ValueError(f"{name} must be a formula in the one variable x, got {value}")
    return formula


class BirthDeathModel(OperatorModel):
    command, one_type = "birth-death", True


class BirthDeath(Chain):
    """One population: up at ``birth`` and down at ``death``, which are rational formulas in x.

    There is no death at 0, and no birth at ``max_state``. Other names in the formulas are
    `parameters`, which `subs` gives values and `fit` estimates.

    >>> queue = BirthDeath(1, 2)
    >>> queue.stationary().probabilities[:3].round(12)
    array([0.5  , 0.25 , 0.125])
    """

    model_type = BirthDeathModel
    model: BirthDeathModel
    birth: sympy.Expr
    death: sympy.Expr
    max_state: int | None

    def __init__(
        self,
        birth: Parameter,
        death: Parameter,
        max_state: Parameter | None = None,
        rate: Parameter = 1,
    ) -> None:
        top = None if max_state is None else as_integer("max_state", max_state)
        up, down = _formula("birth", birth), _formula("death", death)
        operator, lattice = (
            jumps([((1,), up), ((-1,), down)], 1),
            Orthant(1) if top is None else Box([top]),
        )
        self._hold(BirthDeathModel(operator, lattice, positive("rate", rate), drops=True))
        self._set(birth=to_public(up, 1), death=to_public(down, 1), max_state=top)
        if not self.parameters:
            self._check_low_states()

    def _check_low_states(self) -> None:
        """Look for a negative rate. With no ``max_state``, one past a barren state is harmless."""
        top = 32 if self.max_state is None else min(self.max_state, 10_000)
        points = np.arange(top + 1)[:, None]
        moves = self.dynamics.jumps.moves(points)
        barren = np.setdiff1d(points[1:], moves.rows[moves.targets[:, 0] > moves.rows])
        if self.max_state is None and len(barren):
            moves = moves.where(moves.rows <= barren[0])
        moves.require_nonnegative(points)

    def _arguments(self) -> tuple[object, ...]:
        return self.birth, self.death, self.max_state, self.model.rate

    def _written(self) -> list[str]:
        formulas = [written(as_exact("a rate", value)) for value in (self.birth, self.death)]
        return formulas if self.max_state is None else [*formulas, str(self.max_state)]

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names in the formulas other than x, in order."""
        return tuple(sorted(map(str, self.model.operator.parameters)))

    def subs(self, **values: Parameter) -> BirthDeath:
        """Return the chain with values for some `parameters`.

        >>> BirthDeath("b*x", "d*x").subs(b=1, d=2)
        BirthDeath('x', '2*x')
        """
        terms = self.model.operator.subs(**values).terms
        up, down = (terms.get((step,), 0) for step in (1, -1))
        return BirthDeath(up, down, self.max_state, self.model.rate)
