"""The credit service alone, on an invented market: an event costs work only for the firms that it touches."""

import runpy
from collections import Counter
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest

from credit_support import answer, lot
from wattfall_core.calendars import hours_of
from wattfall_core.events.auctions import AwardsInvoiced, LotsRecorded, OwnershipChanged
from wattfall_core.events.billing import Cycle, Invoice
from wattfall_core.events.credit import ExposureAssessed
from wattfall_core.events.inputs.market import PointListed
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.payments import (
    CycleFellDue,
    CycleOpened,
    Payment,
    PaymentsApplied,
    PaymentsReversed,
    SecurityChanged,
)
from wattfall_core.rulebooks import adopt
from wattfall_core.state import Fold
from wattfall_core.times import DAY, days
from wattfall_credit.incremental.adders import Adders
from wattfall_credit.service import Credit
from wattfall_intake.folder.reading import read_market

GENERATOR = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "invented.py"))
TODAY, SOURCE = GENERATOR["INVOICED"], GENERATOR["SOURCE"]
MARKET = GENERATOR["Invented"](firms=20, participants=30, positions=400, points=100, years=1, months=3)
MONTH = "2025-11"


class CreditAlone:
    def __init__(self):
        self.credit = Credit()
        history = (MARKET.published(it) for it in MARKET.priced_days if it <= TODAY)
        self.turn(adopt("test", overrides={"look_back_years": 1}), *MARKET.registered, *MARKET.listed, *history)
        for (month, holder), own in MARKET.awards.partition_by("month", "holder", as_dict=True).items():
            self.turn(*awarded(holder, month, **own.drop("month", "holder").to_dict(as_series=False)))

    def turn(self, *events, day=TODAY):
        """Notes the firms whose positions were worked out, the portfolios searched, and the adders computed."""
        credit, self.assessed = self.credit, set()
        credit.fce.searched.clear()
        credit.fce.adders.computed = 0
        credit.position = lambda firm: (self.assessed.add(firm), Credit.position(credit, firm))[1]
        self.said = answer(credit, day, events)
        del credit.position
        self.searched, self.adders = credit.fce.searched, credit.fce.adders.computed
        return self

    def __getitem__(self, firm):
        return self.credit.view.exposures[firm]


def awarded(holder, month, completed=TODAY - DAY, **lines):
    own = lot(holder, f"{completed} {month}", **lines)
    terms = {"completed": completed, "long_term": False, "month": month, "hours": hours_of(month)}
    return AwardsInvoiced(auction_id="X", cycle_id="X", lots=(own,), **terms), OwnershipChanged(counted=(own.key,))


def firms_of(awards):
    firm_of = {it.participant_id: it.counter_party for it in MARKET.registered}
    return {firm_of[it] for it in awards["holder"]}


@pytest.fixture(scope="module")
def opened():
    return CreditAlone()


@pytest.fixture
def alone(opened):
    return deepcopy(opened)


def test_a_turn_with_nothing_for_credit_costs_nothing(alone):
    assert (alone.turn().said, alone.assessed) == ([], set())


@pytest.mark.parametrize("change", [0, -5000])
def test_an_auction_touches_its_winners_and_the_holders_of_paths_whose_eacp_changed(alone, change):
    held = MARKET.awards.filter(holder="P0000", month=MONTH, hedge="OBL").row(0, named=True)
    lines = {it: (held[it],) for it in ("source", "sink", "block")}
    alone.turn(*awarded("P0019", MONTH, TODAY, price=(held["price"] + change,), **lines))
    assert alone.searched == Counter(["F019", *["F000"] * bool(change)])
    assert (alone.assessed, alone.adders) == (set(alone.searched), 0)


def test_a_correction_touches_only_holders_of_that_point(alone):
    holders = firms_of(MARKET.awards.filter(source="N0005")) | firms_of(MARKET.awards.filter(sink="N0005"))
    alone.turn(PricesPublished(source=SOURCE, day=TODAY - 90 * DAY, prices={"N0005": (9000 * 10**6,) * 24}))
    assert set() < set(alone.searched) <= alone.assessed <= holders < firms_of(MARKET.awards)


def test_a_new_day_searches_few_portfolios_and_computes_few_adders(alone):
    alone.turn(MARKET.published(TODAY + DAY), day=TODAY + DAY)
    assert alone.searched.total() < len(list(alone.credit.fce.portfolios)) / 5
    assert alone.adders < len(MARKET.awards.filter(hedge="OPT")) / 5


def test_a_portfolio_that_is_worth_the_same_every_day_moves_its_worst_day_without_a_search(alone):
    alone.turn(PointListed(source=SOURCE, point="TWIN", zone="NORTH", proxy="N0000"))
    alone.turn(*awarded("P0019", "2026-06", source=("TWIN",), sink=("N0000",), price=(0,)))
    flat = alone.credit.fce.portfolios.firms["F019"]["2026-06"]
    first, others = flat.pwa_day, deepcopy(alone)
    del others.credit.fce.portfolios.months["2026-06"]
    for it in (alone, others):
        it.turn(MARKET.published(TODAY + DAY), day=TODAY + DAY)
    assert flat.pwa_day == first + 1 == alone.credit.fce.history.first
    assert alone.searched == others.searched


