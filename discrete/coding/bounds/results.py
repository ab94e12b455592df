"""A bound, and the problem that it answers."""

from __future__ import annotations

import copyreg
import html
from abc import abstractmethod
from typing import Any

from flint import fmpq

from discrete.coding.certificates.certificate import Certificate, issue
from discrete.coding.distributions import Distribution
from discrete.coding.rationals import Rational, source, to_python
from operators.core.immutable import Immutable


def _number(text: str | None) -> Any:
    return None if text is None else to_python(fmpq(text))


class Bound(Immutable):
    """What a certificate proves. ``Bound(certificate)`` checks the certificate first.

    ``bound`` is the integer. ``optimum`` is the exact value of the linear programme, and
    ``distribution`` attains it, with one entry for each class. Both are None if the programme
    has no solution. For a quantum code ``optimum`` is ``bound``. ``str`` gives the statement.

    >>> from discrete.coding import HammingScheme, delsarte_bound
    >>> print(Bound(delsarte_bound(HammingScheme(8, 2), 3).certificate))
    every code in Hamming(n=8, q=2) with distance >= 3 has at most 25 words
    """

    certificate: Certificate
    bound: int | None
    optimum: Rational | None
    distribution: Distribution | None

    def __init__(self, certificate: Certificate) -> None:
        if not isinstance(certificate, Certificate):
            raise TypeError(f"certificate must be a Certificate, got {type(certificate).__name__}")
        if not (verdict := certificate.check()):
            raise ValueError(f"the certificate is not valid: {verdict.reason}")
        self._read(certificate)

    def _read(self, certificate: Certificate) -> None:
        document = certificate.to_dict()
        claim, entries = document["claim"], document["proof"]["distribution"]
        self._set(
            certificate=certificate,
            bound=_number(claim["bound"]),
            optimum=_number(claim.get("optimum", claim["bound"])),
            distribution=entries and Distribution(map(_number, entries)),
        )

    def _arguments(self) -> tuple[object, ...]:
        return (self.certificate,)

    def __reduce__(self) -> tuple[object, ...]:
        return copyreg.__newobj__, (Bound,), self.certificate  # type: ignore[attr-defined]

    def __setstate__(self, certificate: Certificate) -> None:
        self._read(certificate)

    def __repr__(self) -> str:
        return f"<Bound {source(self.bound)}, optimum {source(self.optimum)}>"

    def __str__(self) -> str:
        verdict = self.certificate.check()
        return str(verdict).removeprefix("valid: ")

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def _checked_already(certificate: Certificate) -> Bound:
    bound = object.__new__(Bound)
    bound._read(certificate)
    return bound


class BoundProblem:
    """A question whose arguments are read and whose size is allowed. It can be pickled.

    ``question`` has the ``kind`` and ``problem`` of the certificate.
    """

    question: dict[str, Any]

    @abstractmethod
    def _answer(self) -> tuple[dict[str, object], dict[str, object]]:
        """Return the ``claim`` and the ``proof``."""

    def solve(self) -> Bound:
        return _checked_already(issue(self.question, *self._answer()))
