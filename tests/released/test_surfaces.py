"""What any release made public is still there. docs/compatibility.md says what to do when one of these fails."""

import json

import pytest

from released.breaks import breaks
from released.fixtures import releases
from released.surfaces import SURFACES, stored_events
from wattfall_core.events.base import event_types
from wattfall_tables.headers import find_header

each_release = pytest.mark.parametrize("release", releases(), ids=lambda it: it.version)
FIRST = releases()[0]


@each_release
@pytest.mark.parametrize("name", SURFACES)
def test_a_surface_is_only_added_to(release, name):
    assert breaks(release.load(name), json.loads(json.dumps(SURFACES[name]()))) == []


@each_release
def test_a_stored_event_keeps_its_shape_and_defaults_or_is_converted(release):
    today = stored_events()
    for name, old in release.load("stored_events").items():
        assert name in today
        if old["x-version"] < today[name]["x-version"]:
            assert "upgrade" in vars(event_types()[name]), name
        else:
            assert breaks(old, today[name]) == [], name


@each_release
def test_an_export_of_its_report_is_not_taken_for_an_input_table(release):
    """Unless it is one as it stands. A report that gains a column must name it in `added`."""
    for name, report in release.load("reports")["properties"].items():
        header = find_header([list(report["properties"])])
        if header.unread or header.missing:
            assert "report, which Wattfall writes" in (header.misfit or ""), name


GONE = object()
INPUTS = "paths|/api/v1/inputs/{table}|post"
CLAIM = "components|messages|status.claims|payload"
RECEIPT = "components|messages|in.receipts|payload|oneOf|0|oneOf|0"


def edited(name, path, value):
    """The first release's surface, and a copy with one change. A list in `value` is appended."""
    old, new = (FIRST.load(name.partition(".")[0]) for _ in range(2))
    if event := name.partition(".")[2]:
        old, new = old[event], new[event]
    *steps, last = (int(it) if it.isdigit() and int(it) < 100 else it for it in path.split("|"))
    node = new
    for step in steps:
        node = node[step]
    if value is GONE:
        del node[last]
    else:
        node[last] = node[last] + value if isinstance(value, list) else value
    return old, new


@pytest.mark.parametrize(
    ("name", "path", "value", "fault"),
    [
        ("commands", "properties|run|properties|--until", GONE, "/run/--until: is gone"),
        ("commands", "properties|run|required", ["--market"], "/run: --market is now required"),
        ("commands", "properties|run|properties|--store|default", "books", "was 'wattfall-store', and is 'books'"),
        ("commands", "properties|report|properties|--format|enum|1", GONE, "'csv' is gone"),
        ("python", "properties|Store|properties|play|properties|folder|position", 2, "was 1, and is 2"),
        ("python", "properties|WhatIf|properties|notes", GONE, "/WhatIf/notes: is gone"),
        ("reports", "properties|ledger|properties|description", GONE, "/ledger/description: is gone"),
        ("reports", "properties|debts|properties|drawn|const", "Float64", "scale=2)' is gone"),
        ("tables", "properties|receipts|required", ["method"], "/receipts: method is now required"),
        ("parameters", "properties|refund_cap|unit", "price", "was 'dollars', and is 'price'"),
        ("openapi", INPUTS, GONE, "post: is gone"),
        ("openapi", f"{INPUTS}|parameters|1|required", True, "query dry_run is now required"),
        ("openapi", f"{INPUTS}|x-roles|0", GONE, "'operator' is gone"),
        ("openapi", "components|schemas|Lag|required|0", GONE, "service may now be left out"),
        ("openapi", "components|schemas|Lag|properties|turn|type", "string", "was 'integer', and is 'string'"),
        ("openapi", "components|schemas|Lag|properties|turn|anyOf", ({}, {"type": "null"}), "may now be null"),
        ("asyncapi", "channels|status.claims|address", "claims", "was 'wattfall.status.claims'"),
        ("asyncapi", f"{CLAIM}|properties|subject", GONE, "subject: is gone"),
        ("asyncapi", f"{RECEIPT}|required", ["method"], "method is now required"),
        ("asyncapi", f"{RECEIPT}|properties|receipt_id|maxLength", 10, "was 500, and is 10"),
        ("asyncapi", f"{RECEIPT}|properties|amount|maxLength", 10, "is a new limit"),
        ("stored_events.ReceiptReported", "properties|method|default", "ach", "was 'wire', and is 'ach'"),
        ("stored_events.RulesAdopted", "$defs|Parameters|required", ["new_cap"], "new_cap is now required"),
    ],
)
def test_a_break_is_found(name, path, value, fault):
    found = breaks(*edited(name, path, value))
    assert found and all(fault in it for it in found), found


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("commands", "properties|run|properties|--quiet", {}),
        ("commands", "properties|run|required|0", GONE),
        ("reports", "properties|debts|properties|new", {"const": "String"}),
        ("openapi", f"{INPUTS}|description", "Other words"),
        ("openapi", f"{INPUTS}|parameters", [{"name": "new", "in": "query", "schema": {}}]),
        ("openapi", "components|schemas|Lag|required", ["new"]),
        ("asyncapi", f"{RECEIPT}|properties|method|enum", ["cheque"]),
        ("asyncapi", f"{RECEIPT}|properties|receipt_id|maxLength", 1000),
        ("stored_events.RulesAdopted", "$defs|Parameters|properties|new_cap", {"type": "integer", "default": 0}),
    ],
)
def test_an_addition_is_no_break(name, path, value):
    assert breaks(*edited(name, path, value)) == []
