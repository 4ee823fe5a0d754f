"""All that a participant can fetch from a market with several defaults is searched for traces of the other firms."""

import asyncio
import io
import json
import re
import sqlite3
import zipfile
from collections import defaultdict
from contextlib import closing
from urllib.parse import quote

import pypdfium2
import pytest

from released.fixtures import FROZEN_ON, releases
from serving import listening, serving, small_market, up_to
from stored import stored_documents
from support import MARKETS, Books
from wattfall_core.catalogue import EXPLAINERS, REPORTS
from wattfall_core.trace import FromFiles, allocation, figure
from wattfall_gateway.access.explanations import own_explanations
from wattfall_gateway.access.privacy import AUDIENCE
from wattfall_runtime.sqlite.database import FILE, reading
from wattfall_runtime.sqlite.status import SqliteStatus

PAYEE, DEFAULTER = "P09", "P13"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    books = Books(MARKETS / "many-defaults" / "market", tmp_path_factory.mktemp("defaults"))
    with serving(books.play("2026-03-20", audited=False).store, rate_limit="100000/minute") as served:
        yield served


@pytest.fixture(scope="module")
def documents(site):
    found = defaultdict(dict)
    for collection, key, _, body in stored_documents(site.keys_file.parent):
        if body is not None:
            found[collection][key] = body
    return found


def traces_of_others(documents, firm):
    """Finds their ids and names, their invoices and receipts, and the names of the market's files."""
    others = [it for it in documents["participants"].values() if it["counter_party"] != firm]
    words = {it[column] for it in others for column in ("participant_id", "counter_party", "name")}
    words |= {key for key, it in documents["receipts"].items() if it["counter_party"] != firm}
    return re.compile(rf"(?<![A-Za-z0-9])(?:{'|'.join(map(re.escape, words))})(?![A-Za-z0-9])|\w\.csv").findall


def text_of(response):
    assert response.status_code == 200, response.text
    if response.content.startswith(b"%PDF"):
        return " ".join(page.get_textpage().get_text_bounded() for page in pypdfium2.PdfDocument(response.content))
    if response.content.startswith(b"PK"):
        book = zipfile.ZipFile(io.BytesIO(response.content))
        return " ".join(re.sub("<[^>]*>", " ", book.read(it).decode()) for it in book.namelist())
    return response.text


def test_every_collection_and_explainer_has_a_rule(documents):
    assert {it for owners in EXPLAINERS.values() for it in owners} <= REPORTS.keys()
    own = [name for name, audience in AUDIENCE.items() if audience == "own"]
    assert [name for name in own if any("counter_party" not in it for it in documents[name].values())] == []


@pytest.mark.parametrize("firm", [PAYEE, DEFAULTER])
def test_reports_hold_all_of_its_own_rows_and_no_others(site, documents, firm):
    client, staff = site.client("participant", firm), site.client("credit_analyst")
    traces = traces_of_others(documents, firm)
    assert traces(staff.get("/reports/invoices").text)
    assert traces(client.get("/reports/notices").text)
    for name in REPORTS.keys() - {"notices"}:
        if AUDIENCE[name] == "operator":
            refused = (f"/reports/{name}", f"/documents/{name}/all", f"/events?collection={name}")
            assert [client.get(it).status_code for it in refused] == [403] * 3
            continue
        for form in ("json", "csv", "xlsx"):
            assert traces(text_of(client.get(f"/reports/{name}", params={"format": form}))) == [], name
        if AUDIENCE[name] == "own":
            expected = staff.get(f"/reports/{name}", params={"where": f"counter_party={firm}"}).json()["total"]
            assert client.get(f"/reports/{name}").json()["total"] == expected
            assert client.get(f"/reports/{name}?where=counter_party=P34").json()["total"] == 0
    for path in ("/me", "/market", "/reports", "/calendar/2026"):
        assert traces(text_of(client.get(path))) == [], path
    assert {it["percent"] for it in client.get("/reports/uplift-shares").json()["rows"]} == {""}


