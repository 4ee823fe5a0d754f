"""Markets that settle their energy here, from the files to the invoices."""

from datetime import date
from decimal import Decimal

import pytest
from lxml import etree

from documents_support import from_status, needs_public_data, schema
from journals import entries_of, events_of
from serving import serving
from support import Market, pays_on_time, prices, wattfall
from wattfall_core.events.balancing import CongestionBilled
from wattfall_core.events.payments import CycleOpened
from wattfall_core.events.statements import ChargesAssessed, StatementsIssued
from wattfall_core.events.turns import JobDue
from wattfall_core.parameters import Parameters
from wattfall_statements import invariants
from wattfall_statements.documents import statement_xml
from wattfall_statements.service import Statements
from wattfall_statements.versions import error_cause
from wattfall_studies.audit.checks import faults_of
from wattfall_studies.audit.tally import Tally
from wattfall_studies.audit.vouching import input_faults

DAY = "2026-11-25"
SETTINGS = 'rulebook = "ercot-2026"\nbusiness_holidays = [2026-11-26, 2026-11-27]\n' + pays_on_time()
DETERMINANTS = "interval_start participant_id determinant settlement_point value received"
CHARGES = "operating_day market participant_id charge_type amount received"
REAL_TIME = "DeliveryDate DeliveryHour DeliveryInterval SettlementPointName SettlementPointType"
QUARTERS = [(hour, quarter) for hour in range(24) for quarter in range(4)]


def real_time(day=DAY, **points):
    rows = (
        f"{day} {hour + 1} {quarter + 1} {name.removesuffix('_EW')} {'LZEW' if name.endswith('_EW') else 'HU'} {price}"
        for hour, quarter in QUARTERS
        for name, price in points.items()
    )
    return f"{REAL_TIME} SettlementPointPrice\n" + "\n".join(rows)


def meter(party, name, point, first, day=DAY):
    """A meter that reads only in the day's first interval."""
    rows = (f"{day}T{h:02d}:{15 * q:02d} {party} {name} {point} {0 if h or q else first}" for h, q in QUARTERS)
    return "\n".join(rows)


def labels(node):
    return [(node["label"], node.get("value"), node.get("formula"))] + [
        it for part in node.get("inputs", ()) for it in labels(part)
    ]


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """A sells 50 MW for an hour at $30 and B buys it at $32. Then a price, B's load and a line are each corrected."""
    market = Market(
        tmp_path_factory.mktemp("statements"),
        SETTINGS + 'parameters = { admin_fee_rate = "0.50", final_posting_days = 35, true_up_days = 40 }',
        prices=prices(DAY, DAY, NODE=30, LZ=32),
        invoices="U1 rtm 2026-12-02 B 10\nU2 rtm 2026-12-02 C -10",
    )
    market.add_table(real_time(NODE=20, LZ=20, LZ_EW=20))
    market.add_table(
        f"""{DETERMINANTS}
        {DAY}T00:00 A DAES NODE 50
        {DAY}T00:00 B DAEP LZ 50
        {meter("A", "MEB", "NODE", 12)}
        {meter("B", "RTAML", "LZ", 12)}
        {DAY}T00:00 B RTAML LZ 14 2026-12-20"""
    )
    market.add_table(f"interval_start participant_id quantity value\n{DAY}T00:00 B RTAML 12")
    market.add_table(
        f"""{CHARGES}
        {DAY} rtm B LARTRNAMT -25
        {DAY} rtm A RUCMWAMT 25
        {DAY} rtm B LARTRNAMT -65 2026-12-20"""
    )
    market.add_table(f"{REAL_TIME} SPPCorrected PriceCorrectionTime\n{DAY} 1 2 NODE RN 24 2026-12-03T10:00")
    market.play("2026-12-03", audited=False)
    market.add_table(
        f"DeliveryDate DeliveryHour SettlementPoint SPPCorrected PriceCorrectionTime\n{DAY} 1 LZ 31 2026-12-03T12:00"
    )
    return market.play("2027-01-08")


