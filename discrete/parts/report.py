"""What `verify` returns."""

from __future__ import annotations

import html
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from operators.checking.display import MARKS, html_table, mark, shortened
from operators.loading.exports import reduce_publicly


@dataclass(frozen=True)
class Check:
    """One row of a `Report`.

    ``passed`` is None for a check that could not be made. ``coverage`` says what was covered,
    or why nothing was. A failure has a ``counterexample`` such as
    ``{"nu": (1, 0), "x": (2, 1), "found": "3/4", "expected": "0"}``.

    >>> from discrete import Hahn, verify
    >>> verify(Hahn(0, 0, 3))["completeness"].detail
    'as many polynomials as points: 4'
    """

    name: str
    passed: bool | None
    coverage: str
    counterexample: dict[str, object] | None = None

    __reduce_ex__ = reduce_publicly

    @property
    def status(self) -> str:
        """``"passed"``, ``"failed"`` or ``"skipped"``."""
        return {True: "passed", False: "failed", None: "skipped"}[self.passed]

    @property
    def detail(self) -> str:
        """The counterexample if there is one, and else the coverage."""
        if self.counterexample is None:
            return self.coverage
        return ", ".join(f"{key} = {value}" for key, value in self.counterexample.items())


Plan: TypeAlias = dict[str, Callable[[], Check]]
"""Checks that are yet to be made, by name."""


@dataclass(frozen=True, repr=False)
class Report:
    """The checks of one family. It is true if none failed, and ``report[name]`` is one of them.

    >>> from discrete import Charlier, verify
    >>> report = verify(Charlier(2), max_degree=3)
    >>> bool(report), report["norms"].status
    (True, 'passed')
    """

    subject: str
    checks: tuple[Check, ...]

    __reduce_ex__ = reduce_publicly

    @property
    def failures(self) -> tuple[Check, ...]:
        """The checks that failed."""
        return tuple(check for check in self.checks if check.passed is False)

    def __bool__(self) -> bool:
        return not self.failures

    def __iter__(self) -> Iterator[Check]:
        return iter(self.checks)

    def __len__(self) -> int:
        return len(self.checks)

    def __getitem__(self, name: str) -> Check:
        for check in self.checks:
            if check.name == name:
                return check
        raise KeyError(f"no check is named {name!r}: there are {[c.name for c in self.checks]}")

    def __repr__(self) -> str:
        width = max(len(check.name) for check in self.checks)
        rows = (f"{c.name:{width}}  {c.status:7}  {c.detail}" for c in self.checks)
        return "\n".join([self.subject, *rows])

    def _repr_html_(self) -> str:
        counts = Counter(check.status for check in self.checks)
        summary = ", ".join(f"{counts[status]} {status}" for status in MARKS if counts[status])
        rows = [[html.escape(c.name), mark(c.status), html.escape(c.detail)] for c in self.checks]
        caption = f"<code>{html.escape(self.subject)}</code>: {summary}"
        return html_table(caption, rows, header=["check", "status", "detail"])


def outcome(name: str, coverage: str, faults: Iterator[dict[str, object]]) -> Check:
    """Return a check that fails with the first of ``faults``, if there is one."""
    first = next(faults, None)
    return Check(name, first is None, coverage, first)


def fault(found: object, expected: object, **where: str | int | Iterable[int]) -> dict[str, object]:
    """Write a counterexample, with degrees and points as tuples of ints."""
    places = {k: v if isinstance(v, str | int) else tuple(map(int, v)) for k, v in where.items()}
    return {**places, "found": shortened(found), "expected": shortened(expected)}
