"""Each invariant holds of good rows, and fails when one cell is wrong."""

import pytest

from wattfall_auctions.invariants import INVARIANTS

CREDIT = {"auction_id": "JUL25", "counter_party": "ALDER", "limit": "100.00", "used": "100.00", "screening": ""}
GOOD = {
    "bids": [{"bid_id": "B", "side": "buy", "mw": "10", "price": "5", "awarded_mw": "10", "clearing_price": "4"}],
    "auction-credit": [CREDIT | {"screening": "100.00", "used": "120.00"}, CREDIT],
    "holder-credit": [CREDIT | {"participant_id": "AC", "screening": "100.01"}],
    "lot-proceeds": [{"lot_id": "L", "invoiced": "9", "proceeds": "5", "to_card": "0", "applied": "5"}],
    "transfers": [{"transfer_id": "T", "month": "2025-07", "state": "done", "mw": "4", "moved_mw": "4"}],
}
WRONG = [
    ("bids", {"awarded_mw": "10.1"}),
    ("bids", {"clearing_price": "5.02"}),
    ("bids", {"side": "sell"}),
    ("auction-credit", {"used": "100.01"}),
    ("holder-credit", {"used": "100.01"}),
    ("lot-proceeds", {"applied": "5.01"}),
    ("lot-proceeds", {"proceeds": "9.01"}),
    ("transfers", {"moved_mw": "4.1"}),
    ("transfers", {"moved_mw": "-1"}),
    ("transfers", {"state": "refused"}),
]


@pytest.mark.parametrize(("report", "wrong"), WRONG)
def test_a_wrong_row_is_found(report, wrong):
    [invariant] = (it for it in INVARIANTS if it.reports == (report,))
    *others, last = GOOD[report]
    assert list(invariant.faults([*others, last])) == []
    assert len(list(invariant.faults([*others, last | wrong]))) == 1


@pytest.mark.parametrize(("price", "won", "lost", "faults"), [(5, 5, 5, 0), (5, 5, 6, 1), (6, 5, 1, 1), (0, 0, 0, 1)])
def test_the_invariant_finds_a_lot_that_went_to_the_wrong_bid(price, won, lost, faults):
    bids = [
        {"lot_id": "L", "price": str(won), "state": "won", "reason": ""},
        {"lot_id": "L", "price": str(lost), "state": "lost", "reason": "price"},
    ]
    invariant = next(it for it in INVARIANTS if it.reports == ("lots", "lot-bids"))
    assert len(list(invariant.faults([{"lot_id": "L", "price": str(price)}], bids))) == faults


def test_every_invariant_is_tried():
    assert {it.reports for it in INVARIANTS} == {("lots", "lot-bids"), *((report,) for report, _ in WRONG)}
