"""Disputes, from their deadlines to the money that corrects them."""

import shutil
from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest
from lxml import etree

from documents_support import from_status, needs_public_data, schema
from journals import entries_of
from serving import serving
from support import Market, pays_on_time
from wattfall_core.calendars import Calendar
from wattfall_core.dispute_deadlines import Periods, confidential_deadline, deadline_of
from wattfall_core.events.billing import FEES
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.disputes import DisputeChanged, DisputedAmount, DisputeGranted, Filing
from wattfall_core.events.inputs.market import ParticipantRegistered, RulesAdopted
from wattfall_core.events.statements import ChargesAssessed
from wattfall_core.problems import BadInput
from wattfall_intake.calendar import lines_of, market_and_auctions
from wattfall_statements.disputes import corrections
from wattfall_statements.disputes.filing_xml import as_xml, dispute_xml
from wattfall_statements.disputes.invariants import grants_stay_within_bounds
from wattfall_statements.disputes.register import KnownInvoice
from wattfall_studies.audit.disputes import Grants
from wattfall_studies.audit.source_documents import SourceDocuments
from wattfall_tables.reading import read_rows

DAY = "2026-03-02"  # a Monday. Its DAM comes on the 4th, and its RTM on 9 March, 1 April and 1 May
SETTINGS = (
    'rulebook = "ercot-2026"\n'
    "parameters = { final_posting_days = 30, true_up_days = 60, dispute_business_days_before_true_up = 15 }\n"
) + pays_on_time()
CHARGES = f"""operating_day market participant_id charge_type amount received
    {DAY} dam A X 1000
    {DAY} dam B X -750
    {DAY} dam C X -250
    {DAY} rtm A Y 400
    {DAY} rtm B Y -400
    {DAY} rtm A Y 430 2026-04-20
    {DAY} rtm B Y -430 2026-04-20
    2026-03-03 dam A X 100
    2026-03-03 dam B X -100
    2026-03-04 dam E X 5
"""
FILINGS = f"""dispute_id time participant_id market operating_day charge_type amount invoice_id confidentiality_expired
    WHOLE 2026-03-05 A dam {DAY} X 100
    CHANGE 2026-03-11 B dam {DAY} LADISPUTEAMT 500
    AGAIN 2026-03-12 B dam {DAY} LADISPUTEAMT 500
    DAYS 2026-03-06 A dam 2026-03-03 X 30
    DAYS 2026-03-06 A dam {DAY} X 10
    FINAL 2026-03-10 A rtm {DAY} Y 50
    DATA 2026-03-10 B rtm {DAY} Y 1
    AGREED 2026-03-10 B rtm {DAY} Y 2
    ADR 2026-03-10 B rtm {DAY} Y 9
    GONE 2026-03-10 B rtm {DAY} Y 3
    LACKS 2026-03-10 A rtm {DAY} - 4
    LACKS 2026-03-11 A rtm {DAY} Y 4
    EARLY 2026-03-05 A rtm {DAY} Y 4
    MONTHS 2026-03-05 A dam {DAY} X 4
    MONTHS 2026-03-05 A dam 2026-02-27 X 4
    ALONE 2026-03-09 E dam 2026-03-04 X 5
    INVOICE 2026-03-18 H - - FEE 7 U1
    LATE 2026-03-19 H - - FEE 7 U1
    OTHERS 2026-03-05 A - - FEE 7 U1
    NETTED 2026-03-05 A - - X 7 settlement-2026-03-04.A
    UPSTREAM 2026-03-10 H dam 2026-03-05 X 8
    MENDED 2026-04-10 B rtm {DAY} Y 6
    CLOSED 2026-04-13 A rtm {DAY} Y 4
    SECRET 2026-04-13 A rtm {DAY} Y 4 - 2026-04-01
    TRUEUP 2026-05-04 A rtm {DAY} Y 99
"""
STEPS = """dispute_id time step note agreed_date invoice_id
    DATA 2026-03-11 request_data meters
    AGREED 2026-03-11 request_data meters 2026-03-20
    AGREED 2026-03-19 extend - 2026-03-25
    AGREED 2026-03-25 send_data
    AGREED 2026-03-26 request_data more
    ADR 2026-03-12 reject_exceptions
    ADR 2026-03-13 uphold
    ADR 2026-03-16 reject_exceptions
    ADR 2026-03-17 start_adr
    ADR 2026-04-06 end_adr
    GONE 2026-03-11 open
    GONE 2026-03-12 withdraw
    UPSTREAM 2026-03-12 corrected - - U1
    UPSTREAM 2026-03-17 corrected - - U3
    MENDED 2026-04-14 corrected - - U3
    TRUEUP 2026-05-05 accept
"""
GRANTS = """decision_id time subject amount target
    G1 2026-03-09T10:00 WHOLE
    G2 2026-03-09T11:00 DAYS 20 C
    G3 2026-03-11T10:00 FINAL
    G4 2026-03-11T10:00 ADR 4
    G5 2026-03-20T10:00 ADR 1
    G6 2026-03-20T10:00 INVOICE
    G7 2026-03-11T10:00 UPSTREAM
    G8 2026-04-13T10:00 MENDED - corrected_data
    G9 2026-05-04T10:00 TRUEUP
    R1 2026-03-13T10:00 CHANGE 75.01
    R2 2026-03-13T10:00 AGAIN
    R3 2026-03-13T10:00 GONE
    R4 2026-03-13T10:00 ALONE
"""


