"""The balancing account as in force. May 2025 closes on 6 June, and is trued up on 28 July."""

import asyncio
from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest
from lxml import etree

from balancing.markets import NIGHT, NOON, decide, holding, totals
from studies.wrong_rows import broken_by
from support import PUBLIC_DATA, Market, pays_on_time, table
from wattfall_balancing.close import close_month
from wattfall_balancing.congestion import settle_hour
from wattfall_balancing.funds import Funds, MonthFunds
from wattfall_balancing.invariants import INVARIANTS
from wattfall_balancing.resettlement import later_fund
from wattfall_balancing.service import Balancing
from wattfall_core.events.auctions import Revenue, RevenueInvoiced
from wattfall_core.events.balancing import AccountShared
from wattfall_core.events.billing import AUCTION_REVENUE, BALANCING_ACCOUNT, Cycle, CycleInvoiced, Invoice
from wattfall_core.events.payments import Payment, PaymentsApplied
from wattfall_core.events.resale import InvoiceForfeited
from wattfall_core.parameters import Parameters
from wattfall_core.state import Fold
from wattfall_payments.documents.invoice import load
from wattfall_payments.documents.invoice_pdf import as_pdf
from wattfall_payments.documents.invoice_xml import as_xml
from wattfall_payments.documents.pdf import Fonts
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.status import SqliteStatus
from wattfall_studies.audit.account_runs import run_faults
from wattfall_studies.audit.tally import Tally

MILLION = 10**8
IN_FORCE = 'rulebook = "ercot-2026"\n'
NO_FUND = 'parameters.balancing_fund_cap = "0"\n'
OPENING = "2025-05-01 ELM cash 1"  # starts the clock
RUN = "month run opening_fund account to_holders to_load closing_fund overflow fund"
INVOICE = "invoice_id invoice_date due_date payout_date amount"


def load_of(run="initial", month="05", **mwh):
    return "".join(f"2025-{month}-10T17:00:00 {qse} NORTH {it} {run}\n" for qse, it in mwh.items())


@pytest.mark.parametrize(("account", "short", "fund", "expected"), [(5, 2, 9, (2, 2, 10)), (1, 4, 2, (3, 0, 0))])
def test_a_month_refunds_holders_then_fills_the_fund(account, short, fund, expected):
    rules = Parameters.model_construct(refund_cap=None, balancing_fund_cap=10 * MILLION)
    own = MonthFunds(excess=account * MILLION, shortfalls={"AC": short * MILLION})
    closed = close_month(rules, "2025-05", own, fund * MILLION, {}).totals
    assert (closed.to_holders, closed.to_load, closed.fund) == tuple(it * MILLION for it in expected)


def test_an_owner_bears_a_shortfall_by_its_credits():
    hours, start = Balancing().hours, datetime(2025, 5, 3, 17, tzinfo=UTC)
    hours.rents[start], hours.totals[start] = 700_00, {"AC": (160_00, 0), "BC": (840_00, 100_00)}
    no_positions = SimpleNamespace(holders_with_value=lambda _: set())
    settled, _ = settle_hour(start, hours, no_positions, None)
    assert (settled.excess, settled.shortfalls["AC"]) == (-200_00, 32_00)


@pytest.mark.parametrize(
    ("fund", "change", "expected"),
    [(4, 3, 7), (9, 3, 10), (2, -3, 0), (-2, -3, -2), (-2, 3, 1), (12, 1, 12), (12, -1, 11)],
)
def test_a_change_moves_todays_fund_only_within_its_bounds(fund, change, expected):
    assert later_fund(fund, change, 10) == expected


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """May leaves 2 million to load and a full fund, which June nearly empties. Then May's rent falls by 5 million."""
    market = Market(
        tmp_path_factory.mktemp("resettled"),
        IN_FORCE + pays_on_time(),
        rent=f"{NIGHT} 14000000\n{NOON} 0\n2025-06-03T12:00:00 0",
        security=OPENING,
        load=load_of(E=10, O=90) + load_of("final", E=11, O=89) + load_of(month="06", E=1),
    ).add_table(totals("AC 2000000") + "\n2025-06-03T12:00:00 BC 9000000")
    return decide(market, "2025-08-12", "correct", NIGHT, "congestion_rent", 9000000).play("2025-08-20")


