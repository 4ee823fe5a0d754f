"""Both securitization charges in one market, in which Kestrel pays nothing.

Kestrel has 0.2% of the activity and 1% of the load. SUCDA is charged for 3, 9 and 16 March 2025, which are invoiced on
the 10th, the 14th and the 21st. March's default charge is invoiced on the 11th, and falls due with the second of those.
"""

import asyncio
from datetime import date

import pytest
from lxml import etree

from documents_support import text_of
from studies.wrong_rows import broken_by
from support import PARTICIPANTS, PUBLIC_DATA, Market, pays_on_time, table
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.money import cents
from wattfall_core.problems import BadInput
from wattfall_core.times import at
from wattfall_intake.folder.reading import read_market
from wattfall_payments.documents import general_ledger, invoice, invoice_pdf, invoice_xml, statement, statement_pdf
from wattfall_payments.documents.pdf import Fonts
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.status import SqliteStatus
from wattfall_uplift.invariants import INVARIANTS
from wattfall_uplift.service import Uplift

WITH_TRUSTEE = PARTICIPANTS + "\nT Trust trustee TRUST"
SETTINGS = f"""rulebook = "ercot-2026"
{pays_on_time(KESTREL="2025-01-01")}
parameters = {{ final_posting_days = 21, late_escrow_from_security = false }}
"""
AMOUNTS = """
    charge   effective   market_amount  trustee
    default  2024-01-01  3000000        T
    uplift   2025-03-03  400000         T
    uplift   2025-03-04  0              T
    uplift   2025-03-09  400000         T
    uplift   2025-03-10  0              T
    uplift   2025-03-16  400000         T
    uplift   2025-03-17  0              T
    uplift   2025-04-01  400000         T
"""
DAYS = "2025-02-10", "2025-03-03", "2025-03-09", "2025-03-16"
LOAD = "operating_day participant_id load_mwh run\n2025-03-03 K 20 final\n2025-03-03 E 1080 final\n" + "\n".join(
    f"{day} {line}" for day in DAYS for line in ("K 10", "E 1090", "O -4", "H 300")
)
EXCLUDED = "operating_day participant_id reason excluded_mwh\n2025-01-20 E exempt 5000000\n" + "\n".join(
    f"{day} E {line}" for day in DAYS for line in ("opted_out 70", "dc_export 30")
)
ACTIVITY = """
    2025-01  K  URTAML     400000
    2025-01  E  URTAML  204600000
    2025-01  O  USOGTOT    900000
    2025-01  O  UDAASOAWD  900000
    2025-01  H  UDAES      900000
"""
EXEMPTIONS = "participant_id exemption first_month\nH default_charge 2025-01\nH uplift_charge 2025-01"
ESCROW = """
    escrow_id  date        counter_party  charge   form              deposit
    E1         2025-03-03  KESTREL        uplift   cash              1000
    E2         2025-03-03  KESTREL        uplift   letter_of_credit  500
    E3         2025-03-03  KESTREL        default  cash              2000
"""
INVOICES = "K1 dam 2025-03-14 K 500\nA1 dam 2025-03-14 A -500\nK2 dam 2025-03-20 K -100\nA2 dam 2025-03-20 A 100"
SHARE = "invoice_date participant_id amount"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    tables = {"activity": ACTIVITY, "invoices": INVOICES, "security": "2025-03-03 KESTREL cash 5000"}
    market = Market(tmp_path_factory.mktemp("securitized"), SETTINGS, participants=WITH_TRUSTEE, **tables)
    for text in (AMOUNTS, LOAD, EXCLUDED, EXEMPTIONS, ESCROW):
        market.add_table(text)
    return market.add(receipts="W1 2025-03-28T09:00:00 K 6000").play("2025-03-28")


def read(market, document, *arguments):
    with reading(market.store) as connection:
        return asyncio.run(document(SqliteStatus(connection), *arguments))


def test_the_default_charge_is_shared_by_final_activity_without_what_is_exempt(market):
    assert market.lines("invoices", f"{SHARE} due_date", kind="securitization_default") == table("""
        2025-03-11  E   2994000.00  2025-03-18
        2025-03-11  K      6000.00  2025-03-18
        2025-03-11  T  -3000000.00  2025-03-18
    """)


