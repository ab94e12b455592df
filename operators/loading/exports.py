"""A package's public names: listed once, imported on first use, and named in pickles."""

import ast
import importlib
import pkgutil
import sys
from collections.abc import Callable
from typing import SupportsIndex, cast

_homes: dict[str, dict[str, str]] = {}
"""For each package, the module of each public name."""


def lazily(package: str) -> tuple[Callable[[str], object], Callable[[], list[str]], list[str]]:
    """Return ``__getattr__``, ``__dir__`` and ``__all__`` for a package.

    Its public names are those that it imports under ``if TYPE_CHECKING``.
    """
    module = sys.modules[package]
    source = module.__spec__.loader.get_source(package)  # type: ignore[union-attr]
    blocks = (node.body for node in ast.parse(source).body if isinstance(node, ast.If))
    imports = [node for block in blocks for node in block if isinstance(node, ast.ImportFrom)]
    homes = _homes[package] = {a.name: str(node.module) for node in imports for a in node.names}

    def find(name: str) -> object:
        if name in homes:
            setattr(module, name, value := getattr(importlib.import_module(homes[name]), name))
            return value
        if not name.startswith("_") and any(
            m.name == name for m in pkgutil.iter_modules(module.__path__)
        ):
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: sorted({*vars(module), *homes}), sorted(homes)


class _Public:
    """Stands for a class in a pickle, as a name that every later release keeps."""

    def __init__(self, path: str) -> None:
        self.path = path

    def __call__(self, *arguments: object) -> object:
        real = (pkgutil.resolve_name(a.path) if isinstance(a, _Public) else a for a in arguments)
        return pkgutil.resolve_name(self.path)(*real)

    def __deepcopy__(self, memo: object) -> "_Public":
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return pkgutil.resolve_name, (self.path,)


def _path(kind: object) -> str | None:
    """Return ``package:name`` if a class, or a method of one, is public."""
    name, module = getattr(kind, "__qualname__", ""), getattr(kind, "__module__", "")
    for package, homes in _homes.items():
        if f"{module}.".startswith(f"{homes.get(name.partition('.')[0])}."):
            return f"{package}:{name}"
    return None


def _public(kind: object) -> object:
    return _Public(path) if (path := _path(kind)) else kind


def reduce_publicly(self: object, protocol: SupportsIndex) -> tuple[object, ...]:
    """A ``__reduce_ex__`` that names the object's class by its public path."""
    reduced = cast("tuple[object, tuple[object, ...]]", object.__reduce_ex__(self, 2))
    (build, arguments), rest = reduced[:2], reduced[2:]
    if getattr(build, "__name__", "") == "__newobj__" and (path := _path(arguments[0])):
        return _Public(f"{path}.__new__"), (_Public(path), *arguments[1:]), *rest
    build, *given = (_public(a) if callable(a) else a for a in (build, *arguments))
    return build, tuple(given), *rest
