"""The flags that say how to read a table, which every command that reads one has."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Annotated, Any, Literal

import typer

from impactfem.cli.console import pairs

TableKeywords = dict[str, Any]  # as the Python functions take them


def _table_keywords(
    *,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="NAME=HEADING",
            help="Choose a column by heading or number, or none. A [unit] may follow.",
        ),
    ] = None,
    header_line: Annotated[
        int | None, typer.Option(metavar="N", help="The line of the table's headings, or 0 if it has none.")
    ] = None,
    skip_rows: Annotated[
        str | None, typer.Option(metavar="N|SPANS", help="Pass over the first N lines, or lines such as 4-6,900-.")
    ] = None,
    delimiter: Annotated[
        str | None, typer.Option(metavar="CHAR", help="What parts the cells: a character, tab, space or none.")
    ] = None,
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="The table's decimal mark.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet.")] = None,
) -> TableKeywords:
    chosen = dict(pairs("--column", columns, "NAME=HEADING", "life=Cycles"))
    layout = {"header_line": header_line, "skip_rows": skip_rows, "delimiter": delimiter, "decimal": decimal}
    return {"columns": chosen, "sheet": sheet, **layout}


def reads_table(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the table's flags. It receives them gathered in its keyword `table_keywords`."""
    flags, declared = signature(_table_keywords).parameters, signature(command)

    @wraps(command)
    def with_flags(*arguments: Any, **options: Any) -> None:
        keywords = _table_keywords(**{name: options.pop(name) for name in flags})
        command(*arguments, **options, table_keywords=keywords)

    parameters = [parameter for name, parameter in declared.parameters.items() if name != "table_keywords"]
    parameters += flags.values()
    vars(with_flags)["__signature__"] = declared.replace(parameters=parameters)
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags
