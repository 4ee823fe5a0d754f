"""Each report's rows and each table's body are as the OpenAPI document types them."""

import json
import re
from datetime import date
from decimal import Decimal

import pytest
from jsonschema import Draft202012Validator

from released.breaks import breaks
from released.fixtures import releases
from serving import serving
from upstream import examples
from wattfall_core.catalogue import REPORTS
from wattfall_gateway.app import app_for
from wattfall_gateway.asyncapi import INSTANT
from wattfall_runtime.kafka.records import upstream_request
from wattfall_tables.catalogue import message_tables


@pytest.fixture(scope="module")
def document():
    return app_for(None).openapi()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The last release's books, which have every kind of event."""
    books = releases()[-1].thawed(tmp_path_factory.mktemp("typed") / "store")
    with serving(books.store, rate_limit="100000/minute") as served:
        yield served


def validator(document, part):
    return Draft202012Validator(part["content"]["application/json"]["schema"] | {"components": document["components"]})


def test_every_reports_typed_rows_are_its_text_rows_in_their_declared_types(site, document):
    client, seen = site.client("credit_analyst"), set()
    for name in REPORTS:
        typed, plain = (client.get(f"/reports/{name}{it}?limit=100").json() for it in ("/rows", ""))
        checker = validator(document, document["paths"][f"/api/v1/reports/{name}/rows"]["get"]["responses"]["200"])
        checker.validate(typed)
        assert typed | {"rows": []} == plain | {"rows": []}
        cells = document["components"]["schemas"][f"{name.title().replace('-', '')}ReportRow"]["properties"]
        for row, text in zip(typed["rows"], plain["rows"], strict=True):
            for column, cell in row.items():
                seen.add(form := cells[column].get("format") or type(cell).__name__)
                if isinstance(cell, int | float):
                    assert Decimal(str(cell)) == Decimal(text[column])
                    continue
                assert (cell or "") == text[column]
                if cell and form == "date":
                    assert date.fromisoformat(cell).isoformat() == cell
                if (name, column) == ("decisions", "target"):  # text, which for `offer_lot` is a time
                    continue
                assert not cell or bool(re.match(INSTANT["pattern"], cell)) == (form == "date-time"), (name, column)
    assert seen == {"str", "int", "float", "date", "date-time", "NoneType"}


def test_typed_rows_are_as_private_as_the_others_and_take_the_same_conditions(site, document):
    firm, staff = site.client("participant", "HERON"), site.client("operator")
    for name in REPORTS:
        typed, plain = (firm.get(f"/reports/{name}{it}?limit=1") for it in ("/rows", ""))
        assert (typed.status_code, typed.json().get("total")) == (plain.status_code, plain.json().get("total"))
        roles = document["paths"][f"/api/v1/reports/{name}/rows"]["get"]["x-roles"]
        assert ("participant" in roles) == (typed.status_code == 200)

    def kinds(*where):
        return {it["kind"] for it in staff.get("/reports/invoices/rows", params={"where": where}).json()["rows"]}

    assert kinds("kind in dam,rtm") == {"dam", "rtm"} < kinds()
    assert kinds("kind!=dam", "kind not in rtm,card") == kinds() - {"dam", "rtm", "card"}


def test_the_manuals_example_of_each_table_fits_its_body_and_makes_the_declared_input(document):
    unseen = set(message_tables())
    for topic, text in examples():
        if table := message_tables().get(topic.removeprefix("in.")):
            unseen.discard(table.name)
            assert table.kind in map(type, upstream_request(table.name, text.encode(), f"{topic}@0").inputs)
            path = document["paths"].get(f"/api/v1/inputs/{table.name}")
            assert bool(path) == (table.kind.sent_by != "nobody")
            if path and isinstance(rows := json.loads(text), list):
                checker = validator(document, path["post"]["requestBody"])
                filled = [{k: v or None for k, v in row.items() if v or k in table.required} for row in rows]
                checker.validate(filled)
                assert not checker.is_valid([filled[0] | {"misspelt": "1"}])
    assert not unseen


@pytest.mark.parametrize(
    ("report", "column"), [("Ageing", "days"), ("Standing", "level"), ("SettlementStatements", "version")]
)
def test_a_number_that_is_always_whole_is_no_float_in_a_generated_client(document, report, column):
    assert document["components"]["schemas"][f"{report}ReportRow"]["properties"][column]["type"] == ["integer", "null"]


def test_no_inline_object_takes_a_schemas_name_in_a_generated_client(document):
    """openapi-python-client names it by its parent and its title, and drops the parent if that name is taken."""
    schemas = document["components"]["schemas"]
    inline = {
        parent + it.get("title", name.title()).replace(" ", "")
        for parent, schema in schemas.items()
        for name, it in schema.get("properties", {}).items()
        if it.get("type") == "object"
    }
    assert inline and inline & schemas.keys() == set()


def test_the_document_is_small_and_can_be_frozen(document):
    ids = [it["operationId"] for path in document["paths"].values() for it in path.values()]
    assert len(ids) == len(set(ids))
    text = json.dumps(document)
    assert len(text) < 600_000
    changed = json.loads(text)
    changed["components"]["parameters"]["limit"]["required"] = True
    assert "//api/v1/reports/debts/rows/get/parameters: query limit is now required" in breaks(document, changed)
