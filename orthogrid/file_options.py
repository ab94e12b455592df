"""The options of every command that reads a file. Messages of the reader name them."""

from typing import Annotated

import typer

DecimalOption = Annotated[
    str | None,
    typer.Option("--decimal", help="The file's decimal mark, point or comma, if it is ambiguous."),
]
SeparatorOption = Annotated[
    str | None,
    typer.Option("--separator", help="comma, semicolon, tab, bar or space, if it is ambiguous."),
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", help="The sheet of a workbook, by name or number.")
]
