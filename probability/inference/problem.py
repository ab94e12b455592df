"""A model, its data and its free parameters: the likelihood as a function of a point."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from operators.core.types import Numbers
from operators.limits import InvalidParameterError, require_size
from probability.chains.chain import Chain
from probability.inference.formulas import Formulas, OperatorTemplate
from probability.inference.observations import Observations, read_observations, transitions
from probability.inference.space import Space, read_entries
from probability.inference.templates import NamedTemplate, Template, has_one_type
from probability.limits import MAX_FITTED_PARAMETERS
from probability.methods.transitions import log_transitions
from probability.models import BirthDeath
from probability.models.named import NamedChain


class Problem:
    """The likelihood is that of the transitions, given the first counts of each series."""

    def __init__(
        self, model: Any, times: Numbers, counts: Numbers, fixed: Mapping[str, object] | None
    ) -> None:
        form, fixed = template_for(model), read_mapping("fixed", fixed)
        given = read_observations(
            times, counts, has_one_type(model if isinstance(model, type) else type(model))
        )
        self.template = template = form(model, given, fixed)
        self.seen = template.complete(given)
        self.partial_rows = int((~np.isnan(given.counts)).any(axis=1).sum()) - len(self.seen.rows)
        self.series_count = int(given.series.max(initial=0)) + 1
        self.moves = moves = transitions(self.seen)
        self.dim = template.types - (template.total is not None)

        size = float(np.average(moves.x + moves.y, 0, moves.repeats).mean()) / 2 + 1
        shapes = {name: np.shape(value) for name, value in template.typical({}, 1.0, size).items()}
        scales_itself = "rate" not in shapes  # so a free rate could not be told apart
        shapes["rate"] = ()
        known = read_entries("fixed", fixed, shapes, template.shares)
        if scales_itself and "rate" not in fixed and np.isnan(known[:-1]).any():
            known[-1] = 1.0
        self.space = Space(shapes, template.shares, known)
        self.typical = self._typical(0.3 / float(np.median(moves.t)), size)
        require_size(
            len(self.space.places), MAX_FITTED_PARAMETERS, "free parameters", "fix some of them"
        )

    def _typical(self, pace: float, size: float) -> np.ndarray:
        """Return entries at which each individual has events at ``pace``, in any unit of time."""
        space, rate = self.space, float(self.space.known[-1])
        known = space.named(space.known)
        values = dict(self.template.typical(known, pace / rate if rate > 0 else pace, size))
        if "rate" not in values or rate > 0:
            values["rate"] = rate
        entries = np.hstack([values[name] for name in space.shapes])
        if math.isnan(entries[-1]):
            given = space.named(np.where(space.free, entries, space.known))
            with np.errstate(all="ignore"):
                traffic = float(np.abs(self.template.flows(given, self.moves.x)).mean())
            entries[-1] = pace * size / traffic if 0 < traffic < math.inf else 1.0
        return entries

    def holding(self, place: int, value: float) -> Problem:
        """Return the problem in which one more entry is fixed."""
        narrower = copy.copy(self)
        narrower.space = self.space.holding(place, value)
        return narrower

    def chain(self, point: np.ndarray) -> Chain:
        return self.template.chain(self.space.named(self.space.entries(point)))

    def terms(self, point: np.ndarray, moves: Any = None) -> np.ndarray:
        """Return the logarithm of the probability of each distinct transition, or of ``moves``."""
        x, y, t = (moves or self.moves)[:3]
        values = self.space.named(self.space.entries(point))
        self.template.require_quick(values, self.moves)
        chain = self.template.chain(values).dynamics
        return log_transitions(chain, x[:, : self.dim], y[:, : self.dim], t)

    def log_likelihood(self, point: np.ndarray) -> float:
        """Return -inf where the parameters give no chain. One that is too large is an error."""
        try:
            value = float(self.terms(point) @ self.moves.repeats)
        except InvalidParameterError:
            return -math.inf
        return value if value < math.inf else -math.inf


def read_mapping(name: str, values: Mapping[str, object] | None) -> dict[str, object]:
    if values is not None and not isinstance(values, Mapping):
        raise TypeError(f"{name} must be a mapping such as {{'immigration': 0}}, got {values!r}")
    return {str(key): value for key, value in (values or {}).items()}


def template_for(model: object) -> Callable[[Any, Observations, dict[str, Any]], Template]:
    kind = model if isinstance(model, type) else type(model)
    if issubclass(kind, BirthDeath):
        return Formulas
    if issubclass(kind, NamedChain) and kind is model:
        return NamedTemplate
    if issubclass(kind, Chain) and not issubclass(kind, NamedChain):
        return OperatorTemplate
    shown = getattr(model, "__name__", None) or repr(model)
    raise TypeError(f"model must be a class such as Moran, a BirthDeath or a Chain, got {shown}")