def led_by(names, cells, table):
    """A table with the same first cells in each row."""
    header, *rows = table.strip().splitlines()
    return "\n".join([f"{names} {header}", *(f"{cells} {it}" for it in rows)])


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    invoices = "U1 dam 2026-03-04 H 70\nU2 dam 2026-03-04 K -50\nU3 dam 2026-03-16 H -8\nU4 dam 2026-03-16 K 8"
    market = Market(tmp_path_factory.mktemp("disputes"), SETTINGS, invoices=invoices).add_table(CHARGES)
    market.add_table(led_by("dispute_type reasons contact_name contact_phone", "Price <wrong> Ruiz 555", FILINGS))
    market.add_table(led_by("taken_by", "desk", STEPS))
    market.add_table(led_by("action reason entered_by approved_by", "grant_dispute right ann bob", GRANTS))
    return market.play("2026-05-08")


def history(market, dispute_id):
    rows = market.lines("dispute-history", "time step status awaiting due code", dispute_id=dispute_id)
    return [f"{it[5:10]} {it.partition(' ')[2]}" for it in rows]


@pytest.mark.parametrize(
    ("disputed", "issued", "last_day", "only_the_change"),
    [
        ("dam", "2026-11-20", "2026-12-08", False),
        ("dam_resettlement", "2026-11-20", "2026-12-08", True),
        ("invoice", "2026-11-20", "2026-12-08", False),
        ("rtm_initial", "2026-03-09", "2026-07-31", False),  # the true-up is on 31 August
        ("rtm_final", "2026-04-27", "2026-07-31", False),
        ("rtm_resettlement", "2026-06-01", "2026-07-31", False),
        ("rtm_true_up", "2026-08-31", "2026-09-15", True),
        ("rtm_after_true_up", "2026-11-20", "2026-12-08", True),
    ],
)
def test_deadlines_need_no_market(disputed, issued, last_day, only_the_change):
    found = deadline_of(Calendar(), disputed, date.fromisoformat(issued), date(2026, 3, 2))
    assert (str(found.last_day), found.only_the_change) == (last_day, only_the_change)


def test_the_edges_of_the_deadlines():
    statement = Calendar(), "rtm_final", date(2026, 4, 27), date(2026, 3, 2)
    faults = [deadline_of(*statement).fault(date(2026, *it)) for it in ((7, 31), (8, 3), (8, 28), (9, 1))]
    assert faults == ["", "before_true_up", "before_true_up", ""]
    assert deadline_of(*statement, Periods(dispute_business_days_before_true_up=0)).last_day == date(2026, 5, 11)
    assert [confidential_deadline(date(2026, 5, 1)).fault(date(2026, *it)) for it in ((6, 30), (7, 1))] == ["", "late"]


def test_what_is_rejected(market):
    assert market.lines("disputes", "dispute_id rejection deadline", status="rejected") == [
        "EARLY no_statement -",
        "MONTHS several_months 2026-03-17",
        "NETTED has_statement -",
        "OTHERS unknown_invoice -",
        "LATE late 2026-03-18",
        "CLOSED before_true_up 2026-04-10",
    ]
    assert history(market, "LACKS") == ["03-10 file rejected - - incomplete", "03-11 file open decision 2026-03-31 -"]
    assert market.lines("disputes", "status deadline", dispute_id="SECRET") == ["not_started 2026-05-31"]


