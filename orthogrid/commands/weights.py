"""``orthogrid weights``: the orthogonal polynomials of points and weights in a file."""

from __future__ import annotations

import enum
import re
from typing import TYPE_CHECKING, Annotated

import typer

from operators.files import Table, read_table
from orthogrid.commands.families import MaxDegree
from orthogrid.file_options import DecimalOption, SeparatorOption, SheetOption
from orthogrid.limits import MAX_ROWS
from orthogrid.output import Format, FormatOption, OutputOption, progress
from orthogrid.places import require_places
from orthogrid.tabulation import tabulate

if TYPE_CHECKING:
    import numpy as np

    from discrete.constructions.from_weights import FromWeights

_WEIGHT = re.compile(r"(w|(weight|count)s?|mass(es)?|(frequenc|probabilit)(y|ies))( ?[(\[].*)?")
_COORDINATE = re.compile(r"([xyz]|x_?[0-9]+)( ?[(\[].*)?")
_ROW_NUMBER = re.compile(r"|#|id|index|row|unnamed: 0")

_FAR = 1e4
"""Points this many spreads from the origin would lose printed digits by being rounded."""


class WeightsColumn(enum.StrEnum):
    norms = "norms"
    polynomials = "polynomials"
    values = "values"
    orthonormal = "orthonormal"
    weights = "weights"


def register(app: typer.Typer) -> None:
    app.command()(weights)


def _titled(table: Table, pattern: re.Pattern[str]) -> list[int]:
    """Return the columns whose names match."""
    titles = [*table.header, *[""] * table.width][: table.width] if table.header else []
    return [k for k, title in enumerate(titles) if pattern.fullmatch(title.casefold())]


def _data_columns(table: Table) -> list[int]:
    """Return the columns that hold numbers or are named as if they did, but no row numbers."""
    columns = {*table.value_columns(), *_titled(table, _COORDINATE)}
    counting = [[str(k + first) for k in range(len(table.rows))] for first in (0, 1)]
    return sorted(columns - {k for k in _titled(table, _ROW_NUMBER) if table.text(k) in counting})


def _place(title: str) -> tuple[str, int]:
    """Order x before y, and x2 before x10."""
    number = re.match(r"x_?([0-9]+)", title.casefold())
    return title[0].casefold(), int(number[1]) if number else 0


def _columns(table: Table, points: str | None, weight: str | None) -> tuple[list[int], int | None]:
    """Return the columns of the coordinates, and that of the weights. A doubt is an error."""
    if not table.value_columns():
        raise ValueError(f"{table.name} has no column of numbers")
    axes = _data_columns(table) if points is None else list(map(table.column, points.split(",")))
    named = [k for k in _titled(table, _WEIGHT) if points is None or k not in axes]
    if weight is not None:
        mass = None if weight.casefold() == "none" else table.column(weight)
    elif len(named) == 1:
        mass = named[0]
    elif not named and (
        len(columns := set(_data_columns(table))) < 2
        or columns <= set(_titled(table, _COORDINATE) if points is None else axes)
    ):
        mass = None
    else:
        raise ValueError(
            f"{table.name}: which column holds the weights? Give --weight with its name or "
            "number, or --weight none for equal weights"
        )
    if points is None:
        axes = [k for k in axes if k != mass]
        if set(axes) <= set(_titled(table, _COORDINATE)):
            axes.sort(key=lambda k: _place(table.title(k)))
    if not axes:
        raise ValueError(f"{table.name} has no column of coordinates: name them with --points")
    if len({*axes, mass}) <= len(axes):
        raise ValueError("--points and --weight must name each column only once")
    return axes, mass


def _coordinates(table: Table, axes: list[int], exact: bool) -> np.ndarray:
    """Read ``(m, d)`` points: as floats, unless they are wanted exactly or floats blur them."""
    import numpy as np

    rows = list(zip(*map(table.numbers, axes), strict=True))
    for row, point in zip(table.rows, rows, strict=True):
        if max(map(abs, point)) > 10**300:
            raise table.error(row, "a coordinate is past 1e300")
    floats = (given := np.array(rows, dtype=object)).astype(float)
    spread = np.ptp(floats, axis=0)
    far = (spread > 0) & (np.abs(floats).max(axis=0) > _FAR * spread)
    return (
        given if exact or far.any() or len(np.unique(floats, axis=0)) < len(set(rows)) else floats
    )


