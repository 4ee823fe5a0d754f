"""Each HTTP error has a stable code, and so has each of its problems."""

import re
from pathlib import Path

import pytest

import wattfall_gateway
from codes import error_of
from wattfall_gateway.errors import ERROR_CODES

RECEIPT = {"receipt_id": "W1", "time": "2025-02-21T09:00", "participant_id": "A", "amount": "1.00"}
JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize(
    ("role", "route", "sent", "expected"),
    [
        (None, "GET /market", {}, (401, "unauthenticated")),
        ("upstream_feed", "GET /market", {}, (403, "role_needed")),
        ("operator", "GET /nothing", {}, (404, "not_found")),
        ("operator", "GET /reports/nothing", {}, (404, "not_found")),
        ("operator", "PUT /market", {}, (405, "method_not_allowed")),
        ("operator", "POST /clock", {"content": b" " * 100_000, "headers": JSON}, (413, "body_too_large")),
        ("operator", "POST /clock", {"json": {}}, (422, "invalid_input", ("bad_argument", "body.until"))),
        (
            "operator",
            "POST /clock",
            {"content": "{", "headers": JSON},
            (422, "invalid_input", ("bad_record", "body.1")),
        ),
        (
            "operator",
            "POST /inputs/receipts",
            {"json": RECEIPT | {"amount": "1.005"}},
            (422, "invalid_input", ("bad_value", "receipts")),
        ),
        (
            "operator",
            "POST /inputs/receipts",
            {"json": RECEIPT | {"participant_id": "NOBODY"}},
            (422, "invalid_input", ("unknown_name", "receipts")),
        ),
    ],
)
def test_an_error_has_its_code(site, role, route, sent, expected):
    assert error_of(site.client(role).request(*route.split(), **sent)) == expected


def test_an_idempotency_key_serves_one_request(site):
    def post(amount):
        body = RECEIPT | {"amount": amount}
        return site.client("operator").post("/inputs/receipts", json=body, headers={"Idempotency-Key": "one"})

    assert post("1.00").status_code == 200
    assert error_of(post("2.00")) == (422, "invalid_input", ("id_reused", "Idempotency-Key"))


def test_the_table_has_just_the_codes_that_the_gateway_gives():
    source = "".join(it.read_text() for it in Path(wattfall_gateway.__file__).parent.rglob("*.py"))
    given = set(re.findall(r'(?:Refusal|error_response)\(\s*"(\w+)"', source))
    assert given | {"bad_request", "method_not_allowed"} == ERROR_CODES.keys()
