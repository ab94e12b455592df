"""Telling the caller that a result is an estimate, or has a large error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LARGE_ERROR = 1e-8
"""An error bound above this is worth a warning."""


class AccuracyWarning(UserWarning):
    """A result is an estimate with no proved bound, or its bound is large.

    ``warnings.simplefilter("error", AccuracyWarning)`` accepts only what is bounded.
    """


_collected: ContextVar[dict[str, None] | None] = ContextVar("collected", default=None)


@contextmanager
def collected() -> Iterator[dict[str, None]]:
    """Keep this thread's messages as the keys of a dict, and issue none of them."""
    messages: dict[str, None] = {}
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` at the line that called into this package."""
    if (messages := _collected.get()) is not None:
        messages[message] = None
        return
    frame, level = sys._getframe(), 1  # noqa: SLF001
    while frame.f_back and frame.f_globals["__name__"].startswith(("probability.", "functools")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


def report(what: str, error: float, is_estimate: bool) -> None:
    """Warn if ``what`` is an estimate, or if its error is large."""
    if is_estimate:
        warn(
            f"{what} is an estimate: it has settled as far as the search went, but no bound "
            "covers the rest"
        )
    elif error > LARGE_ERROR:
        warn(f"{what} has an error of up to {error:.2g}")
