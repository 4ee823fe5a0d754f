"""What people do: the operator's decisions, the bids for the defaulter's CRRs, a dispute, and a few wires."""

from collections.abc import Iterator

from wattfall.demo.market import plot
from wattfall.demo.market.energy import RESERVES_CHARGE, Bills
from wattfall.demo.market.firms import BY_ID, Row
from wattfall_core.money import plain

_LOT_BIDS = {"AVOCET": 1_310_000, "DOWITCHER": 1_185_000, "CARACARA": 940_000}  # dollars


def decisions() -> Iterator[Row]:
    """The last matches one of the wires in suspense, and waits for the visitor's approval."""
    firm, lot, payer = plot.DEFAULTER, plot.LOT, BY_ID[plot.NAMELESS[0]].buyer
    for decision_id, time, action, subject, target, reason in (
        ("hold-1", f"{plot.CALL_MISSED} 15:30", "hold_payouts", firm, "", "It missed a call"),
        ("notice-1", f"{plot.STORM_DUE} 09:00", "give_notice", firm, "", "Talks have brought no security"),
        (lot, f"{plot.REPOSSESSED} 09:00", "repossess", firm, "", "It is in default"),
        ("offer-1", f"{plot.REPOSSESSED} 10:00", "offer_lot", lot, f"{plot.LOT_SOLD} 12:00", "To pay its debts"),
        ("sale-1", f"{plot.LOT_SOLD} 14:00", "sell_lot", lot, "", "Bids have closed"),
        ("apply-1", f"{plot.PROCEEDS_APPLIED} 09:00", "apply_proceeds", lot, "", "The buyer has paid"),
        ("end-1", f"{plot.TERMINATED} 09:00", "terminate", firm, "", "The default stands"),
        ("match-1", f"{plot.PAUSE} 10:20", "match", "W1", payer, "The bank confirmed the payer"),
    ):
        yield {
            "decision_id": decision_id,
            "time": time,
            "action": action,
            "subject": subject,
            "target": target,
            "reason": reason,
            "entered_by": "desk-1",
            "approved_by": "" if action == "match" else "desk-2",
        }


def disputes(reserves: Bills) -> Iterator[Row]:
    """It asks for a quarter of the charge back, and awaits the operator's decision."""
    [day], buyer = plot.HEAT, BY_ID[plot.DISPUTING].buyer
    yield {
        "dispute_id": "DS-1",
        "time": f"{plot.EVE} 14:00",
        "participant_id": buyer,
        "market": "rtm",
        "operating_day": day,
        "charge_type": RESERVES_CHARGE,
        "amount": plain(reserves[day, buyer, "rtm"] // 4),
        "dispute_type": "Load ratio share",
        "reasons": "We shed load in the afternoon, and our share of the reserves does not show it.",
        "contact_name": "Ana Ruiz",
        "contact_email": "ana@example.com",
    }


def lot_bids() -> Iterator[Row]:
    for number, (firm, price) in enumerate(_LOT_BIDS.items(), 1):
        yield {
            "lot_bid_id": f"LB{number}",
            "time": f"{plot.LOT_SOLD} 09:{10 * number}",
            "lot_id": plot.LOT,
            "participant_id": BY_ID[firm].holder,
            "price": price,
        }


def receipts(invoiced: Bills) -> Iterator[Row]:
    """The scenario pays every other invoice."""
    for number, firm in enumerate((*plot.NAMELESS, plot.EARLY), 1):
        buyer = BY_ID[firm].buyer
        yield {
            "receipt_id": f"W{number}",
            "time": f"{plot.PAUSE} 09:{11 * number}",
            "participant_id": buyer if firm == plot.EARLY else "",
            "amount": plain(sum(invoiced[plot.HEAT_INVOICE, buyer, market] for market in ("dam", "rtm"))),
        }