@pytest.mark.parametrize("firm", [PAYEE, DEFAULTER])
def test_its_own_documents_explanations_and_files_name_no_other_firm(site, documents, firm):
    client, traces = site.client("participant", firm), traces_of_others(documents, firm)
    own = {name: {k: it for k, it in documents[name].items() if it.get("counter_party") == firm} for name in AUDIENCE}
    paths = [f"/documents/{name}/{quote(key)}" for name in own if AUDIENCE[name] == "own" for key in own[name]]
    figures = [key for name in ("invoices", "payouts", "claims", "rights", "receipts", "exposure") for key in own[name]]
    paths += (f"/explanations/{quote(it)}" for it in figures)
    paths += (f"/statements/{firm}?format={it}" for it in ("pdf", "csv", "xlsx"))
    for invoice_id in {it["kind"]: key for key, it in own["invoices"].items()}.values():
        paths += (f"/invoices/{invoice_id}?format={it}" for it in ("pdf", "xml"))
    assert len(figures) > 20
    assert {path: found for path in paths if (found := traces(text_of(client.get(path))))} == {}


def test_its_statement_numbers_only_its_own_transactions(site):
    def lines(client, **period):
        rows = client.get(f"/statements/{PAYEE}", params={"format": "json", **period}).json()
        return [it for it in rows if it["transaction"]]

    client = site.client("participant", PAYEE)
    own, staffs = lines(client), lines(site.client("credit_analyst"))
    in_the_ledger = sorted({int(it["transaction"]) for it in staffs})
    assert in_the_ledger[-1] > len(in_the_ledger)
    assert own == [it | {"transaction": str(in_the_ledger.index(int(it["transaction"])) + 1)} for it in staffs]
    assert lines(client, **{"from": "2025-12-01"}) == [it for it in own if it["date"] >= "2025-12-01"] != []


def test_the_past_is_as_private(site, documents):
    client, traces = site.client("participant", PAYEE), traces_of_others(documents, PAYEE)
    for path in ("/reports/claims", "/explanations/dam-2025-10-30.C.P09_C"):
        text = text_of(client.get(path, params={"as_of": "2025-11-05"}))
        assert "P09_C" in text
        assert traces(text) == []


def test_another_firms_id_is_answered_as_an_unknown_one(site, documents):
    client, staff = site.client("participant", PAYEE), site.client("credit_analyst")

    def theirs(name):
        return next(key for key, it in documents[name].items() if it["counter_party"] not in (PAYEE, ""))

    asked = [("/explanations/{}", theirs(it)) for it in ("invoices", "payouts", "claims", "rights", "receipts")]
    asked += [(f"/explanations/{{}}?{it}", DEFAULTER) for it in ("", "since=2025-12-01", "as_of=2025-09-08")]
    asked += [("/invoices/{}", theirs("invoices")), ("/statements/{}", DEFAULTER), ("/statements/{}", "P13_Q")]
    asked += [(f"/documents/{it}/{{}}", theirs(it)) for it in AUDIENCE if AUDIENCE[it] == "own" and documents[it]]
    for path, key in asked:
        assert staff.get(path.format(quote(key))).status_code == 200, path
        other, unknown = (client.get(path.format(quote(it))) for it in (key, f"{key}0"))
        assert (other.status_code, other.text) == (404, unknown.text)


def test_its_stream_tells_only_of_its_own_documents_and_the_notices(site, documents):
    operator, traces = site.client("operator"), traces_of_others(documents, PAYEE)
    with listening(site.client("participant", PAYEE)) as events:
        operator.post("/clock", json={"until": "2026-04-02"}).raise_for_status()
        renamed = {"participant_id": "P09_C", "name": "Renamed", "role": "crrah", "counter_party": PAYEE}
        operator.post("/inputs/participants", json=renamed).raise_for_status()
        heard = [it["data"] for it in up_to(events, "participants", name="Renamed")]
    assert {"exposure", "calls"} <= {it["collection"] for it in heard}
    assert traces(json.dumps([it for it in heard if it["collection"] != "notices"])) == []


def test_with_two_payees_neither_can_work_out_the_others_share(tmp_path):
    books = small_market(tmp_path).set("scenario = { pay_on_time = true, stops_paying = { KESTREL = 2025-02-01 } }")
    (claim,) = books.play("2025-02-26").rows("claims", participant_id="C")
    with closing(sqlite3.connect(books.store / FILE)) as connection:
        told = asyncio.run(own_explanations(SqliteStatus(connection), "CEDAR", claim["claim_id"]))

    def amounts(nodes):
        return set(re.findall(r"\$[\d,.]+", json.dumps(nodes)))

    assert {"$1,500.00", "$650.00"} <= amounts(books.explain(claim["claim_id"]))  # all credits, and all cash
    assert amounts(told) == {"$900.00", "$390.00", "$510.00"}  # its credit, what it got, and its cut


