"""A firm's own explanations, without what they say of other firms."""

import re

from wattfall_core.catalogue import EXPLAINERS
from wattfall_gateway.access.privacy import OwnBooks
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.explanations import Node, explained_on_demand

_FIGURES = ("invoices", "payouts", "claims", "rights")
_WITHHELD = "not shown: it includes other firms' figures"
_THE_FIRMS_OWN = "counter-party's "  # where a firm's share is split again among its participants
_SOURCE = re.compile(r"(^|; )from .*", re.DOTALL)  # a file's name and rows tell of who else is in it


async def own_explanations(status: StatusStore, firm: str, figure_id: str) -> list[Node]:
    """Empty both for an unknown id and for another firm's. One id can name figures of different kinds and firms."""
    nodes = []
    for explainer, owners in EXPLAINERS.items():
        if node := await status.get(f"explanations.{explainer}", figure_id):
            documents = [node, *[await status.get(it, figure_id) for it in owners]]
            if {it["counter_party"] for it in documents if it and "counter_party" in it} == {firm}:
                nodes.append(_without_totals(node))
    if not nodes:
        return await explained_on_demand(OwnBooks(status, firm), figure_id)
    strangers = _Strangers(status, firm, await status.listing("participants"))
    return [await strangers.left_out_of(node) for node in nodes]


def _without_totals(node: Node) -> Node:
    """Of a split, only the firm's own weight and part remain."""
    told = dict(node)
    if "note" in told:
        told["note"] = _SOURCE.sub("", told["note"])
    inputs = node.get("inputs", [])
    told["inputs"] = [_without_totals(it) for it in inputs]
    if total_and_whole := _split(node):
        told["rounding"] = ""
        for place in (it for it in total_and_whole if not inputs[it]["label"].startswith(_THE_FIRMS_OWN)):
            told["inputs"][place] = {"label": inputs[place]["label"], "note": _WITHHELD}
    return {name: value for name, value in told.items() if value}


def _split(node: Node) -> list[int]:
    """The places of all that is shared and of all the weights, if the node is a share."""
    formula, inputs = node.get("formula", ""), node.get("inputs", [])
    return [
        place
        for place, it in enumerate(inputs)
        if " ÷ " in formula and (formula.startswith(f"{it['label']} × ") or formula.endswith(f" ÷ {it['label']}"))
    ]


class _Strangers:
    """Finds the names of other firms, and the ids of their figures, in a text."""

    def __init__(self, status: StatusStore, firm: str, participants: list[dict[str, str]]) -> None:
        self._status, self._firm = status, firm
        own, others = set[str](), set[str]()
        for it in participants:
            (own if it["counter_party"] == firm else others).update(
                (it["participant_id"], it["counter_party"], it["name"])
            )
        self._names = others - own - {""}
        self._owners: dict[str, set[str]] = {}

    async def left_out_of(self, node: Node) -> Node:
        told = {name: it for name, it in node.items() if name != "note" or not await self._are_in(it)}
        kept = [it for it in node.get("inputs", ()) if not await self._are_in(it["label"])]
        told["inputs"] = [await self.left_out_of(it) for it in kept]
        if len(kept) < len(node.get("inputs", ())):
            told["inputs"].append({"label": "Of other firms", "note": "not shown"})
        return {name: value for name, value in told.items() if value}

    async def _are_in(self, text: str) -> bool:
        """The firm's own ids are passed over, since a part of one may happen to spell another's name."""
        words = {it: await self._owners_of(it.strip(",;:")) for it in text.split()}
        if any(owners and self._firm not in owners for owners in words.values()):
            return True
        rest = " ".join(it for it in text.split() if not words[it])
        return any(it in rest and re.search(rf"(?<![\w-]){re.escape(it)}(?![\w-])", rest) for it in self._names)

    async def _owners_of(self, word: str) -> set[str]:
        if word not in self._owners:
            documents = [await self._status.get(it, word) for it in (*_FIGURES, "receipts")]
            self._owners[word] = {it["counter_party"] for it in documents if it}
        return self._owners[word]