def test_the_uplift_charge_comes_with_the_initial_statement_and_rises_by_what_was_not_collected(market):
    assert market.lines("invoices", f"{SHARE} due_date", kind="securitization_uplift", participant_id="K") == table("""
        2025-03-10  K  4000.00  2025-03-12
        2025-03-14  K  4000.00  2025-03-18
        2025-03-21  K  4030.00  2025-03-25
    """)
    assert market.lines("rights", "source participant_id borne") == [
        "securitization E 2970.00",
        "securitization K 30.00",
    ]
    assert market.alerts() == [f"escrow_late {it['call_id']}" for it in market.rows("escrow-calls", state="late")]


def test_each_escrow_is_a_share_of_the_coming_charges(market):
    required = market.lines("escrows", "charge required drawn", counter_party="KESTREL")
    assert required == ["default 24000.00 2000.00", "uplift 244000.00 1500.00"]
    [told] = market.explain("escrow-uplift.KESTREL")
    assert [it["value"] for it in told["inputs"][0]["inputs"]] == ["10 MWh", "1,000 MWh"]


def test_a_short_pay_draws_its_escrow_then_security_after_other_invoices_and_pro_rata(market):
    assert market.lines("debts", "kind due_date drawn offset")[:4] == table("""
        securitization_uplift   2025-03-12  4000.00  0.00
        securitization_default  2025-03-18  3000.00  0.00
        securitization_uplift   2025-03-18  1000.00  0.00
        settlement              2025-03-18   500.00  0.00
    """)


def test_the_trustee_is_paid_what_came_in_and_its_claim_from_the_next_charge(market):
    assert market.lines("payouts", "date source amount", participant_id="T") == table("""
        2025-03-13  securitization_uplift    400000.00
        2025-03-19  securitization_default  2997000.00
        2025-03-19  securitization_uplift    397000.00
        2025-03-26  securitization             3000.00
        2025-03-26  securitization_uplift    395970.00
    """)
    assert market.total("instructions", participant_id="T") == market.total("payouts", participant_id="T")
    assert not market.rows("exposure", counter_party="TRUST")


def test_a_payout_is_not_withheld_against_a_charge(market):
    assert market.lines("payouts", "amount withheld", participant_id="K") == ["100.00 0.00"]


def test_a_final_statement_reallocates_and_what_is_unpaid_cuts_the_payees(market):
    assert market.lines("invoices", SHARE, kind="securitization_reallocation") == [
        "2025-03-24 E -4000.00",
        "2025-03-24 K 4000.00",
    ]
    assert market.lines("claims", "participant_id cut", kind="securitization_reallocation") == ["E 4000.00"]
    shares = market.lines("securitization", "version mwh amount billed", period="2025-03-03", participant_id="K")
    assert shares == ["1 10 4000.00 4000.00", "2 20 8000.00 4000.00"]


def test_the_forecast_uplifts_none_of_it(market):
    assert not market.rows("forecast", source="uplift")


def test_an_invoice_explains_its_share_and_its_raise(market):
    told = market.explain("securitization_uplift-2025-03-21.K")
    [issued] = (it for it in told if it.get("section") == "27")
    assert [it["value"] for it in issued["inputs"]] == ["$4,000.00", "$30.00"]


@pytest.mark.parametrize("cells", [{"amount": "1.00"}, {"billed": "1.00"}])
def test_a_wrong_share_breaks_its_invariant(market, cells):
    assert broken_by(INVARIANTS, market, "securitization", 0, **cells) == ["charges_are_shared_whole"]


def test_an_invoice_is_written_as_pdf_and_in_the_schema_for_miscellaneous_invoices(market):
    issued = read(market, invoice.load, "securitization_uplift-2025-03-21.K")
    assert "4,030.00" in text_of(invoice_pdf.as_pdf(issued, Fonts()))
    xml = etree.fromstring(invoice_xml.as_xml(issued))
    assert [it.text for it in xml.iter("DetailAmount")] == ["4000.00", "30.00"]
    if (schema := PUBLIC_DATA / "schemas" / "Misc_Invoice.xsd").exists():
        etree.XMLSchema(file=schema).assertValid(xml)


def test_the_statement_and_the_general_ledger_show_escrow(market):
    drawn_up = read(market, statement.statement_of, "K")
    assert [(it.credits, it.debits) for it in drawn_up.totals()["escrow"]] == [
        (it, it) for it in (2000_00, 1000_00, 500_00)
    ]
    assert statement_pdf.as_pdf(drawn_up, Fonts())
    posted = (
        it["account"] for it in market.rows("ledger") if it["account"].startswith("escrow") and cents(it["debit"])
    )
    codes = {general_ledger.gl_account_of(general_ledger.DEFAULT, it).code for it in posted}
    assert codes == {"1150", "2450", "9200", "9250"}


