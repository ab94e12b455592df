"""A disk cache for kernels that follows all their sources, and whose failure stops nothing.

Numba watches only the file of a kernel, and pip leaves its cache behind in an upgrade. So the
stamp here is a digest of that file and of every file of ours that it imports, however indirectly.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from numba.core import caching

_IMPORT = re.compile(rb"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


@cache
def source_digest(module: str) -> str:
    """Return a digest of a module and of the modules beside it that it leads to."""
    root = Path(str(sys.modules[module].__file__)).parents[module.count(".")]
    names, digest = [module], hashlib.sha256()
    for name in names:
        if name.partition(".")[0] not in ("operators", "discrete", "probability"):
            continue
        path = root.joinpath(*name.split("."))
        for source in filter(Path.is_file, (path.with_suffix(".py"), path / "__init__.py")):
            digest.update(text := source.read_bytes())
            for package, members, plain in _IMPORT.findall(text):
                found = [package + b"." + member for member in re.findall(rb"\w+", members)]
                names += sorted({n.decode() for n in (package or plain, *found)} - set(names))
    return digest.hexdigest()


class _Files(caching.IndexDataCacheFile):
    """Keeps a checksum with the machine code, which would crash the process if it were damaged."""

    def _save_data(self, name: str, data: object) -> None:
        packed = self._dump(data)
        super()._save_data(name, (hashlib.sha256(packed).digest(), packed))

    def _load_data(self, name: str) -> object:
        checksum, packed = super()._load_data(name)
        if hashlib.sha256(packed).digest() != checksum:
            raise OSError(f"{name} is damaged")
        return caching.pickle.loads(packed)


class KernelCache(caching.FunctionCache):
    """What cannot be loaded is compiled again, and what cannot be saved is used all the same."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        stamp = source_digest(function.__module__)
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)
