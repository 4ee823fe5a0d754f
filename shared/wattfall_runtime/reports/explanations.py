"""Finds and draws what the services recorded about a figure."""

from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Any

from rich.text import Text
from rich.tree import Tree

from wattfall_core.catalogue import DECLARATIONS, EXPLAINERS
from wattfall_runtime.ports import StatusStore

Node = dict[str, Any]


async def explanations_of(status: StatusStore, figure_id: str) -> list[Node]:
    nodes = [node for source in EXPLAINERS if (node := await status.get(f"explanations.{source}", figure_id))]
    return nodes or await explained_on_demand(status, figure_id)


async def explained_on_demand(status: StatusStore, figure_id: str) -> list[Node]:
    """Of a figure that has no stored explanation, and is told from its reports."""
    tellers = (resolve_name(it.explains_on_demand) for it in DECLARATIONS.values() if it.explains_on_demand)
    return [node for tell in tellers for node in await tell(status, figure_id)]


def trees(nodes: Sequence[Node]) -> list[Tree]:
    return [_tree(node, []) for node in nodes]


def _tree(node: Node, drawn: list[Node]) -> Tree:
    label = Text(node["label"][:1].upper() + node["label"][1:])
    if "value" in node:
        label.append(f"  {node['value']}", "bold")
    if "inputs" in node and node in drawn:
        return Tree(label.append("  as above", "dim"))
    drawn.append(node)
    if section := node.get("section"):
        label.append(f"  [Protocols {section}]" if section[0].isdigit() else f"  [our {section}]", "cyan")
    for prefix, detail in (("= ", "formula"), ("rounding: ", "rounding"), ("", "note")):
        if detail in node:
            label.append(f"\n{prefix}{node[detail]}", "dim")
    tree = Tree(label)
    tree.children = [_tree(part, drawn) for part in node.get("inputs", ())]
    return tree
