"""What becomes of awards when their invoice ends other than by a payment that stands."""

from datetime import date

import pytest

from support import Market
from wattfall_auctions.service import Auctions
from wattfall_core.events.payments import CycleCutOff, Payment, PaymentsApplied, PaymentsReversed
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.times import at
from wattfall_intake.folder.reading import read_market

CYCLE = "auction-A-2025-06"
CUT_OFF = CycleCutOff(cycle_id=CYCLE, postings={})


def payment(means, left=0):
    counts_as = "written_off" if means == "write_off" else "paid"
    names = {"invoice_id": f"{CYCLE}.KC", "cycle_id": CYCLE, "participant_id": "KC"}
    return (Payment(**names, amount=14400, left=left, means=means, counts_as=counts_as),)


PAID = PaymentsApplied(payments=payment("receipt"), postings={})
WRITTEN_OFF = PaymentsApplied(payments=payment("write_off"), postings={})
REVERSED = PaymentsReversed(receipt_id="W", payments=payment("receipt", 14400), postings={})


@pytest.mark.parametrize(
    ("kind", "events", "held"),
    [
        ("monthly", [CUT_OFF, WRITTEN_OFF], [False, False]),
        ("long_term", [WRITTEN_OFF, CUT_OFF], [False, False]),
        ("monthly", [PAID, REVERSED, PAID], [True, False, True]),
        ("long_term", [PAID, REVERSED, CUT_OFF, PAID, REVERSED], [True, True, False, True, False]),
    ],
)
def test_only_a_payment_that_stands_gives_ownership(tmp_path, kind, events, held):
    market = Market(tmp_path, auctions={f"A {kind} 2025-04-17": "KC BUY OBL N W 2025-06-01 2025-06-30 PeakWE 1 1"})
    service, day = Auctions(), date(2025, 4, 18)

    def holds_after(event):
        service.apply(event)
        service.answer([event])
        return bool(service.holdings.positions("2025-06", "KC"))

    for event in (TurnOpened(time=at(day)), *read_market(market.folder)):
        service.apply(event)
    assert holds_after(JobDue(day=day, job="opening")) == (kind == "long_term")
    assert [holds_after(it) for it in events] == held