def test_a_short_pay_beyond_the_trustees_due_leaves_the_earlier_claim_waiting(tmp_path):
    """Kestrel has 80% of the load. Its second invoice of 144 is more than that day's SUCDA, and is written off."""
    amounts = "charge effective market_amount trustee\nuplift 2025-03-03 100 T"
    load = (f"2025-03-{day:02d} {line}" for day in (3, 9, 16) for line in ("K 4", "E 1"))
    market = Market(tmp_path, SETTINGS, participants=WITH_TRUSTEE, security="2025-03-03 ELM cash 1").add_table(amounts)
    market.add_table("\n".join(["operating_day participant_id load_mwh", *load])).add_table("""
        decision_id time action subject reason entered_by approved_by
        D1 2025-03-20T10:00:00 write_off securitization_uplift-2025-03-14.K lost ann bob
    """)
    market.play("2025-03-26")
    assert market.lines("invoices", "amount", participant_id="K") == ["80.00", "144.00", "195.20"]
    assert market.total("payouts", participant_id="T") + market.total("claims", "outstanding") == 300
    assert "securitization_waits 2025-03-04" in market.alerts()


def test_security_that_a_withheld_payout_frees_is_drawn_before_the_trustee_is_cut(tmp_path):
    """Kestrel's $300 is kept for a debt of $500, which the payout of the charge's own cut-off then pays."""
    invoices = "K1 dam 2025-03-03 K 500\nA1 dam 2025-03-03 A -500\nK2 dam 2025-03-10 K -500\nA2 dam 2025-03-10 A 500"
    market = Market(tmp_path, SETTINGS, participants=WITH_TRUSTEE, invoices=invoices)
    market.add(security="2025-03-03 ELM cash 1\n2025-03-13 KESTREL cash 300")
    market.add_table("charge effective market_amount trustee\nuplift 2025-03-03 100 T")
    market.add_table("operating_day participant_id load_mwh\n2025-03-03 K 4\n2025-03-03 E 1").play("2025-03-13")
    assert market.lines("debts", "kind drawn outstanding") == [
        "settlement 0.00 0.00",
        "securitization_uplift 80.00 0.00",
    ]
    assert market.total("payouts", participant_id="T") == 100


def test_statements_that_are_issued_here_give_the_load(tmp_path):
    service, day = Uplift(), date(2025, 3, 3)
    market = Market(tmp_path, SETTINGS, participants=WITH_TRUSTEE).add_table(AMOUNTS)
    for event in (TurnOpened(time=at(day)), *read_market(market.folder)):
        service.apply(event)

    def billed(number, run, issued, **load):
        about = {"market": "rtm", "operating_day": day, "amounts": {}, "billed": {}}
        statements = StatementsIssued(number=number, run=run, issued=issued, load=load, **about)
        for event in (TurnOpened(time=at(issued)), statements, JobDue(day=issued, job="uplift")):
            service.apply(event)
        cycles = [it.cycle for it in service.answer([]) if isinstance(it, CycleInvoiced)]
        return {it.participant_id: it.amount for cycle in cycles for it in cycle.invoices}

    assert billed(1, "initial", date(2025, 3, 10), K=1, E=99) == {"E": 396_000_00, "K": 4000_00, "T": -400_000_00}
    assert billed(2, "final", date(2025, 3, 24), K=1, E=99) == {}
    assert billed(3, "resettlement", date(2025, 3, 25), E=99) == {"E": 4000_00, "K": -4000_00}


@pytest.mark.parametrize(
    ("text", "code", "column"),
    [
        ("charge effective market_amount trustee\nuplift 2025-03-03 1 K", "conflict", "trustee"),
        ("charge effective market_amount trustee\nuplift 2025-03-03 1 X", "unknown_name", "trustee"),
        ("charge effective market_amount\nuplift 2025-03-03 1", "missing_value", "trustee"),
        ("charge effective market_amount trustee\ndefault 2025-03-03 1 T", "bad_row", "effective"),
        ("participant_id exemption first_month last_month\nK clearing_house 2025-03 2025-02", "bad_row", "last_month"),
        (f"{table(ESCROW)[0]} expires\nE1 2025-03-03 ELM uplift cash 1 2025-04-01", "bad_row", "expires"),
    ],
)
def test_refused_rows(tmp_path, text, code, column):
    with pytest.raises(BadInput) as refused:
        Market(tmp_path, participants=WITH_TRUSTEE).add_table(text).play("2025-03-03")
    assert [(it.code, it.column) for it in refused.value.problems] == [(code, column)]
