"""Ball arithmetic at a chosen precision, safe to use from several threads."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import flint

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit the lock held by another thread
    os.register_at_fork(
        before=_lock.acquire,
        after_in_parent=_lock.release,
        after_in_child=_lock._at_fork_reinit,  # type: ignore[attr-defined]  # noqa: SLF001
    )


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Run ``flint.arb`` arithmetic with this many bits.

    python-flint keeps one precision for the whole process, so the block holds a lock.
    """
    with _lock:
        before, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield
        finally:
            flint.ctx.prec = before
