from datetime import date
from typing import Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, AsOf, Kafka, Market, Redis, Store, day, switch, target_of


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
    import asyncio
    import json

    from rich.console import Console

    from wattfall.cli.books import status_of
    from wattfall.explaining import explained
    from wattfall_runtime.reports.explanations import Node, trees

    async def found() -> list[Node]:
        async with status_of(target_of(context, "kafka" if as_of else "redis"), as_of) as status:
            return await explained(status, figure_id, since)

    nodes = asyncio.run(found())
    if as_json:
        print(json.dumps(nodes, indent=2, ensure_ascii=False))
        return
    console = Console(highlight=False)
    for number, tree in enumerate(trees(nodes)):
        console.line(min(number, 1))
        console.print(tree)