class Stored(dict):
    """Status documents, by collection and key."""

    async def get(self, collection, key):
        return super().get((collection, key))

    async def listing(self, collection):
        return []


async def seen_by_alder(node):
    stored = Stored({("invoices", "D1"): {"counter_party": "ALDER"}, ("explanations.payments", "D1"): node})
    (told,) = await own_explanations(stored, "ALDER", "D1")
    return told


async def test_a_share_loses_its_total_its_weights_and_its_rounding_whatever_they_are_called():
    total = figure("counter-party's cash", 100_00, figure("From BIRCH", 100_00))
    share = allocation("Paid", total, figure("weight", {"A": 1_00, "B": 2_00}), "all").model_copy(
        update={"formula": ""}
    )
    told = await seen_by_alder(share.told_to("A"))
    assert (told["value"], "rounding" in told) == ("$33.33", False)
    assert [(it["label"], it.get("value"), it.get("inputs")) for it in told["inputs"]] == [
        ("counter-party's cash", None, None),
        ("weight", "$1.00", None),
        ("all", None, None),
    ]


async def test_an_input_that_several_parties_share_is_left_out_even_if_it_is_no_split():
    paid = figure("Paid", {"A": 1_00, "B": 2_00}, figure("Lent by Birch", 3_00), figure("Fee", {"A": 5, "B": 7}))
    told = await seen_by_alder(paid.told_to("A"))
    assert [(it["label"], it.get("value")) for it in told["inputs"]] == [("Fee", "$0.05"), ("Of other firms", None)]


@pytest.mark.parametrize("note", ["", "due soon; from tomorrow on"])
async def test_a_note_loses_its_files_and_nothing_else(note):
    node = FromFiles(label="Invoice", amount=1, note=note, sources=("all.csv, row 7",)).told_to()
    assert node["note"].endswith("from all.csv, row 7")
    assert (await seen_by_alder(node)).get("note", "") == note


async def test_a_node_with_no_mark_and_a_field_that_is_unknown_are_not_shown():
    inputs = [{"label": "Paid by receipt W9", "inputs": [{"label": "Birch", "own": True}]}]
    told = await seen_by_alder({"label": "Left to pay", "own": True, "payer": "Birch", "inputs": inputs})
    assert told == {"label": "Left to pay", "inputs": [{"label": "Of other firms", "note": "not shown"}]}


@pytest.mark.parametrize(("firm", "labels"), [("ALDER", ["Invoice"]), ("BIRCH", ["Receipt"]), ("ELM", [])])
async def test_an_id_that_names_figures_of_two_firms_gives_each_its_own(firm, labels):
    stored = Stored({("invoices", "D1"): {"counter_party": "ALDER"}, ("receipts", "D1"): {"counter_party": "BIRCH"}})
    stored["explanations.payments", "D1"] = figure("Invoice", 1).told_to()
    stored["explanations.receipts", "D1"] = figure("Receipt", 1).told_to()
    assert [it["label"] for it in await own_explanations(stored, firm, "D1")] == labels


async def test_a_caller_with_no_firm_does_not_own_what_belongs_to_no_firm():
    stored = Stored(
        {("receipts", "W"): {"counter_party": ""}, ("explanations.receipts", "W"): figure("W", 1).told_to()}
    )
    assert await own_explanations(stored, "", "W") == []


def test_the_documents_of_release_0_1_0_give_only_the_figure_until_its_journal_is_read_again(tmp_path):
    (release,) = (it for it in releases() if it.version == "0.1.0")
    books = release.thawed(tmp_path / "store")

    def claims():
        async def told(status):
            rows = [it for it in await status.listing("claims") if it["counter_party"]]
            return [node for it in rows for node in await own_explanations(status, it["counter_party"], it["claim_id"])]

        with reading(books.store) as connection:
            return asyncio.run(told(SqliteStatus(connection)))

    then = claims()
    assert {tuple(it) for it in then} == {("label", "value", "note")}
    books.play(FROZEN_ON, audited=False)
    now = claims()
    assert [it["value"] for it in now] == [it["value"] for it in then]
    assert all(it["inputs"] for it in now) and "Unpaid at the cut-off" not in json.dumps(now)