def test_kept_adders_have_the_same_bits_as_fresh_ones_day_after_day(alone):
    """With each day's prices comes a correction of an older day."""
    history, random = alone.credit.fce.history, np.random.default_rng(1)
    rows = history.series.rows(*random.integers(0, [[100], [100], [3]], (3, 600)))
    kept, credit = Adders(history), alone.credit
    slots, seen = kept.slots(*rows), set()
    for day in days(TODAY + DAY, TODAY + 14 * DAY):
        older = MARKET.published(day - int(random.integers(400)) * DAY)
        swapped = dict(zip(list(older.prices)[:30], list(older.prices.values())[30:], strict=False))
        credit.as_of.today = day
        for event in (MARKET.published(day), older.model_copy(update={"prices": swapped})):
            Fold(credit.prices, history).apply(event)
            kept.invalidate(history.refresh())
            adders, fresh = kept.of(slots, 10), Adders(history)
            assert adders.tobytes() == fresh.of(fresh.slots(*rows), 10).tobytes()
            seen.add(adders.tobytes())
    assert len(seen) > 20


def test_opening_holdings_set_eacp_until_an_auction_does_and_transfers_never(alone):
    def recorded(name, dollars, **details):
        own = lot("P0019", name, ("A",), ("B",), (dollars * 10**6,))
        return LotsRecorded(month="2026-05", lots=(own,), **details), OwnershipChanged(counted=(own.key,))

    before, hours = alone["F019"].fceobl, hours_of("2026-05")["PeakWE"]
    assert alone.turn(*recorded("held", -3, clearing_prices=True))["F019"].fceobl - before == 300 * hours
    assert alone.turn(*recorded("moved", -9))["F019"].fceobl - before == 2 * 300 * hours
    alone.turn(*awarded("P0001", "2026-05", source=("A",), sink=("B",), price=(-(10**6),)))
    assert alone.turn(*recorded("late", -7, clearing_prices=True))["F019"].fceobl - before == 3 * 100 * hours


def invoiced(**details):
    dates = dict.fromkeys(("invoice_date", "due_date", "payout_date"), TODAY)
    invoices = (Invoice(invoice_id="I", participant_id="P0003", amount=500),)
    return CycleOpened(cycle=Cycle(cycle_id="C", invoices=invoices, **dates, **details), postings={})


def payment(amount, left, counts_as, means="receipt"):
    details = {"amount": amount, "left": left, "counts_as": counts_as, "means": means}
    return {"payments": (Payment(invoice_id="I", cycle_id="C", participant_id="P0003", **details),), "postings": {}}


@pytest.mark.parametrize(("counts_as", "past_due"), [("paid", 0), ("paid_late", 500)])
def test_a_returned_payment_is_owed_again_and_touches_only_its_payer(alone, counts_as, past_due):
    alone.turn(invoiced(kind="dam"), PaymentsApplied(**payment(500, 0, "paid")))
    alone.turn(PaymentsReversed(receipt_id="R", **payment(500, 500, counts_as)))
    assert (alone["F003"].unpaid, alone["F003"].past_due) == (500, past_due)
    assert (alone.assessed, alone.searched, alone.adders) == ({"F003"}, {}, 0)
    assert [it.causes for it in alone.said if isinstance(it, ExposureAssessed)] == [{"F003": {"payments": (0, 500)}}]
    alone.turn(PaymentsApplied(**payment(500, 0, counts_as)))
    assert (alone["F003"].unpaid, alone["F003"].past_due) == (0, 0)


def test_a_draw_after_the_payout_lowers_security_and_is_to_be_restored(alone):
    posted = SecurityChanged(security_id="S", counter_party="F003", form="cash", amount=10**12, postings={})
    alone.turn(posted, invoiced(kind="dam"), PaymentsApplied(**payment(500, 0, "recovered", "cash")))
    assert alone["F003"].security == 10**12 - 500
    assert [it.amount for it in alone.said[0].calls if it.kind == "restore"] == [500]


def test_a_write_off_leaves_die_at_once(alone):
    alone.turn(invoiced(kind="auction", long_term=True), CycleFellDue(cycle_id="C", short_pays={"I": 500}))
    alone.turn(PaymentsApplied(**payment(200, 300, "written_off", "write_off")))
    assert (alone["F003"].die, alone["F003"].past_due) == (300, 300)


def test_the_generators_folder_holds_the_same_market_as_its_inputs(tmp_path):
    def told(inputs):
        kinds = ("ParticipantRegistered", "PointListed", "SecurityPosted", "PricesPublished")
        auctions = [sorted(zip(*it.awards.model_dump().values(), strict=True)) for it in inputs if it.key == "LT1"]
        return auctions, sorted(it.content() for it in inputs if type(it).__name__ in kinds)

    market = GENERATOR["Invented"](firms=3, participants=5, positions=50, points=25, years=1, months=4, seed=7)
    market.write(tmp_path / "market")
    auctions, others = told(read_market(tmp_path / "market"))
    assert (auctions, others) == told(list(market.inputs()))
    assert len(auctions[0]) == 50
