from typing import Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Kafka, Market, Redis, Store, target_of
from wattfall.problems import BadInput, Problem


def explain(
    context: typer.Context,
    figure_id: Annotated[
        str, typer.Argument(metavar="ID", help="An invoice, receipt, payout, claim or right, or a counter-party.")
    ],
    store: Store = DEFAULT_STORE,
    as_json: Annotated[bool, typer.Option("--json", envvar="WATTFALL_JSON", help="Print the trees as JSON.")] = False,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Show how a figure came about: formula, section, inputs and rounding."""
    import asyncio
    import json

    from rich.console import Console

    from wattfall.cli.books import status_of
    from wattfall.reports.explanations import Node, explanations_of, trees

    async def found() -> list[Node]:
        async with status_of(target_of(context, "redis")) as status:
            if nodes := await explanations_of(status, figure_id):
                return nodes
            advice = (
                "ids are in the first column of the invoices, receipts, payouts, claims, rights and exposure reports"
            )
            if participant := await status.get("participants", figure_id):
                advice = f"it is a participant; for its exposure, explain {participant['counter_party']}"
            raise BadInput([Problem(figure_id, f"no figure has this id: {advice}")])

    nodes = asyncio.run(found())
    if as_json:
        print(json.dumps(nodes, indent=2, ensure_ascii=False))
        return
    console = Console(highlight=False)
    for number, tree in enumerate(trees(nodes)):
        console.line(min(number, 1))
        console.print(tree)