def test_each_run_starts_from_its_months_own_opening_fund(market):
    assert [it.replace("000000.00", "") for it in market.lines("balancing-runs", RUN)] == table("""
        2025-05  initial       0.00  14    2  2     10  0.00  10
        2025-05  true_up       0.00  14    2  2     10  0.00   1
        2025-05  resettlement  0.00   9    2  -2     7  -2    0.00
        2025-06  initial       10    0.00  9  0.00   1  0.00   1
    """)


def test_a_true_up_bills_the_change_of_shares_and_a_resettlement_keeps_those(market):
    assert market.lines("invoices", INVOICE, period="2025-05")[3:] == table("""
        balancing-2025-05-v2.E  2025-07-28  2025-08-04  2025-08-05   -20000.00
        balancing-2025-05-v2.O  2025-07-28  2025-08-04  2025-08-05    20000.00
        balancing-2025-05-v3.E  2025-08-12  2025-08-19  2025-08-20   440000.00
        balancing-2025-05-v3.O  2025-08-12  2025-08-19  2025-08-20  3560000.00
    """)
    assert market.explain("balancing-2025-05-v3.E")[0]["value"] == "$440,000.00"
    assert market.balance(f"fund:{BALANCING_ACCOUNT}") == 9_000_000  # the rent, which no invoice here brought


@pytest.mark.parametrize(
    ("row", "cells", "check"),
    [
        (2, {"overflow": "0.00"}, "runs_add_up"),
        (2, {"shortfalls": "1.00"}, "runs_add_up"),
        (2, {"to_fund": "-1.00"}, "fund_is_carried_forward"),
    ],
)
def test_a_wrong_cell_breaks_its_invariant(market, row, cells, check):
    assert broken_by(INVARIANTS, market, "balancing-runs", row, **cells) == [check]


@pytest.mark.parametrize(("invoice_id", "version"), [("v2.O", "Final"), ("v3.O", "Resettlement")])
def test_a_debit_is_printed_with_its_version_and_due_time(market, invoice_id, version):
    with reading(market.store) as connection:
        invoice = asyncio.run(load(SqliteStatus(connection), f"balancing-2025-05-{invoice_id}"))
    xml = etree.fromstring(as_xml(invoice))
    assert (xml.findtext(".//InvoiceVersion"), xml.findtext(".//InvoiceDueTime")) == (version, "17:00")
    assert sum(it.amount for it in invoice.items) == invoice.amount and not invoice.is_only_paid_out
    assert as_pdf(invoice, Fonts(None)).startswith(b"%PDF")
    if (schema := PUBLIC_DATA / "schemas" / "BalAcct_Invoice.xsd").exists():
        etree.XMLSchema(etree.parse(schema)).assertValid(xml)


def test_a_short_pay_cuts_only_that_cycles_payees_as_the_forecast_foresaw(tmp_path):
    """K is in default on another invoice. The true-up charges it 30, and draws the 10 that it posts meanwhile."""
    market = Market(
        tmp_path,
        IN_FORCE + NO_FUND + pays_on_time(KESTREL="2025-07-01") + "parameters.uplift_method = 'none'",
        rent=f"{NIGHT} 100",
        load=load_of(E=2, O=2, K=6) + load_of("final", E=4, O=3, K=3),
        invoices="K-1 rtm 2025-07-01 K 5\nA-1 rtm 2025-07-01 A -5",
        security=f"{OPENING}\n2025-07-30 KESTREL cash 9",
    )
    assert market.play("2025-07-10", audited=False).lines("forecast-totals", "amount", source="unfunded") == ["35.00"]
    paid = market.play("2025-08-05").lines("payouts", "participant_id amount", date="2025-08-05")
    assert paid == ["E 6.00", "O 3.00"]


def test_option_charges_count_in_their_operating_month_until_they_are_written_off(tmp_path):
    settings = IN_FORCE + NO_FUND + pays_on_time(KESTREL="2025-01-01")
    market = Market(tmp_path, settings, holding("KC OPT N W 100"), load=load_of(E=1))
    decide(market, "2025-06-12", "write_off", "auction-MAY-2025-05.KC", "-").play("2025-06-23")
    assert market.lines("invoices", "period amount", kind="balancing") == ["2025-05 -160.00", "2025-05 160.00"]
    assert market.balance(f"advance:{BALANCING_ACCOUNT}") == market.balance(f"cash:{BALANCING_ACCOUNT}") == 0


