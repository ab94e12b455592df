"""Solving many problems: on several cores or an executor, keeping each result as it comes."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
import types
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from discrete.coding.bounds.delsarte import CodeProblem
from discrete.coding.bounds.results import Bound, BoundProblem
from discrete.coding.certificates.certificate import Certificate
from discrete.coding.certificates.checker import digest
from discrete.coding.limits import MAX_TABLE_ROWS
from discrete.coding.rationals import sequence
from discrete.coding.schemes.classical import HammingScheme, JohnsonScheme
from operators.core.inputs import as_integer, require_progress
from operators.core.types import Numbers
from operators.limits import require_size

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

ALONE_SECONDS = 0.3
"""A table starts in this process, so that a small one never waits for others to start."""

Key = TypeVar("Key")


def certificate_name(problem: BoundProblem) -> str:
    """Return a file name such as ``code-hamming-n24-q2-d8-1a2b3c4d.json``: one for each problem."""
    kind, posed = problem.question["kind"], problem.question["problem"]
    named = {**posed.get("scheme", {}), **posed}
    numbers = [f"{k}{named[k]}" for k in ("n", "w", "k", "q", "d", "strength") if k in named]
    parts = [kind, named.get("type"), *numbers, digest(problem.question)[:8]]
    return "-".join(filter(None, parts)) + ".json"


def _saved(path: Path, problem: BoundProblem) -> Bound | None:
    """Return the bound in a file if it answers this problem and passes its check."""
    if not path.exists():
        return None
    try:
        certificate = Certificate.load(path)
        if problem.question.items() <= certificate.to_dict().items():
            return Bound(certificate)
        reason = "it answers another problem"
    except ValueError as error:
        reason = str(error)
    raise ValueError(f"{path} cannot be reused: {reason}. Remove it to compute it again")


def _follow_parent(reader: Connection, writer: Connection) -> None:
    """Make a worker leave Ctrl-C to its parent, and end when the parent lets go or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    writer.close()

    def wait() -> None:
        with contextlib.suppress(EOFError, OSError):
            reader.recv()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


@contextlib.contextmanager
def _processes(workers: int) -> Iterator[Executor]:
    """Yield a pool whose workers stop at once if the block is left early."""
    workers = min(workers, 61) if sys.platform == "win32" else workers  # its limit on handles
    reader, writer = multiprocessing.Pipe(duplex=False)
    with reader, writer, contextlib.ExitStack() as stack:
        pool = ProcessPoolExecutor(workers, initializer=_follow_parent, initargs=(reader, writer))
        stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        yield pool
        pool.shutdown()


@contextlib.contextmanager
def _without_main() -> Iterator[None]:
    """Hide the caller's script from workers that are spawned, which would run it again."""
    main = sys.modules["__main__"]
    if multiprocessing.get_start_method() != "fork":
        sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _solved(
    problems: Mapping[Key, BoundProblem], executor: Executor | None, workers: int
) -> Iterator[tuple[Key, Bound]]:
    waiting, start = deque(problems), time.monotonic()
    while waiting and executor is None:
        if min(workers, len(waiting)) > 1 and time.monotonic() - start >= ALONE_SECONDS:
            break
        key = waiting.popleft()
        yield key, problems[key].solve()
    if not waiting:
        return
    with contextlib.ExitStack() as stack:
        pool = executor or stack.enter_context(_processes(min(workers, len(waiting))))
        futures = {}
        with contextlib.nullcontext() if pool is executor else _without_main():
            for key in waiting:
                futures[future := pool.submit(BoundProblem.solve, problems[key])] = key
                if pool is executor:
                    stack.callback(future.cancel)
        for future in as_completed(futures):
            yield futures[future], future.result()


def solve_all(
    problems: Mapping[Key, BoundProblem],
    executor: Executor | None = None,
    workers: int | None = 1,
    directory: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[tuple[Key, Bound]]:
    """Check the arguments now, and return an iterator over the bounds as they are finished."""
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, got {executor!r}: for Dask pass "
            "client.get_executor()"
        )
    require_progress(progress)
    workers = _cores() if workers is None else as_integer("workers", workers, 1, 1024)
    paths = {}
    if directory is not None:
        Path(directory).mkdir(parents=True, exist_ok=True)
        paths = {key: Path(directory, certificate_name(p)) for key, p in problems.items()}

    def results() -> Iterator[tuple[Key, Bound]]:
        rest = dict(problems)
        for key, path in paths.items():
            if bound := _saved(path, problems[key]):
                del rest[key]
                yield key, bound
        for key, bound in _solved(rest, executor, workers):
            if paths:
                bound.certificate.save(paths[key])
            yield key, bound

    def counted() -> Iterator[tuple[Key, Bound]]:
        for done, row in enumerate(results(), 1):
            yield row
            if progress:
                progress(done, len(problems))

    return counted()


def bound_table(
    n: Numbers,
    d: Numbers,
    q: int = 2,
    *,
    w: int | None = None,
    allowed: Numbers | None = None,
    forbidden: Numbers = (),
    dual_distance: int = 1,
    constraints: Numbers = (),
    executor: Executor | None = None,
    workers: int | None = 1,
    directory: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[tuple[tuple[int, int], Bound]]:
    """Yield ``((n, d), bound)`` for each length in ``n`` and distance in ``d``, as each is done.

    The scheme is ``HammingScheme(n, q)``, or ``JohnsonScheme(n, w)``; the restrictions are those of
    `delsarte_bound`. The work goes to ``executor``, or to ``workers`` processes (None for every
    core). Each certificate is saved in ``directory`` at once, and one that is there already is
    checked and reused, so an interrupted table resumes. ``progress(done, total)`` follows each row.

    >>> {key: found.bound for key, found in bound_table(range(7, 9), [3, 4])}
    {(7, 3): 16, (7, 4): 8, (8, 3): 25, (8, 4): 16}
    """
    lengths = [as_integer("each of n", x) for x in sequence("n", n)]
    distances = [as_integer("each of d", x, 1) for x in sequence("d", d)]
    require_size(len(lengths) * len(distances), MAX_TABLE_ROWS, "rows", "make several tables")
    if w is not None and as_integer("q", q, 2) != 2:
        raise ValueError(f"q must be 2 for codes of constant weight w, got {q}")
    given = allowed, forbidden, dual_distance, constraints
    options: list[Any] = [
        sequence("a restriction", v) if isinstance(v, Iterator) else v for v in given
    ]
    schemes = {x: HammingScheme(x, q) if w is None else JohnsonScheme(x, w) for x in lengths}
    problems = {(x, y): CodeProblem(schemes[x], y, *options) for x in schemes for y in distances}
    return solve_all(problems, executor, workers, directory, progress)
