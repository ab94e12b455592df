"""A method of answering a question, and the choice among several."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Generic, TypeVar

from operators.limits import NotApplicableError
from probability import costs
from probability.closed_forms.base import ClosedForm
from probability.methods.dynamics import Dynamics

Q = TypeVar("Q")
A = TypeVar("A")


class Method(ABC, Generic[Q, A]):
    """One way to answer one ``question`` about a chain. It may keep what its estimate found."""

    name: ClassVar[str]

    def __init__(self, chain: Dynamics, question: Q) -> None:
        self.chain, self.question = chain, question

    def obstacle(self) -> str | None:
        """Say why the method does not apply, if it does not."""
        return None

    def floor(self) -> float:
        """Return seconds that it takes at least. A faster rival spares it the other questions."""
        return 0.0

    def seconds(self) -> float:
        """Estimate its time from `probability.costs`. Of equal ones, the first is taken."""
        return 0.0

    @abstractmethod
    def run(self) -> A:
        """Answer. A `NotApplicableError` found on the way passes the question to the next."""


class ByClosedForm(Method[Q, A]):
    name = "closed form"

    def obstacle(self) -> str | None:
        return None if self.chain.form else "the model has no closed form"

    @property
    def form(self) -> ClosedForm:
        assert self.chain.form is not None
        return self.chain.form


class ByMatrix(Method[Q, A]):
    name = "sparse matrix"

    def obstacle(self) -> str | None:
        return None if self.chain.jumps.is_listable else "the states are too many to list"


class ByWindows(Method[Q, A]):
    name = "windows"

    def seconds(self) -> float:
        return costs.WINDOWS


def choose(
    methods: Sequence[type[Method[Q, A]]], chain: Dynamics, question: Q, name: str | None = None
) -> A:
    """Answer by the method with this name, or else by the fastest that applies."""
    if name is not None and name not in (names := [kind.name for kind in methods]):
        listed = ", ".join(map(repr, dict.fromkeys(names)))
        raise ValueError(f"method must be one of {listed}, got {name!r}")
    waiting = [kind(chain, question) for kind in methods if name in (None, kind.name)]
    reasons = []
    while True:
        best, least = None, math.inf
        for method in waiting:
            if best and method.floor() >= least:
                continue
            if reason := method.obstacle():
                reasons.append(f"{method.name}: {reason}")
            elif (seconds := method.seconds()) < least or best is None:
                best, least = method, seconds
        if best is None:
            raise NotApplicableError(
                f"the method does not apply ({'; '.join(dict.fromkeys(reasons))})"
            )
        try:
            return best.run()
        except NotApplicableError as error:
            reasons.append(f"{best.name}: {error}")
            waiting.remove(best)