def test_each_version_comes_on_its_day_and_bills_its_difference(market):
    assert market.lines(
        "settlement-statements", "market run version issued total billed cause", participant_id="B"
    ) == [
        "dam initial 1 2026-12-01 1600.00 1600.00 -",
        "dam resettlement 2 2026-12-04 1550.00 -50.00 price_correction",
        "rtm initial 1 2026-12-02 -779.00 -779.00 -",
        "rtm resettlement 2 2026-12-04 -779.00 0.00 price_correction",
        "rtm final 3 2026-12-30 -778.00 1.00 -",
        "rtm true_up 4 2027-01-04 -778.00 0.00 -",
    ]
    assert market.lines("statement-lines", "charge_type amount billed source", statement_id=f"rtm-{DAY}-v3.B") == [
        "ESACAMT 7.00 1.00 statements",
        "LARTRNAMT -65.00 -40.00 upstream",
        "RTEIAMT -720.00 40.00 statements",
    ]
    assert market.lines("settlement-statements", "billed basis", statement_id=f"rtm-{DAY}-v2.A") == ["50.00 estimate"]


def test_a_days_statements_and_upstreams_invoices_make_one_invoice(market):
    assert market.lines("invoices", "invoice_id amount") == [
        "settlement-2026-12-01.A -1500.00",
        "settlement-2026-12-01.B 1600.00",
        "settlement-2026-12-02.A 785.00",
        "settlement-2026-12-02.B -769.00",
        "settlement-2026-12-02.C -10.00",
        "settlement-2026-12-04.A 50.00",
        "settlement-2026-12-04.B -50.00",
        "settlement-2026-12-30.B 1.00",
    ]


def test_the_fee_is_charged_once(market):
    assert not market.rows("invoices", kind="admin_fee")
    assert not [it for it in market.alerts() if it.startswith(("turn_failed", "report_failed", "cycle_held"))]
    assert market.total("cycles", "kept", kind="settlement") == Decimal(107)  # 100 of it is the balancing account's


def test_credit_is_given_the_priced_volumes(market):

    initial = next(it for it in events_of(market, StatementsIssued) if it.market == "rtm")
    assert initial.load == {"B": 12_000_000}
    assert initial.priced_volumes == {
        "ALDER": {"dam_offer": 500_00, "generation": 240_00},
        "BIRCH": {"dam_bid": 600_00, "load": 240_00},
    }


def test_a_line_is_explained_by_interval_quantity_and_price(market):
    [whole], [line] = (market.explain(f"rtm-{DAY}-v4.B{it}") for it in ("", "/RTEIAMT"))
    assert (whole["value"], line["value"], len(line["inputs"])) == ("$0.00", "-$720.00", 96)
    assert [(value, formula) for _, value, formula in labels(line["inputs"][0])] == [
        ("$30.00", None),
        ("$30.00", None),
        (None, "−1 × 50 MW ÷ 4 × RTSPP $20"),
        (None, "14 MWh × RTSPPEW $20"),
    ]
    [before] = market.explain(f"rtm-{DAY}-v1.B/RTEIAMT")
    assert before["inputs"][0]["value"] == "-$10.00"
    assert not market.explain(f"rtm-{DAY}-v1.B/NONE")


@needs_public_data
def test_statements_and_their_invoice_are_valid_in_ercots_schemas(market, tmp_path):
    done = wattfall("download", "statement", "--where", "participant_id=B", "--store", market.store, "--into", tmp_path)
    files = list(tmp_path.iterdir())
    assert (done.returncode, len(files)) == (0, 6)
    for file in files:
        schema("Statements").validate(file)
    final = etree.fromstring(from_status(market, statement_xml, f"rtm-{DAY}-v3.B"))
    assert final.xpath("Summary//PrevTotal/text() | Summary/CurrentDollars/*/text()") == [
        "-779.00", "-779.00", "-778.00", "1.00"
    ]  # fmt: skip
    [imbalance] = final.xpath("//ChargeType[AmountCode='RTEIAMT']")
    assert sum(map(Decimal, imbalance.xpath("Interval/IntervalValue/text()"))) == -720
    assert imbalance.xpath("Interval[@NUM=96]/IntervalEnding/text()") == ["24:00"]

    file = tmp_path / "invoice.xml"
    assert wattfall("invoice", "settlement-2026-12-02.B", "--store", market.store, "--output", file).returncode == 0
    schema("Settlement_Invoice").validate(file)
    details = etree.parse(file).xpath("//InvoiceDetail/*/text()")
    assert details == ["RTM initial", "11/25/2026", f"rtm-{DAY}-v1.B", "1", "-779.00"]


