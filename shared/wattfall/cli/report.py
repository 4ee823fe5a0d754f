import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Kafka, Market, Redis, Store, target_of
from wattfall.reports.catalogue import REPORTS


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    xlsx = "xlsx"


def report(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Leave it out to list the reports.")] = "",
    store: Store = DEFAULT_STORE,
    form: Annotated[
        Format | None,
        typer.Option("--format", envvar="WATTFALL_FORMAT", help="By default the output's suffix, or else table."),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(envvar="WATTFALL_WHERE", metavar="COLUMN=VALUE", help="Keep only such rows. Can be repeated."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", envvar="WATTFALL_OUTPUT", metavar="FILE", dir_okay=False, help="Save to a file."
        ),
    ] = None,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Print or save a report."""
    if not name:
        print("\n".join(f"{name:<18} {report.about}" for name, report in REPORTS.items()))
        return
    if name not in REPORTS:
        raise typer.BadParameter(f"there is no report {name!r}; choose from {', '.join(REPORTS)}", param_hint="NAME")
    import asyncio

    from wattfall.cli.books import status_of
    from wattfall.reports import formats
    from wattfall.reports.listing import Row, rows_of

    async def listed() -> list[Row]:
        async with status_of(target_of(context, "redis")) as status:
            return await rows_of(status, name, _conditions(name, where or []))

    rows = asyncio.run(listed())
    form = form or Format.__members__.get(output.suffix[1:].lower() if output else "", Format.table)
    write = {Format.table: formats.write_table, Format.csv: formats.write_csv, Format.json: formats.write_json}
    if form is Format.xlsx:
        output = output or Path(f"{name}.xlsx")
        formats.write_xlsx(REPORTS[name], rows, output, name)
    elif output:
        with output.open("w", encoding="utf-8", newline="") as file:
            write[form](REPORTS[name], rows, file)
    else:
        write[form](REPORTS[name], rows, sys.stdout)
    if output:
        print(f"Saved {len(rows):,} rows to {output}")


def _conditions(name: str, where: list[str]) -> dict[str, str]:
    columns, conditions = REPORTS[name].columns, {}
    for condition in where:
        column, equals, value = condition.partition("=")
        if not equals or column not in columns or column in conditions:
            advice = f"give COLUMN=VALUE, naming each of these at most once: {', '.join(columns)}"
            raise typer.BadParameter(f"{condition!r}: {advice}", param_hint="--where")
        conditions[column] = value
    return conditions