def _family(table: Table, axes: list[int], mass: int | None, exact: bool) -> FromWeights:
    from discrete import FromWeights

    masses = None
    if mass is not None:
        masses = table.numbers(mass)
        for row, value in zip(table.rows, masses, strict=True):
            if value < 0:
                raise table.error(row, "is a negative weight", mass)
    return FromWeights(_coordinates(table, axes, exact), masses)


def _same_columns(other: Table, table: Table, axes: list[int]) -> list[int]:
    """Find the coordinates of ``table`` in another file: by name if both have names."""
    if table.header and other.header:
        return [other.column(table.title(k)) for k in axes]
    if len(found := _data_columns(other)) != len(axes):
        raise ValueError(
            f"{other.name} must have one column for each of the {len(axes)} coordinates, "
            f"got {len(found)}"
        )
    return found


def weights(
    file: Annotated[
        str, typer.Argument(help="A table with a row for each point, or - for standard input.")
    ],
    what: Annotated[WeightsColumn, typer.Option(help="What to tabulate.")] = WeightsColumn.norms,
    max_degree: MaxDegree = None,
    exact: Annotated[bool, typer.Option("--exact", help="Fractions, not floats.")] = False,
    points: Annotated[
        str | None, typer.Option(help="The columns of coordinates, with commas.")
    ] = None,
    weight: Annotated[
        str | None, typer.Option(help="The column of weights: a name, a number, or none.")
    ] = None,
    at: Annotated[str | None, typer.Option(help="A file of other points to evaluate at.")] = None,
    decimal: DecimalOption = None,
    separator: SeparatorOption = None,
    sheet: SheetOption = None,
    format: FormatOption = Format.table,
    output: OutputOption = None,
) -> None:
    """Find the orthogonal polynomials of the points and weights in a file.

    Example: orthogrid weights points.csv --what polynomials --max-degree 2
    """
    import numpy as np

    from operators.core.inputs import as_exact_array
    from operators.core.rational import to_sympy_array
    from operators.limits import require_size

    if at is not None and what in (WeightsColumn.norms, WeightsColumn.polynomials):
        raise ValueError(f"--at has no effect on {what}: add --what values or orthonormal")
    require_places([output], [file, at])
    exact = exact or what is WeightsColumn.polynomials
    table = read_table(file, decimal=decimal, separator=separator, sheet=sheet)
    axes, mass = _columns(table, points, weight)
    family = _family(table, axes, mass, exact)
    x = family.points
    if at is not None:
        other = read_table(at, decimal=decimal, separator=separator)
        x = _coordinates(other, _same_columns(other, table, axes), exact or x.dtype == object)
        x = to_sympy_array(as_exact_array("x", x)) if exact else x
    shown = x.astype(float) if x.dtype == object and not exact else x
    read = [table.title(k) for k in axes]
    source = ", ".join(f"{a} = column {b}" for a, b in zip(family.variables, read, strict=True))
    masses = "equal weights" if mass is None else f"weights = column {table.title(mass)}"
    title = f"{family} ({source}, {masses}): {what}"
    with progress("Orthogonalising"):
        if what is WeightsColumn.weights:
            keys = {"x": shown}
            found = {"weight": np.ravel(family.weight(x, exact))}
        elif what is WeightsColumn.norms or what is WeightsColumn.polynomials:
            nu = family.indices(max_degree)
            keys = {"nu": nu}
            found = {"norm_squared": np.ravel(family.norm_squared(nu, exact))}
            if what is WeightsColumn.polynomials:
                found["polynomial"] = np.array([str(family.polynomial(n).as_expr()) for n in nu])
        else:
            nu = family.indices(max_degree)
            require_size(len(nu) * len(x), MAX_ROWS, "values", "pass a lower --max-degree")
            evaluate = family if what is WeightsColumn.values else family.orthonormal
            found = {"value": np.reshape(evaluate(nu[:, None], x, exact), (len(nu), len(x)))}
            keys = {"nu": nu, "x": shown}
    tabulate(format, output, title, {"columns": read}, keys, found)
