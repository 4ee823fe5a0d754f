"""Markets that send their meter data once, as determinants, through a month's end and until a day closes."""

import pytest

from journals import events_of
from support import Market, pays_on_time, prices
from wattfall_core.events.statements import StatementsIssued
from wattfall_runtime.ports import staleness
from wattfall_runtime.worker import service_names
from wattfall_uplift.service import Uplift

SETTINGS = 'rulebook = "ercot-2026"\n' + pays_on_time()
DETERMINANTS = "interval_start participant_id determinant settlement_point value received"
REAL_TIME = "DeliveryDate DeliveryHour DeliveryInterval SettlementPointName SettlementPointType SettlementPointPrice"
DAYS = ("2026-10-30", "2026-10-31", "2026-11-01")


def real_time(*days):
    points = ("HB_A HU", "LZ_B LZ", "LZ_B LZEW")
    rows = (f"\n{day} {h} {q} {it} 20 N" for day in days for h in (1, 2, 3) for q in (1, 2, 3, 4) for it in points)
    repeated = (f"\n{day} 2 {q} {it} 50 Y" for day in days if day == DAYS[2] for q in (1, 2, 3, 4) for it in points)
    return f"{REAL_TIME} DSTFlag" + "".join((*rows, *repeated))


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """Each day A sells 40 MW for an hour at $20, which B buys at $30. B's load at the month's peak is corrected."""
    market = Market(
        tmp_path_factory.mktemp("month"),
        SETTINGS + 'parameters = { final_posting_days = 21, true_up_days = 24, balancing_fund_cap = "0" }',
        prices=prices(DAYS[0], DAYS[1], HB_A=20, LZ_B=30),
    )
    rows = [f"{day}T00:00 {it}" for day in DAYS[:2] for it in ("A DAES HB_A 40", "B DAEP LZ_B 40", "B RTAML LZ_B 2")]
    rows += [f"{DAYS[1]}T00:15 {it}" for it in ("B RTAML LZ_B 6", "C RTAML LZ_B 2", "E RTAML LZ_B -1")]
    rows += [f"{DAYS[1]}T00:15 B RTAML LZ_B 2 2026-11-16"]
    rows += [f"{DAYS[2]}T01:00-0{offset}:00 B RTAML LZ_B 1" for offset in (5, 6)]
    market.add_table("\n".join([DETERMINANTS, *rows])).add_table(real_time(*DAYS))
    market.add_table(f"interval_start participant_id quantity value\n{DAYS[0]}T00:00 A DAES 7")
    market.play("2026-11-12", audited=False)
    corrections = "DeliveryDate DeliveryHour SettlementPoint SPPCorrected PriceCorrectionTime"
    market.add_table(f"{corrections}\n{DAYS[1]} 1 LZ_B 35 2026-11-12T12:00")
    return market.play("2026-11-25")


def test_the_month_closes_is_resettled_and_is_trued_up_by_the_statements_load(market):
    """The peak has 6 and 2 MWh, and finally 2 and 2. E's is below zero. The correction adds $200 to a rent of $800."""
    assert market.lines("invoices", "invoice_id amount", kind="balancing")[:2] == [
        "balancing-2026-10.B -600.00",
        "balancing-2026-10.C -200.00",
    ]
    later = [it for it in market.lines("invoices", "invoice_id amount") if it.startswith("balancing-2026-10-")]
    assert [it.removeprefix("balancing-2026-10-") for it in later] == [
        "v2.B -150.00",
        "v2.C -50.00",
        "v3.B 250.00",
        "v3.C -250.00",
    ]


def test_uplift_counts_the_latest_statements_but_for_what_volumes_give(market):
    assert market.lines("uplift-activity", "participant_id determinant mwh", month="2026-10") == [
        "A UDAES 47",
        "B UDAEP 80",
        "B URTAML 6",
        "C URTAML 2",
        "E URTAML 0",
    ]


def test_uplift_knows_that_statements_give_no_activity_of_crrs(market):
    uplift = Uplift()
    for event in events_of(market, *uplift.consumes):
        uplift.apply(event)
    assert not uplift.activity.lacks_crrs("2026-10")
    uplift.apply(events_of(market, StatementsIssued)[0].model_copy(update={"amounts": {"KC": {"DAOBLAMT": -1}}}))
    assert uplift.activity.lacks_crrs("2026-10")


def test_each_of_the_repeated_hours_has_its_own_price(market):
    [line] = market.explain(f"rtm-{DAYS[2]}-v1.B/RTEIAMT")
    assert [it["value"] for it in line["inputs"]] == ["$20.00", "$50.00"]


def test_a_held_day_a_repeated_fee_and_what_comes_after_the_day_has_closed(tmp_path):
    day, soon = "2026-03-04", "final_posting_days = 21, true_up_days = 22, true_up_latest_days = 22"
    market = Market(
        tmp_path, SETTINGS + f'parameters = {{ admin_fee_rate = "1", resettlement_notice_days = 30, {soon} }}'
    )
    market.add_table(f"{DETERMINANTS}\n{day}T00:00 A MEB HB_A 10\n{day}T00:00 B RTAML LZ_B 8")
    [held] = market.add_table(real_time(day)).play("2026-03-09", audited=False).rows("alerts", kind="cycle_held")
    assert "$40.00" in held["text"]
    market.add_table("invoice_id kind invoice_date participant_id amount admin_fee\nU1 rtm 2026-03-09 B 48 8")
    market.add_table(f"operating_day market participant_id charge_type amount received\n{day} rtm B X 900 2026-06-26")
    market.add_table(
        "dispute_id time participant_id market operating_day charge_type amount dispute_type reasons contact_name "
        f"contact_phone confidentiality_expired\nD 2026-06-29 B rtm {day} RTEIAMT 40 Meter wrong Ruiz 555 2026-06-20"
    )
    market.add_table(
        "decision_id time subject action reason entered_by approved_by\nG 2026-06-30 D grant_dispute right a b"
    )
    assert market.play("2026-07-01").lines("invoices", "invoice_id amount") == [
        "settlement-2026-03-09.A -200.00",
        "settlement-2026-03-09.B 216.00",
        "correction-G.B -40.00",
    ]
    assert {"admin_fee_repeated settlement-2026-03-09", f"day_closed {day}"} <= set(market.alerts())


def test_only_a_statements_service_that_has_run_can_be_behind():
    progress = [{"service": it, "turn": 5} for it in service_names() if it != "statements"]
    assert not staleness(progress) and staleness(progress[1:])
    assert staleness([*progress, {"service": "statements", "turn": 4}])


def test_a_running_market_settles_an_old_day_whose_prices_come_with_its_first_determinants(tmp_path):
    day, market = "2026-03-04", Market(tmp_path, SETTINGS, invoices="U1 rtm 2026-04-20 B 10")
    market.play("2026-04-20", audited=False).add(prices=prices(day, day, HB_A=30)).add_table(real_time(day))
    market.add_table(f"{DETERMINANTS}\n{day}T00:00 B DAEP HB_A 1").play("2026-04-21", audited=False)
    assert market.lines("settlement-statements", "market total") == ["dam 30.00", "rtm -20.00"]
