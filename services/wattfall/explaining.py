"""Explains a figure by its id, for `wattfall explain` and `Store.explain`."""

from collections.abc import Sequence
from datetime import date

from rich.console import Console

from wattfall_core.problems import BadInput, Problem
from wattfall_credit.changes import with_change
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.explanations import Node, explanations_of, trees

_COLUMNS = 120


def as_text(nodes: Sequence[Node]) -> str:
    console = Console(width=_COLUMNS, color_system=None, force_jupyter=False, highlight=False)
    drawn = ("".join(part.text for part in console.render(tree)) for tree in trees(nodes))
    return "\n".join(line.rstrip() for line in "\n".join(drawn).splitlines())


async def explained(status: StatusStore, figure_id: str, since: date | None = None) -> list[Node]:
    """Every service's explanation of a figure. Raises BadInput, with advice, if no figure has that id."""
    if nodes := await explanations_of(status, figure_id):
        firm = figure_id if await status.get("exposure", figure_id) else ""
        return await with_change(status, nodes, firm, since, "--since", is_for_staff=True)
    advice = (
        "ids are in the first column of the invoices, settlement-statements, receipts, "
        "payouts, claims, rights, bids and exposure reports"
    )
    if participant := await status.get("participants", figure_id):
        advice = f"it is a participant; for its exposure, explain {participant['counter_party']}"
    raise BadInput([Problem(figure_id, f"no figure has this id: {advice}", code="unknown_name")])