def test_the_calendar_gives_the_same_deadlines(market):
    rules, _ = market_and_auctions(it for entry in entries_of(market) for it in entry.each(RulesAdopted))
    lines = {it.kind: str(it.dispute_deadline) for it in lines_of(rules, 2026) if str(it.operating_day) == DAY}
    ours = dict(it.split() for it in market.lines("disputes", "dispute_id deadline"))
    names = {"dam": "WHOLE", "rtm_initial": "FINAL", "rtm_final": "MENDED", "rtm_true_up": "TRUEUP"}
    assert lines == {kind: ours[name] for kind, name in names.items()}


def test_a_grant_resettles_its_day_and_others_bear_it(market):
    assert market.lines(
        "statement-lines", "participant_id charge_type billed", operating_day=DAY, market="dam", version="2"
    ) == [
        "A X -105.00",
        "B LADISPUTEAMT 75.00",
        "B X 0.00",
        "C LADISPUTEAMT 30.00",
        "C X 0.00",
    ]
    assert market.lines("invoices", "participant_id amount", invoice_date="2026-03-10") == [
        "A -120.00",
        "B 75.00",
        "C 45.00",
    ]
    assert history(market, "WHOLE") == [
        "03-05 file not_started decision - -",
        "03-09 grant open correction - -",
        "03-10 corrected closed - - -",
    ]
    assert [it["value"] for name in ("WHOLE", f"G1.{DAY}.B") for it in market.explain(name)] == ["$100.00", "$75.00"]


def test_a_grant_waits_for_a_scheduled_statement(market):
    assert market.lines("dispute-days", "granted corrected_on", dispute_id="FINAL") == [f"50.00 rtm-{DAY}-v2.A"]
    assert market.lines("disputes", "status outcome ended", dispute_id="FINAL") == ["closed granted 2026-04-01"]


def test_a_part_is_spread_over_the_days_and_silence_accepts_it(market):
    assert market.lines("dispute-days", "operating_day corrected", dispute_id="DAYS") == [
        f"{DAY} 5.00",
        "2026-03-03 15.00",
    ]
    assert history(market, "DAYS")[1:] == [
        "03-09 grant open response 2026-03-23 -",
        "03-10 corrected open response 2026-03-23 -",
        "03-24 accepted_by_silence closed - - -",
    ]


def test_only_the_change_is_recoverable_and_only_once(market):
    recoverable = dict(it.split() for it in market.lines("disputes", "dispute_id recoverable"))
    assert [recoverable[it] for it in ("CHANGE", "AGAIN", "TRUEUP")] == ["75.00", "0.00", "30.00"]
    assert market.lines("disputes", "status outcome corrected", dispute_id="TRUEUP") == [
        "closed granted_with_exceptions 30.00"
    ]
    assert market.lines("decisions", "decision_id code", state="refused") == [
        "R1 amount_too_large",
        "R2 nothing_recoverable",
        "R3 not_grantable",
        "R4 no_bearer",
    ]


def test_data_must_come_in_time_and_a_denial_closes_in_45_days(market):
    assert history(market, "DATA")[1:] == [
        "03-11 request_data open data 2026-03-18 -",
        "03-19 denied_for_no_data open appeal 2026-05-02 -",
        "05-03 not_appealed closed - - -",
    ]
    assert history(market, "AGREED")[2:] == [
        "03-19 extend open data 2026-03-25 -",
        "03-25 send_data open decision 2026-03-31 -",
        "03-26 request_data open decision 2026-03-31 request_too_late",
    ]
    assert {"dispute_due AGREED", "dispute_waiting SECRET"} <= set(market.alerts())
    assert history(market, "GONE")[-1] == "03-12 withdraw withdrawn - - -"


def test_rejected_exceptions_are_reviewed_once_and_may_go_to_adr(market):
    assert history(market, "ADR")[2:] == [
        "03-12 reject_exceptions open review - -",
        "03-13 uphold open acceptance 2026-03-27 -",
        "03-16 reject_exceptions open acceptance 2026-03-27 wrong_step",
        "03-17 start_adr adr adr - -",
        "03-20 grant adr adr - -",
        "04-01 corrected adr adr - -",
        "04-06 end_adr closed - - -",
    ]


