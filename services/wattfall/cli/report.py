from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, AsOf, Form, Format, Kafka, Market, Output, Redis, Store, target_of
from wattfall.cli.saving import format_of
from wattfall_core.catalogue import REPORTS
from wattfall_core.wording import did_you_mean


def report(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Leave it out to list the reports.")] = "",
    store: Store = DEFAULT_STORE,
    form: Form = None,
    where: Annotated[
        list[str] | None,
        typer.Option(
            envvar="WATTFALL_WHERE",
            metavar="COLUMN=VALUE",
            help="Keep only such rows. Dates and numbers also take `>=` and `<=`, in quotes. Can be repeated.",
        ),
    ] = None,
    columns: Annotated[
        str, typer.Option(envvar="WATTFALL_COLUMNS", metavar="A,B,…", help="Show only these columns, in this order.")
    ] = "",
    sort: Annotated[
        str,
        typer.Option(
            envvar="WATTFALL_SORT", metavar="A,-B,…", help="Order by these columns. A minus puts the largest first."
        ),
    ] = "",
    as_of: AsOf = None,
    output: Output = None,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Print or save a report, as it is now or as it was on a past day."""
    if not name:
        width = max(map(len, REPORTS))
        print("\n".join(f"{name:<{width}}  {report.about}" for name, report in REPORTS.items()))
        return
    if name not in REPORTS:
        advice = did_you_mean(name, REPORTS) or f"; choose from {', '.join(REPORTS)}"
        raise typer.BadParameter(f"there is no report {name!r}{advice}", param_hint="NAME")
    import asyncio

    from wattfall.cli.books import status_of
    from wattfall.cli.output import deliver
    from wattfall_runtime.reports.arranging import columns_named, narrowed, order_named, ordered
    from wattfall_runtime.reports.conditions import condition
    from wattfall_runtime.reports.listing import Row, rows_of

    shown, chosen, conditions = REPORTS[name], format_of(form, output, list(Format)), []
    for text in where or ():
        with _blaming("--where", f"{text!r}: "):
            conditions.append(condition(shown, text))
    with _blaming("--columns"):
        kept = columns_named(shown, columns)
    with _blaming("--sort"):
        order = order_named(shown, sort)

    async def listed() -> list[Row]:
        async with status_of(target_of(context, "kafka" if as_of else "redis"), as_of) as status:
            return await rows_of(status, name, conditions=conditions)

    rows = ordered(shown, asyncio.run(listed()), order)
    if kept:
        shown, rows = narrowed(shown, rows, kept)
    deliver(name, shown, rows, chosen, output)


@contextmanager
def _blaming(flag: str, lead: str = "") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise typer.BadParameter(f"{lead}{error}", param_hint=flag) from None
