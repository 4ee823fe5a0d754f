"""What upstream settlement and the bank would send: DAM invoices, receipts, load and activity."""

from collections.abc import Iterator, Sequence
from datetime import date
from random import Random

from wattfall.demo.market import plot
from wattfall.demo.market.firms import FIRMS, RMR_SELLER, Firm, Row
from wattfall_core.money import Cents, allocate, plain
from wattfall_core.times import DAY, days, first_day, month_of, months

_HOURS_A_WEEK, _HOURS_A_MONTH = 168, 730
_USUAL_PRICE, _STORM_PRICE = 3400, 26300  # cents a MWh, over the week
_HEDGED_IN_THE_HEAT = 1.5  # times the usual bill
_FEE = 55  # cents a MWh
_RMR: Cents = 180_000_00
_ZONES = ("NORTH", "HOUSTON", "WEST")


def _weeks() -> list[date]:
    """A cycle a week, on the storm invoice's weekday. A real market has one each business day."""
    return [day for day in days(plot.OPENING + DAY, plot.LAST_DAY) if (day - plot.STORM_INVOICE).days % 7 == 0]


def _trading(day: date) -> list[Firm]:
    return [firm for firm in FIRMS if firm.id != plot.DEFAULTER or day <= plot.STORM_INVOICE]


def _invoice_id(day: date, participant: str) -> str:
    return f"D{day:%m%d}-{participant}"


def invoices(dice: Random) -> Iterator[Row]:
    for day in _weeks():
        price, firms = _STORM_PRICE if day == plot.STORM_INVOICE else _USUAL_PRICE, _trading(day)
        bought = {it.buyer: it.load * _HOURS_A_WEEK for it in firms if it.load}
        debits = {buyer: round(mwh * price * dice.uniform(0.97, 1.03)) for buyer, mwh in bought.items()}
        if day in plot.HEAT_INVOICES:
            heat = {it.buyer: plot.UNHEDGED.get(it.id, _HEDGED_IN_THE_HEAT) for it in firms}
            debits = {buyer: round(amount * heat[buyer]) for buyer, amount in debits.items()}
        fees = {buyer: mwh * _FEE for buyer, mwh in bought.items()}
        kept = sum(fees.values()) + sum(debits.values()) // 40  # a fortieth is the cash behind the balancing account
        weights = {it.seller: round(it.generation * dice.uniform(900, 1100)) for it in firms if it.generation}
        credits = allocate(sum(debits.values()) - kept - _RMR, weights)
        credits[RMR_SELLER] += _RMR
        for participant, amount in (debits | {seller: -it for seller, it in credits.items()}).items():
            yield {
                "invoice_id": _invoice_id(day, participant),
                "kind": "dam",
                "invoice_date": day,
                "participant_id": participant,
                "amount": plain(amount),
                "rmr": plain(_RMR) if participant == RMR_SELLER else "",
                "admin_fee": plain(fees[participant]) if participant in fees else "",
            }


def receipts(invoiced: Sequence[Row]) -> Iterator[Row]:
    """The scenario pays every other invoice."""
    buyers = {firm.id: firm.buyer for firm in FIRMS}
    wires = (
        (plot.DEFAULTER, f"{plot.STORM_DUE} 16:41", 2_000_000_00),
        (plot.COVERED, f"{plot.STORM_DUE} 15:05", 2_500_000_00),
        (plot.LATE, f"{plot.STORM_PAYOUT} 09:12", 3_200_000_00),
    )
    for firm, time, amount in wires:
        yield {
            "receipt_id": _wire_id(firm),
            "time": time,
            "participant_id": buyers[firm],
            "amount": plain(amount),
            "invoice_id": _invoice_id(plot.STORM_INVOICE, buyers[firm]),
        }
    amounts = {it["invoice_id"]: it["amount"] for it in invoiced}
    for number, firm in enumerate((*plot.EARLY, *plot.NAMELESS)):
        invoice_id, is_named = _invoice_id(plot.HEAT_INVOICES[0], buyers[firm]), firm in plot.EARLY
        yield {
            "receipt_id": _wire_id(firm),
            "time": f"{plot.PAUSE} 09:{4 + 11 * number:02d}",
            "participant_id": buyers[firm] if is_named else "",
            "amount": amounts[invoice_id],
            "invoice_id": invoice_id if is_named else "",
        }


def decisions() -> Iterator[Row]:
    """One of the wires in suspense is matched, and waits for the visitor's approval."""
    [firm] = (it for it in FIRMS if it.id == plot.NAMELESS[0])
    yield {
        "decision_id": "match-1",
        "time": f"{plot.PAUSE} 10:20",
        "action": "match",
        "subject": _wire_id(firm.id),
        "target": firm.buyer,
        "reason": "The bank confirmed the payer",
        "entered_by": "desk-1",
    }


def _wire_id(firm: str) -> str:
    return f"W{(plot.DEFAULTER, plot.COVERED, plot.LATE, *plot.EARLY, *plot.NAMELESS).index(firm) + 1}"


def load(dice: Random) -> Iterator[Row]:
    """Only a month's peak interval counts, so each week's peak is enough."""
    for day in _weeks():
        for number, firm in enumerate(it for it in FIRMS if it.load):
            if firm in _trading(day):
                yield {
                    "interval_start": f"{day} 17:00",
                    "participant_id": firm.buyer,
                    "zone": _ZONES[number % len(_ZONES)],
                    "mwh": f"{firm.load / 4 * dice.uniform(1.2, 1.5):.3f}",
                }


def activity(dice: Random) -> Iterator[Row]:
    for month in months(month_of(plot.OPENING), month_of(plot.LAST_DAY)):
        for firm in _trading(first_day(month)):
            for participant, determinant, megawatts in (
                (firm.buyer, "URTAML", firm.load),
                (firm.seller, "URTMG", firm.generation),
                (firm.holder, "UOBLP", firm.crrs),
            ):
                if megawatts:
                    mwh = f"{megawatts * _HOURS_A_MONTH * dice.uniform(0.9, 1.1):.1f}"
                    yield {"month": month, "participant_id": participant, "determinant": determinant, "mwh": mwh}
