"""Every public name of orthogrid, each imported when it is first used.

They come from `operators`, `discrete`, `discrete.continuous`, `discrete.coding` and `probability`.

>>> import orthogrid
>>> orthogrid.Moran([1, 2], 10).spectral_gap
3.0
"""

import importlib
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from discrete import *  # noqa: F403
    from discrete.coding import *  # noqa: F403
    from discrete.continuous import *  # noqa: F403
    from operators import *  # noqa: F403
    from probability import *  # noqa: F403

_PACKAGES = ("operators", "discrete", "discrete.continuous", "discrete.coding", "probability")


def _require_ours(name: str) -> None:
    """Name a user's file that Python would import in place of one of our packages."""
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    found, ours = spec and spec.origin, Path(__file__).resolve().parents[1] / name / "__init__.py"
    if not found or Path(found).resolve() != ours:
        places = [found] if found else list((spec and spec.submodule_search_locations) or [name])
        raise ImportError(
            f"{places[0]} shadows orthogrid's package {name}: rename it, or run from another folder"
        )


for _name in ("operators", "discrete", "probability"):
    _require_ours(_name)


def _homes() -> dict[str, str]:
    return {name: p for p in _PACKAGES for name in importlib.import_module(p).__all__}


def __getattr__(name: str) -> object:
    if name == "__all__":
        return sorted(_homes())
    if name.startswith("_") or name not in (homes := _homes()):
        raise AttributeError(f"module 'orthogrid' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(homes[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *_homes()})
