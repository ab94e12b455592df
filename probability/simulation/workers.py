"""Spreading chunks of paths over threads or an executor, and stopping them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack
from itertools import islice
from typing import TypeAlias

EXECUTOR_CHUNKS = 256
"""Chunks that wait in a caller's executor at one time."""

Progress: TypeAlias = Callable[[int, int], object]


class Stop(threading.Event):
    """Tells running chunks to give up. A copy in another process is never set."""

    def check(self) -> None:
        if self.is_set():
            raise CancelledError

    def __reduce__(self) -> tuple[object, ...]:
        return Stop, ()


def spread(
    work: Callable[[range, Stop], object],
    paths: int,
    size: int,
    executor: Executor | None,
    collect: Callable[[range, object], None],
) -> None:
    """Call ``collect(chunk, work(chunk, stop))`` for chunks of ``size`` paths, as they finish.

    An error or Ctrl-C cancels the chunks that wait, and stops those that run in this process.
    """
    if executor is None and paths <= size:
        return collect(range(paths), work(range(paths), Stop()))
    chunks: Iterator[range] = (range(k, min(k + size, paths)) for k in range(0, paths, size))
    stop, window = Stop(), EXECUTOR_CHUNKS
    running: dict[Future[object], range] = {}
    with ExitStack() as stack:
        if executor is None:
            from discrete.compiled.jit import thread_count

            executor = stack.enter_context(ThreadPoolExecutor(thread_count()))
            window = 2 * thread_count()
        try:
            while True:
                for chunk in islice(chunks, window - len(running)):
                    running[executor.submit(work, chunk, stop)] = chunk
                if not running:
                    return None
                for future in wait(running, 0.2, FIRST_COMPLETED).done:
                    collect(running.pop(future), future.result())
        finally:
            stop.set()
            for future in running:
                future.cancel()