def test_an_invoice_is_corrected_by_another(market):
    assert market.lines("invoices", "invoice_id invoice_date amount", cycle_id="correction-G6") == [
        "correction-G6.H 2026-03-23 -7.00"
    ]
    assert market.lines("cycles", "kept state", cycle_id="correction-G6") == ["-7.00 paid_out"]
    assert market.lines("disputes", "status ended", dispute_id="INVOICE") == ["closed 2026-03-23"]
    assert market.explain("correction-G6.H")[0]["value"] == "-$7.00"


def test_what_others_correct_stays_open_until_they_have(market):
    assert history(market, "UPSTREAM")[2:] == [
        "03-12 corrected open correction - not_corrected",
        "03-17 corrected closed - - -",
    ]
    assert history(market, "MENDED")[-1] == "04-14 corrected open correction - not_corrected"
    assert "dispute_uncorrected MENDED" in market.alerts()


def test_the_audit_and_the_invariant_fail_on_wrong_books(market):
    [row] = market.rows("disputes", dispute_id="WHOLE")
    assert all(list(grants_stay_within_bounds([row | it], [])) for it in ({"corrected": "0"}, {"recoverable": "1"}))

    def faults(change):
        grants, books, found = Grants(), SourceDocuments(), set()
        kinds = DisputeChanged, DisputeGranted, ChargesAssessed, DecisionCarriedOut
        for event in (it for entry in entries for kept in entry.events(kinds) for it in change(kept)):
            books.decided = event.decision if isinstance(event, DecisionCarriedOut) else books.decided
            found.update(check for check, _ in grants.check(event, books))
        return found

    entries = list(entries_of(market))
    assert faults(lambda it: [it]) == set()
    assert faults(lambda it: [it] * (1 + isinstance(it, ChargesAssessed))) == {"decisions"}
    assert faults(lambda it: [it] * (1 + isinstance(it, DisputeGranted))) == {"twice"}
    assert faults(lambda it: [it] * (not isinstance(it, DecisionCarriedOut))) == {"decisions"}


@needs_public_data
def test_a_filing_is_valid_in_ercots_schema(market):
    full = Filing(
        amounts=(DisputedAmount(operating_day=date(2026, 3, 2), amount=-5),),
        period_start=datetime(2026, 3, 2, 12, tzinfo=UTC),
        period_end=datetime(2026, 3, 2, 13, tzinfo=UTC),
        contact_name="Ana María Ruiz",
        reasons="a\x00b",
        confidentiality_expired=date(2026, 5, 1),
    )
    files = [from_status(market, dispute_xml, it) for it in ("DAYS", "INVOICE")]
    for file in (*files, as_xml(full)):
        schema("ErcotDisputes").validate(file.decode())
    root = etree.fromstring(files[0])
    assert [it.text for it in root.iter("{*}amount", "{*}long")] == ["40.00", "<wrong>", "10.00", "30.00"]


@pytest.mark.parametrize(
    ("second", "column"),
    [
        ({"operating_day": "2026-03-03", "charge_type": "Y"}, "charge_type"),
        ({}, "operating_day"),
        ({"operating_day": "2026-03-03", "amount": "-1"}, "amount"),
        ({"operating_day": "2026-03-03", "period_end": "2026-03-05"}, "period_end"),
    ],
)
def test_bad_rows(second, column):
    first = {"dispute_id": "D", "time": "2026-03-09", "participant_id": "A", "operating_day": DAY, "charge_type": "X"}
    with pytest.raises(BadInput) as raised:
        read_rows("disputes", [first, first | second], "rows")
    assert [it.column for it in raised.value.problems] == [column]


