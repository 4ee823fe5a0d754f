"""The lines that CARD, balancing and uplift invoices show."""

from balancing.markets import revenue, revenue_market, short
from journals import events_of
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.money import plain, summed


def test_a_recipients_items_sum_to_its_invoice(tmp_path):
    market = revenue_market(
        tmp_path,
        revenue(("N1", "N2", 300), ("N1", "W1", 100)),
        'parameters = { refund_cap = "440", uplift_method = "activity", uplift_wait_days = 96 }',
        invoices=short(500) + short(20, "rtm", "2025-02-28"),
        rent="2025-05-05T23:00:00 80",
        activity="2025-02 E URTAML 3\n2025-02 O URTAML 1",
    ).play("2025-07-09")
    issued = [it for it in events_of(market, CycleInvoiced) if it.cycle.kind != "auction"]
    for event in issued:
        totals = summed(part for item in event.items for part in item.amounts.items())
        assert {it.participant_id: it.amount for it in event.cycle.invoices} == totals
    assert [f"{it.period} {it.description} {plain(it.amounts['E'])}" for event in issued for it in event.items] == [
        "2025-05 Auction revenue of the market-wide pool -75.00",
        "2025-05 Auction revenue of the NORTH pool -300.00",
        "2025-05 Deduction for the refund of DAM short-pays 375.00",
        "2025-05 Balancing account allocated to load -60.00",
        "2025-05 Deduction for the refund of DAM short-pays 30.00",
        "2025-02 Default uplift of short-paid cycle rtm-2025-02-28 15.00",
        "2025-02 Default uplift of short-paid cycle dam-2025-03-03 45.00",
    ]
