"""Reports, downloads and studies give what the commands give."""

import io
import json

import openpyxl
import pytest

from codes import error_of
from simulator.memory import MemoryStatus
from support import Books, wattfall
from wattfall_core.catalogue import SERVICES
from wattfall_gateway.routes.reports import Selection
from wattfall_runtime.ports import Document


@pytest.fixture
def analyst(site):
    return site.client("credit_analyst")


def ids(response):
    return [it["invoice_id"] for it in response.json()["rows"]]


def test_a_played_store_stands_still(analyst):
    market = analyst.get("/market").json()
    assert (market["today"], market["clock"], market["stale"]) == ("2025-02-21", "driven", "")
    assert market["next"] == {"job": "day_start", "time": "2025-02-22T00:00:00-06:00"}
    assert market["next_cut_off"] == "2025-02-24T13:00:00-06:00"
    assert {"job": "due", "time": "2025-02-21T17:00:00-06:00", "done": True} in market["timetable"]
    assert [it["lag_turns"] for it in market["services"]] == [0] * len(SERVICES)


def test_every_report_has_the_stores_rows(analyst, played):
    for report in analyst.get("/reports").json():
        assert analyst.get(f"/reports/{report['name']}").json()["rows"] == Books(None, played).rows(report["name"])


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("sort=-amount", "D-KESTREL D-ALDER D-ELM D-CEDAR"),
        ("where=amount<0&where=amount>=-600", "D-ELM"),
        ("where=counter_party=CEDAR", "D-CEDAR"),
        ("where=cycle_id=dam-2025-02-21", ""),
        ("where=counter_party!=CEDAR&where=amount<0", "D-ELM"),
        ("where=counter_party in ELM,ALDER", "D-ALDER D-ELM"),
        ("where=amount not in 1000, -600", "D-ALDER D-CEDAR"),
        ("where=counter_party=ELM&where=counter_party=ALDER", ""),
        ("q=kest", "D-KESTREL"),
    ],
)
def test_rows_are_filtered_and_sorted(analyst, query, expected):
    assert ids(analyst.get(f"/reports/invoices?{query}")) == expected.split()


@pytest.mark.parametrize("query", ["where=colour=red", "where=amount>much", "sort=colour", "cursor=7", "as_of=5"])
def test_a_bad_query_names_its_parameter(analyst, query):
    response = analyst.get(f"/reports/invoices?{query}")
    assert response.status_code == 422
    assert response.json()["errors"][0]["file"].endswith(query.partition("=")[0])


def test_a_field_that_the_documents_do_not_carry_is_refused(analyst):
    for sign in ("=", "!="):
        assert analyst.get(f"/reports/participants?where=cycle_id{sign}dam").status_code == 422


def test_pages_join_up(analyst):
    first = analyst.get("/reports/invoices?limit=3")
    second = analyst.get("/reports/invoices", params={"limit": 3, "cursor": first.json()["next_cursor"]})
    assert ids(first) + ids(second) == ids(analyst.get("/reports/invoices"))
    assert (first.json()["total"], second.json()["next_cursor"]) == (4, None)


@pytest.mark.parametrize("then", ["abcdef", "cdef", "bdef", [*map(str, range(500)), *"bcdef"]])
async def test_a_cursor_keeps_its_place_while_rows_come_and_go(then):
    async def page(accounts, cursor=""):
        status = MemoryStatus()
        await status.put([Document("trial-balance", it, (1, 0), {"account": it}) for it in accounts])
        return await Selection("trial-balance", [], [], "", cursor).page(status, 2)

    rows, total, _ = await page(then, (await page("bcdef"))[2])
    assert ([it["account"] for it in rows], total) == (["d", "e"], len(then))


def test_files_hold_every_row(analyst, played):
    printed = wattfall("report", "invoices", "--store", played, "--format", "csv").stdout
    assert analyst.get("/reports/invoices?format=csv&limit=1").text == printed
    book = openpyxl.load_workbook(io.BytesIO(analyst.get("/reports/invoices?format=xlsx").content))
    assert book.active.max_row == 5


def test_an_explanation_is_the_commands(analyst, played):
    printed = wattfall("explain", "KESTREL", "--json", "--store", played).stdout
    assert analyst.get("/explanations/KESTREL").json() == json.loads(printed)


def test_a_past_day_is_read_from_the_journal(analyst):
    assert ids(analyst.get("/reports/invoices?as_of=2025-02-19")) == []
    assert len(ids(analyst.get("/reports/invoices?as_of=2025-02-20"))) == 4
    assert error_of(analyst.get("/reports/invoices?as_of=2026-01-01"))[2] == ("out_of_range", "2026-01-01")


def test_downloads(analyst):
    invoice = analyst.get("/invoices/D-ALDER")
    assert invoice.content.startswith(b"%PDF")
    assert 'filename="D-ALDER.pdf"' in invoice.headers["content-disposition"]
    assert "D-KESTREL,1000.00" in analyst.get("/statements/KESTREL?format=csv").text
    assert analyst.get("/calendar/2025?format=ics").text.startswith("BEGIN:VCALENDAR")


def test_studies_change_nothing(analyst):
    before = analyst.get("/market").json()
    study = analyst.post("/what-if", json={"stops_paying": {"KESTREL": None}, "post": {"KESTREL": "350"}}).json()
    claims = {it["counter_party"]: it["claims"] for it in study["rows"]}
    assert (claims["CEDAR"], claims["ELM"]) == ("300.00", "200.00")
    assert {"name": "net", "type": "amount"} in study["columns"]
    worst = next(it for it in analyst.get("/stress-test").json()["rows"] if it["rank"] == "1")
    assert (worst["defaulter"], worst["loss"]) == ("KESTREL", "850.00")
    assert analyst.post("/what-if", json={"post": {"KESTRAL": "1"}}).json()["errors"][0]["file"] == "post"
    assert analyst.get("/market").json() == before


def test_a_served_store_is_not_served_twice(site):
    second = wattfall("serve", "--store", site.keys_file.parent, "--port", 0)
    assert (second.returncode, "is in use" in second.stderr) == (1, True)
