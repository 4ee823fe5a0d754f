"""Reading determinants, upstream's charges and real-time prices."""

import pytest

from documents_support import needs_public_data
from ercot_xml import report_xml
from support import PUBLIC_DATA
from wattfall_statements.days import with_rows
from wattfall_tables import bulk

HEADER = "interval_start,participant_id,determinant,settlement_point,value,sink,site,price\n"
GOOD = "2026-03-02T00:00,A,DAEP,HUB,1.5,,,\n"
PRICES = (
    "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,SettlementPointPrice,DSTFlag\n"
)
CHARGES = "operating_day,market,participant_id,charge_type,amount\n"


@pytest.fixture(params=["by rows", "in bulk"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(bulk, "LEAST_BYTES", 0 if request.param == "in bulk" else 2**40)


@pytest.mark.parametrize(
    ("text", "code", "column"),
    [
        ("2026-03-02T00:15,A,DAES,HUB,1,,,", "bad_row", "interval_start"),
        ("2026-03-02T00:00,A,DAES,HUB,-1,,,", "bad_row", "value"),
        ("2026-03-02T00:00,A,MEBL,HUB,1,,,", "bad_row", "value"),
        ("2026-03-02T00:00,A,RTOBL,HUB,1,,,", "bad_row", "sink"),
        ("2026-03-02T00:00,A,RTAML,HUB,1,LZ,,", "bad_row", "sink"),
        ("2026-03-02T00:00,A,RTAML,HUB,1,,S,", "bad_row", "site"),
        ("2026-03-02T00:00,A,RTAML,HUB,1,,,20", "bad_row", "price"),
        ("2026-03-02T00:00,A,RTAML,HUB,1000000,,,", "bad_value", "value"),
        ("2026-03-02T00:00,A,RTAML,HUB,0.1234567,,,", "bad_value", "value"),
        ("2026-03-02T00:00,A,RTAML,HUB,,,,", "missing_value", "value"),
        ("2026-03-02T00:00,A,RTAML,HUB", "missing_value", "value"),
        ("2026-03-02T00:00,A,RTAML,HUB,1,,,,9", "bad_row", None),
        ("2026-03-02T00:00,A,RTMG,HUB,1,,,", "bad_value", "determinant"),
        (GOOD.strip(), "repeated", "interval_start"),
    ],
)
def test_a_wrong_determinant_is_refused_with_its_place(folder, either_way, text, code, column):
    assert folder.fault({"d.csv": f"{HEADER}{GOOD}{text}\n"}) == (code, "d.csv", 3, column)


def test_a_blank_line_moves_no_rows_number(folder, either_way):
    assert folder.fault({"d.csv": HEADER + GOOD + "\n" + GOOD}) == ("repeated", "d.csv", 4, "interval_start")


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_the_fast_way_gives_the_same_inputs(folder, monkeypatch, end):
    rows = ["2026-03-03T00:15, B ,meb,N,-0.25,,S,22.1\n", GOOD, "2026-03-02T01:00,B,RTOBL,HUB,7,LZ,,\n"]
    files = {"d.csv": (HEADER + "".join(rows)).replace("\n", end), "p.csv": PRICES + "03/02/2026,1,4,N,RN, 2.5,N\n"}
    ordinary, parsed, used = folder.read(files), bulk.Cells.parsed, []
    monkeypatch.setattr(bulk, "LEAST_BYTES", 0)
    monkeypatch.setattr(bulk.Cells, "parsed", lambda *it: used.append(parsed(*it)) or used[-1])
    assert folder.read(files) == ordinary and len(ordinary) == 3 and len(used) == 2 and all(used)


def test_files_join_by_day_and_may_not_repeat_a_row(folder):
    [day] = folder.read({"a.csv": HEADER + GOOD.replace(",A,", ",B,"), "b.csv": HEADER + GOOD})
    assert {it.participant_id: it.source.file for it in day.mentions()} == {"A": "b.csv", "B": "a.csv"}
    assert folder.fault({"c.csv": HEADER + GOOD}) == ("repeated", "c.csv", 2, "interval_start")


def test_a_day_that_is_sent_again_is_kept_once(folder):
    first, again = (folder.read({"d.csv": HEADER + GOOD.replace("1.5", it)})[0] for it in ("1", "2"))
    assert [it.rows for it in with_rows(with_rows((), first), again)] == [again.rows]


@pytest.mark.parametrize("code", ["RTEIAMT", "DAEPAMTQSETOT", "esacamt", "DAOBLAMT", "A B"])
def test_upstream_may_not_send_what_is_computed_here(folder, code):
    assert folder.fault({"c.csv": f"{CHARGES}2026-03-02,rtm,A,{code},1"}) == ("bad_value", "c.csv", 2, "charge_type")


def test_prices_on_the_days_when_the_clocks_change(folder):
    rows = [
        "11/01/2026,2,1,P,RN,1,N",
        "11/01/2026,2,1,P,RN,2,Y",
        "11/01/2026,24,4,P,RN,3,N",
        "03/08/2026,23,1,P,RN,4,N",
    ]
    short, long = folder.read({"p.xml": report_xml("SPPatHubsLoadZones", PRICES + "\n".join(rows))})
    assert (short.rows.lists()["interval"], long.rows.lists()["interval"]) == ([84], [4, 8, 99])
    assert folder.fault({"q.csv": PRICES + "03/08/2026,3,1,P,RN,4,N"}) == ("bad_row", "q.csv", 2, "DeliveryHour")


@needs_public_data
def test_ercots_report_gives_each_zone_two_prices(folder):
    [day] = folder.read({"p.csv": (PUBLIC_DATA / "prices-other" / "np6-905-cd.csv").read_bytes()})
    rows = list(zip(*day.rows.lists().values(), strict=True))
    assert [it[1:] for it in rows if it[0] == "LZ_HOUSTON"] == [(0, 44, 28_230_000), (1, 44, 28_250_000)]