def test_load_bears_a_grant_and_the_operator_returns_a_fee(tmp_path):
    times = [(hour, quarter) for hour in range(24) for quarter in range(4)]
    market = Market(
        tmp_path, SETTINGS.replace("{ final_posting_days = 30", '{ admin_fee_rate = "1", final_posting_days = 21')
    )
    market.add_table(
        "DeliveryDate DeliveryHour DeliveryInterval SettlementPointName SettlementPointType SettlementPointPrice"
        + "".join(f"\n{DAY} {h + 1} {q + 1} LZ {kind} 20" for h, q in times for kind in ("LZ", "LZEW"))
    )
    loads = "".join(f"\n{DAY}T00:00 {it}" for it in ("A RTAML LZ 6", "B RTAML LZ 3", "C RTAML LZ 1"))
    market.add_table(f"interval_start participant_id determinant settlement_point value{loads}")
    filings = f"""dispute_id time participant_id market operating_day charge_type amount
        LOAD 2026-03-09 A rtm {DAY} RTEIAMT 40
        FEE 2026-03-09 A rtm {DAY} ESACAMT 50"""
    market.add_table(led_by("dispute_type reasons contact_name contact_phone", "Meter wrong Ruiz 555", filings))
    grants = "decision_id time subject\nG1 2026-03-10 LOAD\nG2 2026-03-10 FEE"
    market.add_table(led_by("action reason entered_by approved_by", "grant_dispute right ann bob", grants))
    market.play("2026-03-26")
    assert market.lines("invoices", "participant_id amount", invoice_date="2026-03-23") == [
        "A -46.00",
        "B 30.00",
        "C 10.00",
    ]
    assert market.lines("cycles", "kept state", cycle_id="settlement-2026-03-23") == ["-6.00 paid_out"]


def test_the_others_in_a_shared_out_cycle_bear_its_correction(market):
    rules, _ = market_and_auctions(it for entry in entries_of(market) for it in entry.each(RulesAdopted))
    events = [
        it
        for entry in entries_of(market)
        for it in entry.events((ParticipantRegistered, DisputeChanged, DisputeGranted))
    ]
    rules.today, rules.participants = (
        date(2026, 3, 23),
        {it.key: it for it in events if isinstance(it, ParticipantRegistered)},
    )
    dispute = next(it.dispute for it in events if isinstance(it, DisputeChanged) and it.dispute.dispute_id == "INVOICE")
    grant = next(it for it in events if isinstance(it, DisputeGranted) and it.dispute_id == "INVOICE")

    def corrected(kind):
        invoices = SimpleNamespace(find=lambda *_: KnownInvoice(kind, date(2026, 3, 4), {"H": -1, "A": -5, "B": -2}))
        cycle = corrections.invoice(rules, invoices, dispute, grant, lambda _: True).cycle
        return {it.participant_id: it.amount for it in cycle.invoices}, cycle.keeps

    assert corrected("card") == ({"A": 5_00, "B": 2_00, "H": -7_00}, {})
    assert corrected("late_fee") == ({"H": -7_00}, {FEES: -7_00})


def test_the_deadline_that_is_told_is_the_one_that_a_filing_gets(market, tmp_path):
    whole = {"amount": "1", "charge_type": "X", "dispute_type": "Price", "reasons": "r", "contact_name": "Ruiz"}
    disputed = [
        {"participant_id": "A", "market": "rtm", "operating_day": DAY},  # resettled after its true-up
        {"participant_id": "A", "market": "dam", "operating_day": "2026-03-03"},
        {"participant_id": "A", "market": "rtm", "operating_day": "2026-04-20"},  # upstream's, as is the next
        {"participant_id": "A", "market": "rtm", "operating_day": "2026-03-20"},
        {"participant_id": "A", "market": "dam", "operating_day": "2026-05-08"},
        {"participant_id": "H", "invoice_id": "settlement-2026-03-16.H"},
        {"participant_id": "A", "invoice_id": "settlement-2026-03-16.H"},
    ]
    with serving(shutil.copytree(market.store, tmp_path / "store")) as site:
        operator, alder, rejections = site.client("operator"), site.client("participant", "ALDER"), []
        for it in disputed:
            told = operator.get("/dispute-deadline", params=it).json()
            filed = operator.post("/disputes", json=it | whole | {"contact_phone": "555"}).json()
            assert (told["deadline"] or "", told["rejection"]) == (filed["deadline"], filed["rejection"]), it
            assert told["against"] == "".join(day["against"] for day in filed["days"])
            rejections.append(told["rejection"])
        assert rejections == ["", "late", "", "before_true_up", "no_statement", "late", "unknown_invoice"]
        assert alder.get("/dispute-deadline", params=disputed[5]).status_code == 404
        assert alder.get("/dispute-deadline", params=disputed[6]).json()["rejection"] == "unknown_invoice"
        assert alder.get("/dispute-deadline", params={"participant_id": "A", "market": "dam"}).status_code == 422


