"""The commands that read the books: report, explain and audit."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Annotated

import typer

from wattfall.cli.options import (
    DEFAULT_STORE,
    AsOf,
    Form,
    Format,
    Kafka,
    Market,
    Output,
    Redis,
    Store,
    day,
    switch,
    target_of,
)
from wattfall.cli.output import deliver, format_of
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
            help="Keep only such rows. In quotes, also `!=` and `COLUMN in A,B`, and for dates and numbers `>=` and "
            "`<=`. Can be repeated.",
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

    from wattfall.cli.books import read_status
    from wattfall_runtime.ports import StatusStore, is_unfilled
    from wattfall_runtime.reports.listing import Query, columns_named, condition, narrowed, order_named, select

    shown, chosen, conditions = REPORTS[name], format_of(form, output, list(Format)), []
    for text in where or ():
        with _blaming("--where", f"{text!r}: "):
            conditions.append(condition(shown, text))
    with _blaming("--columns"):
        kept = columns_named(shown, columns)
    with _blaming("--sort"):
        order = order_named(shown, sort)

    async def listed(status: StatusStore) -> list[dict[str, str]]:
        rows, _ = await select(status, Query(name, conditions, order=order))
        if not rows and not as_of and await is_unfilled(status, name):
            print(f"The {name} report may be newer than these books. Their next run fills it.", file=sys.stderr)
        return rows

    target = target_of(context, "kafka" if as_of else "redis")
    rows = read_status(target, listed, as_of)
    if kept:
        shown, rows = narrowed(shown, rows, kept)
    deliver(name, shown, rows, chosen, output)


@contextmanager
def _blaming(flag: str, lead: str = "") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise typer.BadParameter(f"{lead}{error}", param_hint=flag) from None


def explain(
    context: typer.Context,
    figure_id: Annotated[
        str, typer.Argument(metavar="ID", help="An invoice, receipt, payout, claim, right or bid, or a counter-party.")
    ],
    store: Store = DEFAULT_STORE,
    as_json: Annotated[bool, switch("--json", "Print the trees as JSON.")] = False,
    since: Annotated[
        date | None,
        typer.Option(
            envvar="WATTFALL_SINCE",
            parser=day,
            metavar="DATE",
            help="For a counter-party, split its change since the end of that day by cause. Yesterday by default.",
        ),
    ] = None,
    as_of: AsOf = None,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Show how a figure came about: formula, section, inputs and rounding."""
    import json

    from rich.console import Console

    from wattfall.cli.books import read_status
    from wattfall.explaining import explained
    from wattfall_runtime.reports.explanations import trees

    target = target_of(context, "kafka" if as_of else "redis")
    nodes = read_status(target, lambda status: explained(status, figure_id, since), as_of)
    if as_json:
        print(json.dumps(nodes, indent=2, ensure_ascii=False))
        return
    console = Console(highlight=False)
    for number, tree in enumerate(trees(nodes)):
        console.line(min(number, 1))
        console.print(tree)


_MOST_FAULTS = 5  # of each check: one wrong entry usually causes many


def audit(
    context: typer.Context,
    store: Store = DEFAULT_STORE,
    head: Annotated[
        str,
        typer.Option(
            envvar="WATTFALL_HEAD", metavar="HASH", help="A head hash that you kept: it must be in the chain."
        ),
    ] = "",
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Check the hash chain and every invariant, and print the head hash to keep elsewhere. Exit 0 when all hold."""
    import asyncio

    from wattfall.cli.books import journal_of, status_of
    from wattfall_studies.audit import Audit, audit
    from wattfall_studies.audit.faults import CHECKS

    async def audited() -> Audit:
        target = target_of(context, "kafka", "redis")
        async with status_of(target) as status, journal_of(target) as journal:
            return await audit(journal, status, head.strip().lower())

    result = asyncio.run(audited())
    for check, faults in result.faults.items():
        print(f"{'FAILED' if faults else result.state_of(check):<7} {CHECKS[check]}")
        for fault in faults[:_MOST_FAULTS]:
            print(f"          {fault}")
        if len(faults) > _MOST_FAULTS:
            print(f"          ... and {len(faults) - _MOST_FAULTS:,} more")
    void = f", and {result.void:,} void ones passed over" if result.void else ""
    print(f"\n{result.entries:,} entries in {result.position[0]:,} turns{void}.")
    if not result.holds:
        raise typer.Exit(1)
    print(f"Head hash: {result.head or 'none yet'}")
