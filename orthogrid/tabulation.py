"""Printing what a family has for each degree, each point, or each pair of them."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from orthogrid.output import Format, emit

if TYPE_CHECKING:
    import numpy as np


def _names(letter: str, dim: int) -> list[str]:
    return [letter] if dim == 1 else [f"{letter}{i + 1}" for i in range(dim)]


def tabulate(
    format: Format,
    output: Path | None,
    title: str,
    about: Mapping[str, object],
    keys: Mapping[str, np.ndarray],
    found: Mapping[str, np.ndarray],
) -> None:
    """Write the arrays ``found``, which have an axis for each of the ``(m, d)`` arrays ``keys``.

    The keys are ``nu``, ``x`` or both. JSON holds ``about`` and all the arrays, under the names
    that the CSV columns have. People get a row for each point and a column for each degree.
    """
    import numpy as np

    from operators.lattices import point_text

    if format is Format.table and len(keys) == 2:
        nu, x, (values,) = keys["nu"], keys["x"], found.values()
        header = _names("x", x.shape[1]) + [f"nu={point_text(degree)}" for degree in nu]
        lines = ([*p, *v] for p, v in zip(x.tolist(), values.T, strict=True))
        return emit(format, output, header, lines, title)
    header = [name for letter, key in keys.items() for name in _names(letter, key.shape[1])]
    places = np.indices([len(key) for key in keys.values()]).reshape(len(keys), -1)
    columns = [c for key, k in zip(keys.values(), places, strict=True) for c in key[k].T.tolist()]
    columns += [column.ravel().tolist() for column in found.values()]
    rows = zip(*columns, strict=True)
    return emit(format, output, [*header, *found], rows, title, {**about, **keys, **found})
