"""A firm's own explanations, without what they say of other firms.

Only fields decide what is shown, and never a node's words. `Trace.told_to` marks a node `own` if it tells of nobody
else, and whatever lacks that mark is left out.
"""

from wattfall_core.catalogue import EXPLAINERS
from wattfall_gateway.access.privacy import WorkingBooks
from wattfall_gateway.access.roles import Principal
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.explanations import Node, explained_on_demand, explanations_of

_SHOWN = ("label", "value", "formula", "section", "rounding", "note", "document", "counter_party")
_SHARED = "not shown: it includes other firms' figures"
_UNMARKED = "details not shown: this explanation does not say which of them are the firm's own"


async def explanations_for(who: Principal, status: StatusStore, figure_id: str) -> list[Node]:
    """The explanations of the figures with an id: whole for the operator's staff, and its own for a participant."""
    if who.is_staff:
        return await explanations_of(status, figure_id)
    return await own_explanations(status, who.counter_party, figure_id)


async def own_explanations(status: StatusStore, firm: str, figure_id: str) -> list[Node]:
    """What a firm may see of the figures with an id. It is empty both for an unknown id and for another firm's.

    One id can name figures of different kinds and firms, so each explanation's owner is looked up by itself.
    """
    nodes = []
    for explainer, owners in EXPLAINERS.items() if firm else ():
        if node := await status.get(f"explanations.{explainer}", figure_id):
            documents = [node, *[await status.get(it, figure_id) for it in owners]]
            if {it["counter_party"] for it in documents if it and "counter_party" in it} == {firm}:
                nodes.append(_redacted(node) if node.get("own") is True else _figure_alone(node))
    return nodes or await explained_on_demand(WorkingBooks(status, firm), figure_id)


def _redacted(node: Node) -> Node:
    """One of the firm's own nodes, with only those of its inputs that are its own too.

    A share keeps the labels of its total and of the sum of its weights, which its formula names anyway. It loses
    their amounts, and its rounding, from which they could be worked out.
    """
    shown, inputs = {name: node.get(name) for name in _SHOWN}, []
    shown["note"] = node.get("own_note", shown["note"])
    if is_split := node.get("is_split"):
        shown["rounding"] = ""
    for place, it in enumerate(node.get("inputs", ())):
        if it.get("own") is True:
            inputs.append(_redacted(it))
        elif is_split and place in (0, 2):
            inputs.append({"label": it["label"], "note": _SHARED})
    if len(inputs) < len(node.get("inputs", ())):
        inputs.append({"label": "Of other firms", "note": "not shown"})
    return {name: value for name, value in (shown | {"inputs": inputs}).items() if value}


def _figure_alone(node: Node) -> Node:
    """The top of an explanation with no marks, as release 0.1.0 wrote them, until its service publishes it again."""
    return {name: node[name] for name in ("label", "value") if name in node} | {"note": _UNMARKED}
