"""Explains a holder's CRR settlement for a day. There are too many to store, so it is told from the reports."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from operator import itemgetter

from wattfall_core.money import cents
from wattfall_core.state import Body
from wattfall_core.trace import Trace, figure, sum_of
from wattfall_runtime.ports import StatusStore

_SECTIONS = {"DAOBLAMT": "7.9.1.1", "DAOPTAMT": "7.9.1.2", "DAOBLRAMT": "7.9.1.5", "DAOPTRAMT": "7.9.1.6"}


async def crr_explanations(status: StatusStore, figure_id: str) -> list[Body]:
    """The explanation of an id in the crr-settlement report, or none for any other id."""
    if not (day := await status.get("crr-settlement", figure_id)):
        return []
    oversold = await status.get("oversold-constraints", day["operating_day"]) or {"rows": []}
    constraints = {start: list(rows) for start, rows in groupby(oversold["rows"], itemgetter("hour_start"))}
    hours = (
        sum_of(f"The hour from {start}", *(_line(row, constraints.get(start, ())) for row in rows))
        for start, rows in groupby(day["rows"], itemgetter("hour_start"))
    )
    label = f"CRRs of {day['participant_id']} on {day['operating_day']}"
    return [sum_of(label, *hours, section="7.9.1", note="a negative amount is paid to the holder").told_to()]


def _line(row: Body, constraints: Sequence[Body]) -> Trace:
    name, amount = row["charge_type"], cents(row["amount"])
    if row.get("credits"):
        formula = "the hour's shortfall × own credits ÷ all holders' credits"
        own = figure("own credits", cents(row["credits"]))
        return figure(f"{name}, share of the shortfall", amount, own, formula=formula, section="7.9.3.3")
    if name not in _SECTIONS:
        return figure(f"{name}, all CRRs", amount, formula="charges − credits", section="7.9.1")
    if not row["mw"]:
        details = {"formula": "−Σ price × MW", "rounding": "each path to the cent", "section": _SECTIONS[name]}
        return figure(f"{name}, paths that are not derated", amount, **details)
    if not row["source"]:
        sums = (figure(it.replace("_", " "), cents(row[it])) for it in ("target", "deration", "hedge_value"))
        formula = "−Σ max(target − deration, min(target, hedge value)), path by path"
        return figure(f"{name}, the other derated paths", amount, *sums, formula=formula, section=_SECTIONS[name])
    label, mw = f"{name}, {row['source']} to {row['sink']}", f"{row['mw']} MW"
    details = {"section": _SECTIONS[name], "rounding": "once, to the cent"}
    if row["used_mw"]:
        use = figure(f"Used: {row['used_mw']} MW", None, formula=row["use"] or "no resource has a share in this path")
        formula = f"−(${row['price']}) × the lesser of {mw} held and the MW used"
        return figure(label, amount, use, formula=formula, **details)
    maximum, minimum = row["hedge_prices"]
    return figure(
        label,
        amount,
        figure("target", cents(row["target"]), formula=f"${row['price']} × {mw}"),
        figure(
            "deration",
            cents(row["deration"]),
            *_terms(row, constraints),
            formula=f"Σ max(0, source's shift factor − sink's) × shadow price × DRF × {mw}",
        ),
        figure(
            "hedge value",
            cents(row["hedge_value"]),
            formula=f"max(0, ${maximum} − (${minimum})) × {mw}",
            note="the sink's maximum resource price, less the source's minimum, or its price if it is a hub or zone",
            section="7.9.1.3",
        ),
        formula="−max(target − deration, min(target, hedge value))",
        **details,
    )


def _terms(row: Body, constraints: Sequence[Body]) -> Iterator[Trace]:
    for it in constraints:
        source, sink = (it["shift_factors"][row[end]] for end in ("source", "sink"))
        if Decimal(source) > Decimal(sink):
            yield figure(it["constraint"], None, formula=f"({source} − ({sink})) × ${it['shadow_price']} × {it['drf']}")