@pytest.mark.parametrize(("paid", "account", "card"), [(4, 4, {}), (30, 10, {"": 20})])
def test_what_was_paid_on_a_written_off_invoice_is_option_charges_and_then_revenue(paid, account, card):
    funds = Funds(SimpleNamespace(rules=True, parameters=SimpleNamespace(balancing_method="protocols_2026")))
    funds.market.first_day = date(2025, 4, 18)
    ending = Payment.model_construct(invoice_id="I", amount=100 - paid, left=0, means="write_off")
    fold = Fold(funds)
    fold.apply(RevenueInvoiced(lots={"I": Revenue(month="2025-05", pools={"": 90}, option_charges=10)}))
    fold.apply(PaymentsApplied.model_construct(payments=(ending,)))
    assert (funds.months["2025-05"].account, funds.months["2025-05"].pools) == (account, card)


def test_card_pays_out_all_that_was_paid_on_a_written_off_invoice(tmp_path):
    settings = IN_FORCE + NO_FUND + pays_on_time(KESTREL="2025-01-01")
    awards = {"MAY monthly 2025-04-17": "KC BUY OBL N W 2025-05-01 2025-05-31 PeakWE 1 1"}
    market = Market(tmp_path, settings, awards, load=load_of(E=1), receipts="W1 2025-04-21T10:00:00 KC 100")
    decide(market, "2025-05-01", "write_off", "auction-MAY-2025-05.KC", "-").play("2025-06-17")
    assert market.lines("payouts", "participant_id amount") == ["E 100.00"]
    assert market.balance(f"advance:{AUCTION_REVENUE}") == market.balance(f"cash:{AUCTION_REVENUE}") == 0


def test_the_option_charges_of_forfeited_awards_count_once():
    funds = Funds(SimpleNamespace(rules=True, parameters=SimpleNamespace(balancing_method="protocols_2026")))
    funds.market.first_day = date(2025, 4, 18)
    ending = Payment.model_construct(invoice_id="I", amount=70, left=0, means="write_off")
    for event in (
        RevenueInvoiced(lots={"I": Revenue(month="2025-05", pools={"": 90}, option_charges=10)}),
        InvoiceForfeited(invoice_id="I", kept=30),
        PaymentsApplied.model_construct(payments=(ending,)),
    ):
        Fold(funds).apply(event)
    assert funds.months == {"2025-05": MonthFunds(pools={"": 20}, option_charges=10)}


def test_a_month_that_the_drafts_rule_closed_stays_closed(tmp_path):
    old = IN_FORCE + NO_FUND + pays_on_time()
    loads = load_of(E=1) + load_of("final", O=1) + load_of("final", E=0) + load_of(month="06", C=1)
    market = Market(
        tmp_path, old + 'parameters.balancing_method = "draft"', rent=f"{NIGHT} 100", load=loads, security=OPENING
    )
    market.play("2025-06-09", audited=False).set(old)
    decide(market, "2025-06-12", "correct", NIGHT, "congestion_rent", 130).play("2025-07-29")
    assert market.lines("invoices", "invoice_id amount") == [
        "balancing-2025-05.E -100.00",
        "balancing-2025-06.C -30.00",
    ]


def test_the_audit_finds_a_run_that_makes_money_or_is_billed_wrongly():
    nothing = dict.fromkeys(("opening_fund", "fund_cap", "shortfalls", "closing_fund", "to_fund", "fund"), 0)
    first = AccountShared(
        month="2025-05", run="initial", number=1, account=9, refunded={}, allocated={"E": 9}, **nothing
    )
    second = first.model_copy(update={"run": "resettlement", "number": 2, "account": 7, "allocated": {"E": 7}})

    def billed(amount):
        invoices = (Invoice(invoice_id="I", participant_id="E", amount=amount),)
        fields = {"cycle_id": second.cycle_id, "kind": "balancing", "period": "2025-05", "invoices": invoices}
        cycle = Cycle.model_construct(**fields, keeps={BALANCING_ACCOUNT: amount})
        return CycleInvoiced.model_construct(cycle=cycle)

    tally = Tally()
    tally.account_runs["2025-05"] = [first]
    assert [len(list(run_faults(it, tally))) for it in (second, second.model_copy(update={"account": 8}))] == [0, 1]
    tally.account_runs["2025-05"].append(second)
    assert [len(list(run_faults(billed(it), tally))) for it in (2, 3)] == [0, 1]