def test_a_firm_gets_only_its_own_statements(market):
    with serving(market.store) as site:
        client = site.client("participant", "BIRCH")
        for path, status in [("statement/dam-{}-v1.B", 200), ("statement/dam-{}-v1.A", 404), ("other/{}", 404)]:
            assert client.get(f"/downloads/{path.format(DAY)}").status_code == status
        for party, status in [("B", 200), ("A", 404)]:
            assert client.get(f"/explanations/dam-{DAY}-v1.{party}").status_code == status
        assert client.get(f"/explanations/dam-{DAY}-v1.B/DAEPAMT").status_code == 200
        assert client.get(f"/explanations/dam-{DAY}-v1.A/DAESAMT").status_code == 404
        assert client.get("/reports/statement-data").status_code in (403, 404)


def test_the_invariants_fail_on_wrong_rows(market):
    statements, lines = (market.rows(it) for it in invariants.INVARIANTS[2].reports)
    assert list(invariants.lines_make_the_statement(statements, lines[1:]))
    assert list(invariants.versions_bill_the_total(statements[1:]))
    assert list(invariants.workings_make_the_lines([statements[0] | {"computed": "0"}], lines))


def test_the_worked_invoice(tmp_path):
    """A DAM statement of -1,500, an initial of 900 and a final that moves 1,000 to 1,040."""
    market = Market(tmp_path, SETTINGS + "parameters.final_posting_days = 21")
    lines = [("2026-12-07", "dam", -1500, ""), ("2026-12-04", "rtm", 900, ""), ("2026-11-18", "rtm", 1000, "")]
    lines.append(("2026-11-18", "rtm", 1040, "2026-12-01"))
    rows = (
        f"{day} {kind} {party} X {sign * it} {received}"
        for day, kind, it, received in lines
        for party, sign in (("A", 1), ("B", -1))
    )
    market.add_table(CHARGES + "\n" + "\n".join(rows)).play("2026-12-09")
    assert market.lines("invoices", "amount", participant_id="A", invoice_date="2026-12-09") == ["-560.00"]
    [body] = from_status(market, lambda status: status.listing("invoices"))[-2:-1]
    assert [it["description"] for it in body["items"]] == ["DAM", "RTM initial", "RTM final"]


def test_crr_lines_are_on_the_first_dam_statement_and_the_balancing_account_gets_the_rest(tmp_path):
    """Two hours with rents of 700 and 1,400, and a CRR that is owed 1,000 in each."""
    spread = prices(DAY, DAY, HB_A=20, HB_B=lambda _, hour: 30 if hour in (8, 9) else 20)
    market = Market(tmp_path, SETTINGS, prices=spread, points="HB_A NORTH\nHB_B NORTH").add_table(
        real_time(HB_A=0, HB_B=0)
    )
    market.add({"NOV monthly 2026-11-24": "KC BUY OBL HB_A HB_B 2026-11-01 2026-11-30 PeakWD 100 0"})
    awards = (f"\n{DAY}T0{h}:00 A DAES HB_A {mw}\n{DAY}T0{h}:00 B DAEP HB_B {mw}" for h, mw in ((7, 70), (8, 140)))
    market.add_table(DETERMINANTS + "".join(awards)).play("2026-12-07")
    assert market.lines("statement-lines", "version charge_type amount source", participant_id="KC") == [
        "1 DACRRSAMT 300.00 balancing",
        "1 DAOBLAMT -2000.00 balancing",
    ]
    assert market.lines("cycles", "cycle_id kept", kind="settlement") == ["settlement-2026-12-01 400.00"]
    assert sum(it.to_account for it in events_of(market, CongestionBilled)) == 400_00
    [line] = market.explain(f"dam-{DAY}-v1.KC/DACRRSAMT")
    assert [it["value"] for it in line["inputs"]] == ["$300.00"]


