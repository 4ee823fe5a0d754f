"""Explains why a bid won or lost. There are too many to store explanations for, so each is made from reports."""

from decimal import Decimal
from typing import Any

from wattfall_core.bids import NOT_TAKEN
from wattfall_runtime.ports import StatusStore

Node = dict[str, Any]

_STATES = {
    "waiting": "It waits for the auction's bids to open.",
    "standing": "It was taken, and stands until the auction clears or its portfolio is replaced.",
    "cancelled": "The auction was cancelled.",
}
_REASONS = {
    "with_portfolio": "A portfolio is taken whole, and another bid in this one was refused.",
    "barred": "Its counter-party was in default, was terminated or had missed a call, and so could buy nothing.",
    "margin": "Its price is the clearing price, so it shares what room is left with equal bids, pro rata.",
    "credit_limit": "Its price was good enough, but the counter-party's credit ran out, and went first to the bids"
    " that gain most from a dollar of it.",
    "holder_limit": "Its price was good enough, but its holder reached the credit limit that it had set itself.",
}
_PRICES = {
    ("buy", True): "It bid more than the clearing price, and pays only that.",
    ("buy", False): "It bid less than the clearing price: others valued the room that it needs more.",
    ("sell", True): "It asked less than the clearing price, and is paid that.",
    ("sell", False): "It asked more than the clearing price.",
}


async def bid_explanations(status: StatusStore, bid_id: str) -> list[Node]:
    """The explanations of a bid in the version of its portfolio that stands, and in a later one not taken."""
    nodes, portfolio_id = [], bid_id.rpartition(".")[0]
    for key in (portfolio_id, portfolio_id + NOT_TAKEN) if portfolio_id else ():
        portfolio = await status.get("bids", key) or {}
        if bid_id in (columns := portfolio.get("columns", {})).get("bid_id", ()):
            line = columns["bid_id"].index(bid_id)
            nodes.append(await _explanation(status, portfolio | {name: it[line] for name, it in columns.items()}))
    return nodes


async def _explanation(status: StatusStore, bid: dict[str, Any]) -> Node:
    is_buy, state = bid["side"] == "buy", bid["state"]
    path = f"flowgate {bid['source']}" if bid["hedge"] == "FGR" else f"{bid['source']} to {bid['sink']}"
    term = " to ".join(dict.fromkeys((bid["first_month"], bid["last_month"])))
    asked = {
        "label": "Most that it pays" if is_buy else "Least that it takes",
        "value": _per_mwh(bid["price"]),
        "note": f"{bid['mw']} MW of {bid['hedge']}, {path}, {bid['time_of_use']}, {term}",
    }
    why = _PRICES[bid["side"], state == "won"] if bid["reason"] == "price" else _REASONS.get(bid["reason"], "")
    node: Node = {
        "label": f"{'Bid' if is_buy else 'Offer'} {bid['bid_id']}",
        "value": f"{bid['awarded_mw']} of {bid['mw']} MW" if bid["awarded_mw"] else state,
        "section": "7.5.5.3" if bid["awarded_mw"] else "7.5.2",
        "note": " ".join(filter(None, (_STATES.get(state, why), bid["detail"]))),
        "inputs": [asked],
    }
    if state == "refused":
        node["value"] = f"refused: {bid['reason']}"
    if state in ("part", "lost") and bid["reason"] in ("margin", "credit_limit", "holder_limit"):
        node["rounding"] = "down to 0.1 MW"
    if bid["clearing_price"]:
        node["inputs"].append(await _clearing_price(status, bid))
    if bid["reason"] == "credit_limit":
        node["inputs"].append(await _credit(status, bid))
    if bid["reason"] == "holder_limit":
        node["inputs"].append(await _holder_limit(status, bid))
    return node


async def _clearing_price(status: StatusStore, bid: dict[str, Any]) -> Node:
    node: Node = {"label": "Clearing price", "value": _per_mwh(bid["clearing_price"]), "section": "7.5.5.3(1)(c)"}
    binding = await status.get("binding-constraints", bid["auction_id"])
    if not (bid["causes"] and binding):
        return node | {"note": "No full branch bears on this product."}
    parts = [_constraint(binding["rows"][number], part) for number, part in bid["causes"]]
    if rest := Decimal(bid["clearing_price"]) - sum(Decimal(part) for _, part in bid["causes"]):
        parts.append({"label": "Other branches, and rounding", "value": _per_mwh(f"{rest:f}")})
    formula = "Σ shadow price × the share of a MW that flows there, weighted by hours"
    return node | {"formula": formula, "inputs": parts}


def _constraint(row: dict[str, str], part: str) -> Node:
    outage = f", with {row['contingency']} out" if row["contingency"] else ""
    return {
        "label": f"Branch {row['branch']}{' in reverse' if row['direction'] == 'reverse' else ''}{outage}",
        "value": _per_mwh(part),
        "note": f"full at {row['limit_mw']} MW in {row['month']} {row['block']},"
        f" with a shadow price of {_per_mwh(row['shadow_price'])}",
    }


async def _credit(status: StatusStore, bid: dict[str, Any]) -> Node:
    node: Node = {"label": "Credit limit", "section": "7.5.5.3(1)(a)"}
    if not (credit := await status.get("auction-credit", f"{bid['auction_id']} {bid['counter_party']}")):
        return node
    parts = {"Credit available": "available", "Its own limit": "own_limit", "Used by its awards": "used"}
    parts |= {"Screening exposure": "screening"}
    inputs = [{"label": label, "value": _dollars(credit[name])} for label, name in parts.items() if credit.get(name)]
    formula = "the lesser of its own limit and the credit available, less what the day's earlier auctions used"
    if credit.get("locked"):
        formula = "the lesser of its own limit and the credit available, which is its ACLC less other auctions' locks"
    return node | {"value": _dollars(credit["limit"]), "formula": formula, "inputs": inputs}


async def _holder_limit(status: StatusStore, bid: dict[str, Any]) -> Node:
    node: Node = {"label": f"Own limit of {bid['participant_id']}", "section": "7.5.5.3(1)(a)"}
    if not (credit := await status.get("holder-credit", f"{bid['auction_id']} {bid['participant_id']}")):
        return node
    used = {"label": "Used by its awards", "value": _dollars(credit["used"])}
    return node | {"value": _dollars(credit["limit"]), "inputs": [used]}


def _dollars(amount: str) -> str:
    return f"${Decimal(amount):,}"


def _per_mwh(price: str) -> str:
    whole, _, fraction = price.lstrip("-").partition(".")
    return f"{'-' if price.startswith('-') else ''}${whole}.{fraction:0<2}/MWh"
