"""Writing a file so that a failure loses nothing."""

import os
import secrets
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

_drafts: dict[Path, int] = {}
"""The unfinished files, each with the process that writes it."""


def _descriptor(path: Path) -> int | None:
    """Return the open file that a name such as ``/dev/stdout`` or ``/dev/fd/3`` stands for."""
    for _ in range(40):
        if path.name.isdigit() and path.parent.resolve() == Path("/dev/fd").resolve():
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _terminate(number: int, frame: object) -> None:
    for draft, process in list(_drafts.items()):
        if process == os.getpid():
            draft.unlink(missing_ok=True)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


@contextmanager
def _unfinished(draft: Path) -> Iterator[None]:
    """Remove a draft if the block fails, or if the process is told to end meanwhile."""
    can_listen = threading.current_thread() is threading.main_thread()
    known = (getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP") if can_listen)
    signals = [number for number in known if number and signal.getsignal(number) == signal.SIG_DFL]
    _drafts[draft] = os.getpid()
    for number in signals:
        signal.signal(number, _terminate)
    try:
        yield
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    finally:
        del _drafts[draft]
        for number in signals:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def replacing(path: str | os.PathLike[str], binary: bool = False) -> Iterator[IO[Any]]:
    """Open a new file that takes the place of ``path`` only when the block ends without error.

    Text is UTF-8 and line ends are left alone. A link is followed. A device, a pipe or a stream
    such as ``/dev/stdout`` is written to directly. If the finished file cannot be put in place, it
    is kept, and the error names it.
    """
    text: dict[str, Any] = {} if binary else {"encoding": "utf-8", "newline": ""}
    kind, descriptor = "b" if binary else "", _descriptor(Path(path))
    if descriptor is not None or (Path(path).exists() and not Path(path).is_file()):
        sys.stdout.flush()
        with open(path if descriptor is None else os.dup(descriptor), "w" + kind, **text) as stream:
            yield stream
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        with _unfinished(draft), open(draft, "x" + kind, **text) as stream:
            yield stream
    except OSError as error:
        if error.filename == str(draft):
            error.filename = os.fspath(path)
        raise
    with suppress(OSError):  # there is no earlier file, or the file system has no modes
        shutil.copymode(target, draft)
    try:
        draft.replace(target)
    except OSError as error:
        reason = f"{error.strerror or error}; the finished file is kept as {draft}"
        raise OSError(error.errno, reason, os.fspath(path)) from None