@pytest.mark.parametrize(("resettles", "causes"), [(True, ["disputes"]), (False, [])])
def test_a_small_amount_from_another_service_resettles_only_if_it_says_so(market, resettles, causes):
    service, due = Statements(), JobDue(day=date(2027, 1, 8), job="day_start")
    for event in events_of(market, *service.consumes):
        service.apply(event)
    granted = {"operating_day": DAY, "market": "rtm", "daily": {"RTEIAMT": {"B": -5}}, "resettles": resettles}
    service.apply(ChargesAssessed(issuer="disputes", reference="D1", **granted))
    service.apply(due)
    issued = [it for it in (*service.answer([due]), *service.answer([])) if isinstance(it, StatementsIssued)]
    assert [(it.cause, it.billed) for it in issued] == [(it, {"B": {"RTEIAMT": -5}}) for it in causes]


def test_the_audit_finds_a_wrong_difference_and_an_invoice_that_is_not_its_statements(market):
    first = events_of(market, StatementsIssued)[0]
    opened = next(it for it in events_of(market, CycleOpened) if it.cycle.batches == (first.batch,))
    wrong, tally = first.model_copy(update={"billed": first.billed | {"A": {"DAESAMT": -1}}}), Tally()
    assert not list(input_faults(first, tally)) and len(list(faults_of(wrong, tally))) == 1
    tally.issued |= {it.invoice_id: (it.participant_id, it.amount) for it in opened.cycle.invoices}
    assert len(list(input_faults(opened, tally))) == 1


def test_what_is_missing_waits_or_is_marked(tmp_path):
    settings = SETTINGS + "parameters = { final_posting_days = 21, true_up_days = 22, true_up_latest_days = 26 }"
    market = Market(tmp_path, settings).add_table(f"{DETERMINANTS}\n{DAY}T00:00 B RTAML LZ 12")
    market.add_table(real_time(LZ=20)).play("2026-12-03", audited=False)
    assert not market.rows("settlement-statements")
    assert sorted(market.alerts()) == ["determinants_missing rtm 2026-11-26", f"statement_unpriced rtm {DAY}"]
    market.add_table(real_time(LZ_EW=21)).play("2026-12-21")
    assert market.lines("settlement-statements", "run issued total basis") == [
        "initial 2026-12-04 252.00 incomplete",
        "final 2026-12-16 252.00 incomplete",
        "true_up 2026-12-21 252.00 incomplete",
    ]
    assert f"meter_data_missing {DAY}" in market.alerts() and f"statement_unpriced rtm {DAY}" not in market.alerts()


def test_an_error_resettles_only_above_the_threshold(tmp_path):
    market = Market(tmp_path, SETTINGS, prices=prices(DAY, DAY, HUB=10)).add_table(real_time(HUB=0))
    changes = (("", 100), ("2026-12-02", 110), ("2026-12-03", 121), ("2026-12-04", 90))
    market.add_table(DETERMINANTS + "".join(f"\n{DAY}T00:00 B DAEP HUB {mw} {day}" for day, mw in changes))
    market.play("2026-12-09")
    assert market.lines("settlement-statements", "issued billed cause", market="dam") == [
        "2026-12-01 1000.00 -",
        "2026-12-03 210.00 error",
        "2026-12-04 -310.00 error",
    ]
    assert market.lines("cycles", "kept state", kind="settlement")[-1] == "-310.00 paid_out"


@pytest.mark.parametrize(
    ("kind", "age", "total", "change", "cause"),
    [
        ("dam", 9, 10_000_00, 200_00, ""),
        ("dam", 9, 10_000_00, -200_01, "error"),
        ("dam", 9, 1_000_00, 199_00, ""),
        ("dam", 150, -400_000_00, 5_000_01, "small_errors"),
        ("dam", 151, -400_000_00, 5_000_01, ""),
        ("dam", 9, 600_000_00, 5_000_01, ""),
        ("rtm", 365, 10_000_00, 400_01, "error"),
        ("rtm", 366, 10_000_00, 400_01, ""),
        ("rtm", 9, 400_000_00, 10_000_00, ""),
    ],
)
def test_thresholds(kind, age, total, change, cause):

    rules = Parameters.model_construct()  # the defaults are the Protocols' figures
    assert error_cause(rules, kind, age, {"A": {"X": change}}, {"A": {"X": total}}) == cause


def test_a_market_with_no_determinants_gives_the_service_no_turn(tmp_path):
    market = Market(tmp_path, SETTINGS, invoices="U1 rtm 2026-12-02 B 10").add_table(real_time("2026-12-02", HUB=1))
    assert "statements" not in {it.place.author for it in entries_of(market.play("2026-12-03", audited=False))}
