"""``orthogrid bound``."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from operators.files import Table, read_table
from orthogrid.commands.coding.cases import Cases, whole_numbers
from orthogrid.commands.coding.saving import keep_rows
from orthogrid.file_options import DecimalOption, SeparatorOption, SheetOption
from orthogrid.options import flag
from orthogrid.output import Format, FormatOption, OutputOption, emit
from orthogrid.places import require_places

if TYPE_CHECKING:
    from typer.models import OptionInfo

_TITLES = {
    "code": "Upper bound on the number of words",
    "dimension": "Upper bound on the dimension (the columns after it count words)",
    "design": "Lower bound on the number of rows or blocks",
    "quantum": "Upper bound on the distance of a quantum code",
}
_CODE_OPTIONS = {"allowed", "forbidden", "dual_distance", "constraint", "compare", "d"}
_OPTIONS = {
    "code": _CODE_OPTIONS,
    "dimension": _CODE_OPTIONS | {"linear", "base"},
    "design": {"strength"},
    "quantum": {"pure"},
}


def _text(help: str) -> OptionInfo:
    return typer.Option(help=help, metavar="RANGE", show_default=False)


def bound(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCHEME] --PARAMETER RANGE ...", help="See above.", show_default=False
        ),
    ] = None,
    d: Annotated[str | None, _text("The least distance between two words.")] = None,
    allowed: Annotated[str | None, _text("The only distances that may occur.")] = None,
    forbidden: Annotated[str | None, _text("Distances that may not occur.")] = None,
    dual_distance: Annotated[int | None, typer.Option(help="The least dual distance.")] = None,
    constraint: Annotated[
        list[str] | None,
        typer.Option(help="Such as 'A10 + 4*A12 <= 4'. It may be repeated.", metavar="TEXT"),
    ] = None,
    linear: Annotated[
        bool, typer.Option("--linear", help="Bound a linear code's dimension.")
    ] = False,
    base: Annotated[
        int | None, typer.Option(help="Bound the dimension k of an additive code of base^k words.")
    ] = None,
    strength: Annotated[str | None, _text("Bound designs of this strength from below.")] = None,
    pure: Annotated[bool, typer.Option("--pure", help="Only pure quantum codes.")] = False,
    compare: Annotated[bool, typer.Option("--compare", help="Add the classical bounds.")] = False,
    file: Annotated[
        str | None,
        typer.Option(help="A table of cases, with columns such as n, d, q.", metavar="FILE"),
    ] = None,
    certificate: Annotated[Path | None, typer.Option(help="Save the proof of one bound.")] = None,
    certificates: Annotated[
        Path | None, typer.Option(help="Save each proof in this folder, and reuse those in it.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Processes for a table. The default is every core.")
    ] = None,
    decimal: DecimalOption = None,
    separator: SeparatorOption = None,
    sheet: SheetOption = None,
    format: FormatOption = Format.table,
    output: OutputOption = None,
) -> None:
    """Compute exact linear-programming bounds on codes, with certificates.

    \b
    SCHEME is one of these, and several make a product:
      hamming --n N [--q 2]     the default
      johnson --n N --w W       constant weight; the default if --w is given
      lee --n N [--q 4]
      matrix --Q FILE           a second eigenmatrix
      quantum --n N --k K [--q 2]

    A RANGE is a number, a list such as 4,6,8, or FIRST:LAST or FIRST:LAST:STEP.
    Several values give a table.

    Example: orthogrid bound --n 24 --d 8 --certificate golay.json
    """
    from discrete.coding.bounds.tables import solve_all

    def read(path: str) -> Table:
        require_places([output, certificate], [path])
        return read_table(path, decimal=decimal, separator=separator, sheet=sheet)

    require_places([output, certificate])
    table = None if file is None else read(file)
    cases = Cases(words or [], {"d": d, "strength": strength}, table, read)
    chosen = {
        "allowed": None if allowed is None else whole_numbers("--allowed", allowed),
        "forbidden": None if forbidden is None else whole_numbers("--forbidden", forbidden),
        "dual_distance": dual_distance,
        "constraint": constraint or None,
        "base": base,
        "linear": linear or None,
        "pure": pure or None,
        "compare": compare or None,
    }
    options = {key: value for key, value in chosen.items() if value is not None}
    kind = _kind(cases, options)
    if certificate and len(cases.rows) > 1:
        raise ValueError(
            "--certificate is for one bound: give a table a folder with --certificates"
        )
    problems, beside = _pose(kind, cases, options)
    header = [*cases.header, "bound", *["optimum"] * (kind != "quantum"), *beside[0]]
    title = _TITLES[kind] + "".join(f"\nassuming that {text}" for text in constraint or ())
    rows: dict[int, list[Any]] = {}

    def finished(advance: Callable[[int, int], None]) -> Iterator[None]:
        for i, found in solve_all(problems, None, workers, certificates, advance):
            if certificate:
                found.certificate.save(certificate)
            limit = "none" if found.bound is None and format is Format.table else found.bound
            optimum = [found.optimum] * (kind != "quantum")
            rows[i] = [*cases.rows[i].values(), limit, *optimum, *beside[i].values()]
            yield

    def write(path: Path | None) -> None:
        emit(format, path, header, [rows[i] for i in sorted(rows)], title)

    keep_rows(finished, write, output, len(problems))


def _kind(cases: Cases, options: Mapping[str, object]) -> str:
    """Return the kind of bound that the options ask for, and refuse those that do not fit it."""
    named = [*options, *(key for key in cases.header if key in ("d", "strength"))]
    kind = "dimension" if {"linear", "base"} & set(named) else "code"
    kind = "quantum" if cases.is_quantum else "design" if "strength" in named else kind
    if stray := [key for key in named if key not in _OPTIONS[kind]]:
        raise ValueError(f"{flag(stray[0])} does not apply to a {kind} bound")
    limits = {"d", "allowed", "forbidden", "dual_distance", "constraint"}
    if kind in ("code", "dimension") and not limits & set(named):
        raise ValueError("--d is missing, as in: orthogrid bound --n 24 --d 8")
    return kind


def _pose(kind: str, cases: Cases, options: dict[str, Any]) -> tuple[dict[int, Any], list[Any]]:
    """Return each row's problem, and the columns that go beside its bound."""
    from discrete.coding import classical_bounds
    from discrete.coding.bounds.delsarte import CodeProblem, DesignProblem, DimensionProblem
    from discrete.coding.bounds.quantum import QuantumProblem

    passed = {k: v for k, v in options.items() if k not in ("linear", "compare", "constraint")}
    constraints = options.get("constraint", [])
    problems: dict[int, Any] = {}
    beside: list[object] = []
    for i, row in enumerate(cases.rows):
        try:
            subject, d = cases.subject(row), row.get("d", 1)
            if kind == "quantum":
                problems[i] = QuantumProblem(**subject, **passed)
            elif kind == "design":
                problems[i] = DesignProblem(subject, row["strength"])
            else:
                posed = CodeProblem if kind == "code" else DimensionProblem
                problems[i] = posed(subject, d, constraints=constraints, **passed)
            beside.append(classical_bounds(subject, d) if "compare" in options else {})
        except ValueError as error:
            case = ", ".join(f"{key} = {value}" for key, value in row.items())
            raise ValueError(f"for {case}: {error}" if len(cases.rows) > 1 else error) from None
    return problems, beside