def test_a_firm_files_and_sees_only_its_own(tmp_path):
    market = Market(tmp_path, SETTINGS, invoices="U1 dam 2026-03-04 A 70\nU2 dam 2026-03-04 B -70").play("2026-03-04")
    filing = {"participant_id": "A", "invoice_id": "U1", "charge_type": "X", "amount": "9", "dispute_type": "Price"}
    whole = filing | {"reasons": "wrong " * 200, "contact_name": "Ana Ruiz", "contact_email": "ana@example.com"}
    with serving(market.store) as site:
        alder, birch, operator = (
            site.client("participant", "ALDER"),
            site.client("participant", "BIRCH"),
            site.client("operator"),
        )
        assert birch.post("/disputes", json=whole).status_code == 403
        filed, again = (alder.post("/disputes", json=filing, headers={"Idempotency-Key": "k"}).json() for _ in range(2))
        assert (filed["status"], filed["rejection"], again) == ("rejected", "incomplete", filed)
        path = f"/disputes/{filed['dispute_id']}"
        assert birch.post(f"{path}/filing", json=whole | {"participant_id": "B"}).status_code == 404
        assert alder.post(f"{path}/filing", json=whole).json()["status"] == "open"
        assert birch.post(f"{path}/steps", json={"step": "withdraw"}).status_code == 404
        assert alder.post(f"{path}/steps", json={"step": "deny", "note": "no"}).status_code == 403
        assert alder.post(f"{path}/steps", json={"step": "accept"}).json()["errors"][0]["code"] == "wrong_step"
        decision = operator.post(f"{path}/grant", json={"reason": "right", "amount": "4"}).json()["decision_id"]
        assert alder.get(path).json()["granted"] == "0.00"
        site.client("approver").post(f"/decisions/{decision}/approval", json={"verdict": "approve"})
        shown = alder.post(f"{path}/steps", json={"step": "accept"}).json()
        assert (shown["granted"], shown["awaiting"]) == ("4.00", "correction")
        assert (filed["steps"], shown["steps"]) == ("withdraw", "withdraw")
        assert not any(it["taken_by"] for it in shown["history"])
        assert [len(it.get("/disputes").json()) for it in (alder, birch, operator)] == [1, 0, 1]
        xml = alder.get(f"/downloads/dispute/{filed['dispute_id']}").content
        query = {"participant_id": "A", "invoice_id": "U1"}
        read = alder.post("/disputes/xml", params=query, content=xml).json()
        assert (read["status"], read["amount"], read["filing"]["contact_name"]) == ("not_started", "9.00", "Ana Ruiz")
        assert alder.post("/disputes/xml", params=query, content=xml[:200]).status_code == 422
        for route in ("/disputes", "/explanations", "/downloads/dispute"):
            assert [it.get(f"{route}/{filed['dispute_id']}").status_code for it in (alder, birch)] == [200, 404]


def test_a_firm_that_is_closed_out_bears_no_grant(tmp_path):
    market = Market(tmp_path, SETTINGS.replace("{ final", "{ close_out_days = 0, final"))
    market.add_table("\n".join(CHARGES.splitlines()[:4]))
    filings = f"dispute_id time participant_id market operating_day charge_type amount\nD 2026-03-05 A dam {DAY} X 100"
    market.add_table(led_by("dispute_type reasons contact_name contact_phone", "Meter wrong Ruiz 555", filings))
    decisions = """decision_id time action subject target
        L 2026-03-11T10:00 leave CEDAR
        C 2026-03-12T10:00 close_out CEDAR
        R 2026-03-13T10:00 grant_dispute D C
        G 2026-03-13T11:00 grant_dispute D"""
    market.add_table(led_by("reason entered_by approved_by", "right ann bob", decisions)).play("2026-03-16")
    assert market.lines("decisions", "decision_id code", state="refused") == ["R unknown_target"]
    assert market.lines("invoices", "participant_id amount", invoice_date="2026-03-16") == ["A -100.00", "B 100.00"]
