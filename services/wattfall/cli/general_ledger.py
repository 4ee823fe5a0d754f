import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Kafka, Market, Output, Redis, Store, format_option, switch, target_of
from wattfall.cli.saving import First, Last, check_range, format_of, save


class Format(StrEnum):
    csv = "csv"
    xlsx = "xlsx"
    json = "json"
    table = "table"


def general_ledger(
    context: typer.Context,
    first: First = None,
    last: Last = None,
    chart: Annotated[
        Path | None,
        typer.Option(envvar="WATTFALL_CHART", metavar="FILE", help="A table that maps the accounts to your own."),
    ] = None,
    show_chart: Annotated[bool, switch("--show-chart", "Give the chart instead, to edit.")] = False,
    daily: Annotated[bool, switch("--daily", "One entry a day, summed by your account.")] = False,
    store: Store = DEFAULT_STORE,
    form: Annotated[Format | None, format_option("csv")] = None,
    output: Output = None,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Export the ledger as balanced journal entries, for an accounting system."""
    import asyncio

    from wattfall.cli.books import status_of
    from wattfall_payments.documents.general_ledger import (
        CHART_COLUMNS,
        COLUMNS,
        DEFAULT,
        chart_rows,
        journal_entries,
        read_chart,
    )
    from wattfall_payments.documents.transactions import Period, Transaction, transactions_in
    from wattfall_runtime.reports.formats import tabular

    async def posted() -> tuple[list[Transaction], Period]:
        async with status_of(target_of(context, "redis")) as status:
            return await transactions_in(status, first, last)

    check_range(first, last)
    mapping, chosen = read_chart(chart) if chart else DEFAULT, format_of(form, output, list(Format))
    if show_chart:
        save(tabular(chosen, "chart", CHART_COLUMNS, chart_rows(mapping)), chosen, output, "chart")
        return
    transactions, period = asyncio.run(posted())
    rows = journal_entries(transactions, period, mapping, daily)
    if daily and period.is_open:
        print(f"{period.last} is left out: more may be posted until the books reach the next day.", file=sys.stderr)
    save(tabular(chosen, "journal", COLUMNS, rows), chosen, output, f"general-ledger-{period.first}-{period.last}")
