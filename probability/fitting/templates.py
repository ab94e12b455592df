"""The models that can be fitted: their parameters, their mean rates and their chains."""

from typing import Any, ClassVar

import numpy as np

from operators.arithmetic.inputs import as_integer
from operators.lattices import point_text
from probability.chains.chain import Chain
from probability.fitting.observations import Observations, Transitions
from probability.models import (
    Ehrenfest,
    ImmigrationDeath,
    LinearBirthDeath,
    Moran,
    MultitypeBirthDeath,
)

Values = dict[str, Any]
"""A float or a vector for each parameter, ``rate`` included."""


class Template:
    """A model with unknown parameters, shaped to some observations.

    The constructor takes from ``fixed`` whatever is not a continuous parameter.
    """

    kind: type[Chain]
    one_type: ClassVar[bool] = False
    shares: ClassVar[str] = ""  # the parameter whose d + 1 entries sum to 1
    turnover: ClassVar[tuple[str, ...]] = ()  # raised alike, these change the variance alone
    total: int | None = None
    trials: ClassVar[int] = 0  # random starting points to compare with the typical one

    def __init__(self, model: Any, seen: Observations, fixed: dict[str, Any]) -> None:
        self.kind, self.types = model, seen.counts.shape[1]
        self.constants: dict[str, Any] = {}
        self.notes: list[str] = []
        if self.one_type and self.types > 1:
            raise ValueError(
                f"this model has one type, but counts has {self.types} columns: "
                "several series have the shape (series, times)"
            )

    def complete(self, seen: Observations) -> Observations:
        """Return the rows in which every count is known, as ints with one column a type."""
        seen = seen.select(~np.isnan(seen.counts).any(axis=1))
        return seen._replace(counts=seen.counts.astype(np.int64))

    def typical(self, pace: float, size: float) -> Values:
        """Return values of the right shape and rough size, from a rate and a population size."""
        raise NotImplementedError

    def typical_given(self, known: Values, pace: float, size: float) -> Values:
        """Return `typical` values that suit the ``known`` ones, which are NaN where free."""
        return self.typical(pace, size)

    def flows(self, values: Values, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rates at which each count goes up and down, without the factor ``rate``."""
        raise NotImplementedError

    def require_quick(self, values: Values, moves: Transitions) -> None:
        """Refuse a likelihood that would take too long to be computed again and again."""

    def chain(self, values: Values) -> Chain:
        return self.kind(**values, **self.constants)


class _Linear(Template):
    one_type = True
    turnover = ("birth", "death")

    def typical(self, pace: float, size: float) -> Values:
        return {"birth": pace, "death": pace, "immigration": pace * size / 10}

    def flows(self, values: Values, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return values["birth"] * x + values["immigration"], values["death"] * x


class _Queues(Template):
    def typical(self, pace: float, size: float) -> Values:
        return {"arrival": np.full(self.types, pace * size), "service": np.full(self.types, pace)}

    def flows(self, values: Values, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return values["arrival"] + 0 * x, values["service"] * x


class _Multitype(Template):
    def typical(self, pace: float, size: float) -> Values:
        each = np.full(self.types, pace)
        return {"birth": each / (2 * self.types), "death": each, "s": size}

    def flows(self, values: Values, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return values["birth"] * (values["s"] + x.sum(axis=1, keepdims=True)), values["death"] * x


class _Urn(Template):
    """A model of N individuals. The data give all d + 1 counts, or d of them and N is fixed."""

    total: int

    def __init__(self, model: Any, seen: Observations, fixed: dict[str, Any]) -> None:
        super().__init__(model, seen, fixed)
        sums = seen.counts.sum(axis=1)
        totals, repeats = np.unique(sums[~np.isnan(sums)], return_counts=True)
        common = self.types > 1 and 2 * repeats.max(initial=0) > repeats.sum()
        if (given := fixed.pop("N", None)) is not None:
            self.total = as_integer("N", given, 1)
        elif self.types > 1 and len(totals) and (common or len(totals) <= 2):
            self.total = as_integer("N, the sum of the counts,", totals[repeats.argmax()], 1)
        else:
            raise ValueError(
                "N is unknown: fix it, or give the counts of all types, which sum to N"
            )
        at_total = totals == self.total
        self.implied = given is not None and (self.types == 1 or not at_total.all())
        if self.implied and common and at_total[repeats.argmax()]:
            doubt = seen.error(
                (np.abs(sums - self.total) > 0).argmax(),
                f"the counts do not sum to N = {self.total}, though most rows do: correct them, "
                "or add the column of the type that is left out",
            )
            if repeats[~at_total].sum() <= max(1, repeats.sum() / 20):
                raise doubt
            self.notes.append(f"one more type is fitted than there are columns, given {doubt}")
        self.types += self.implied
        self.constants = {"N": self.total}

    def complete(self, seen: Observations) -> Observations:
        counts = seen.counts
        if self.implied:
            counts = np.column_stack([counts, np.full(len(counts), np.nan)])
        missing, rest = np.isnan(counts), self.total - np.nansum(counts, axis=1)
        if (wrong := (rest < 0) | ((rest > 0) & ~missing.any(axis=1))).any():
            k = wrong.argmax()
            shown = point_text(counts[k][~missing[k]].astype(np.int64))
            raise seen.error(k, f"{shown} sums to {self.total - rest[k]:.0f}, but N = {self.total}")
        lone = missing & (missing.sum(axis=1, keepdims=True) == 1)
        return super().complete(seen._replace(counts=np.where(lone, rest[:, None], counts)))


class _Ehrenfest(_Urn):
    shares = "p"

    def typical(self, pace: float, size: float) -> Values:
        return {"p": np.full(self.types, 1 / self.types), "rate": pace}

    def flows(self, values: Values, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return values["p"] * (self.total - x), (1 - values["p"]) * x


class _Moran(_Urn):
    def typical(self, pace: float, size: float) -> Values:
        return {"alpha": np.ones(self.types), "rate": pace / self.types}

    def flows(self, values: Values, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        alpha, others = values["alpha"], self.total - x
        return others * (x + alpha), x * (others + alpha.sum() - alpha)


TEMPLATES: dict[type[Chain], type[Template]] = {
    LinearBirthDeath: _Linear,
    ImmigrationDeath: _Queues,
    Ehrenfest: _Ehrenfest,
    Moran: _Moran,
    MultitypeBirthDeath: _Multitype,
}
