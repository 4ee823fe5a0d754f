"""Who may call what."""

import re

import pytest
from fastapi.routing import iter_route_contexts

from codes import error_of, refused_as
from serving import ROLES, listening
from support import wattfall
from wattfall_core.events.inputs.base import input_types
from wattfall_gateway import guard
from wattfall_gateway.access.keys import KeyRing, add_key, revoke_keys
from wattfall_gateway.app import app_for
from wattfall_gateway.backends.embedded import EmbeddedBackend
from wattfall_gateway.gateway import Gateway
from wattfall_gateway.settings import GatewaySettings
from wattfall_runtime.kafka.health import Health

STAFF = "operator approver credit_analyst"
READERS = f"{STAFF} participant"
PUBLIC = {
    *(f"GET /{it}" for it in ("", "static/{name}", "healthz", "readyz", "metrics", "openapi.json", "asyncapi.json")),
    "POST /api/v1/session",
    "DELETE /api/v1/session",
    "GET /api/v1/session/oidc",
    "POST /api/v1/session/oidc",
    "POST /api/v1/session/oidc/callback",
}
ALLOWED = {
    "GET /me": " ".join(ROLES),
    "GET /market": READERS,
    "GET /reports": READERS,
    "GET /reports/{name}": READERS,
    "GET /reports/{name}/rows": READERS,
    "GET /documents/{collection}/{key}": READERS,
    "GET /explanations/{figure_id}": READERS,
    "GET /invoices/{invoice_id}": READERS,
    "GET /downloads/{kind}/{document_id}": READERS,
    "GET /statements/{party}": READERS,
    "GET /notices/{notice_id}": READERS,
    "GET /calendar/{year}": READERS,
    "GET /desk": READERS,
    "GET /desk/{part}": READERS,
    "GET /desk/{part}/{table}": READERS,
    "GET /desk/{part}/{table}/rows": READERS,
    "GET /events": READERS,
    "POST /what-if": STAFF,
    "GET /stress-test": STAFF,
    "POST /inputs/{table}": "operator upstream_feed",
    "GET /inputs": f"{STAFF} upstream_feed",
    "GET /inputs/{table}/{input_key}": f"{STAFF} upstream_feed",
    "POST /inputs/{table}/{input_key}/withdrawal": "operator",
    "POST /uploads": "operator upstream_feed",
    "POST /bid-credit": READERS,
    "POST /bids": "operator upstream_feed participant",
    "POST /credit-limits": "operator upstream_feed participant",
    "POST /lot-bids": "operator upstream_feed participant",
    "POST /decisions": "operator",
    "POST /decisions/{decision_id}/approval": "approver",
    "POST /decisions/{decision_id}/withdrawal": "operator",
    "GET /decisions/choices": "operator approver credit_analyst",
    "POST /decisions/preview": "operator approver credit_analyst",
    "GET /dispute-deadline": READERS,
    "GET /disputes": READERS,
    "GET /disputes/{dispute_id}": READERS,
    "POST /disputes": "operator participant",
    "POST /disputes/xml": "operator participant",
    "POST /disputes/{dispute_id}/filing": "operator participant",
    "POST /disputes/{dispute_id}/steps": "operator participant",
    "POST /disputes/{dispute_id}/grant": "operator",
    "GET /liability": READERS,
    "GET /liability/{counter_party}": READERS,
    "GET /audit": STAFF,
    "GET /general-ledger": STAFF,
    "POST /general-ledger": STAFF,
    "GET /releases": STAFF,
    "POST /releases": "operator",
    "POST /releases/{message_id}/file": "operator",
    "POST /clock": "operator",
    "POST /scenario": "operator",
}
VALUES = {"name": "invoices", "collection": "invoices", "party": "A", "year": "2025", "table": "receipts"}
VALUES["notice_id"] = "margin-2025-02-20.ALDER.1"
VALUES["counter_party"] = "ALDER"


def test_every_route_is_public_or_has_its_roles(store):
    health = Health("gateway")
    backend = EmbeddedBackend(store, False, health)
    app = app_for(Gateway(backend, GatewaySettings(), KeyRing(None), health))
    backend.key_values.close()
    routes = {
        f"{method} {it.path.replace(':path', '')}"
        for it in iter_route_contexts(app.routes)
        for method in it.methods - {"HEAD"}
    }
    assert routes - PUBLIC == {it.replace(" ", " /api/v1") for it in ALLOWED}


def test_a_route_with_no_rule_cannot_be_built():
    with pytest.raises(KeyError, match="GET /secrets"):
        guard.router("New").get("/secrets")(lambda: None)


def test_nobody_may_send_as_rows_what_names_who_acted_or_sets_the_rules():
    withheld = {it.__name__ for it in input_types() if it.sent_by == "nobody"}
    assert withheld == {
        *("DecisionEntered", "DecisionApproved", "RulesAdopted", "ScenarioSet", "OperatorDescribed", "ControlsSet"),
        *("ReleaseRequested", "ReleaseWritten", "CoverCheckDue", "ServiceExcused", "ServiceReturned"),
        "DisputeStepTaken",
        "BiddersInput",  # only a base of other inputs
        # These come only from a firm's folder, to its desk.
        *("StatementReceived", "BidsDrafted", "ClearingPricesListed", "CodeMapped"),
        *("CreditFigureReported", "DamAwardsReceived", "DaysExpected", "DefaultAnnounced"),
        *("DeskOpened", "InvoiceReceived", "PointsPriced", "ShareAnnounced"),
    }


@pytest.mark.parametrize("route", ALLOWED)
def test_each_role_gets_only_its_routes(site, route):
    method, path = route.split()
    path = re.sub(r"{(\w+)}", lambda it: VALUES.get(it[1], "D-ALDER"), path)

    def status(client):
        with client.stream(method, path, json={} if method == "POST" else None) as response:
            return response.status_code

    assert [status(site.client()), status(site.client(token="wf_0_wrong"))] == [401, 401]
    got = {role: status(site.client(role, "ALDER" * (role == "participant"))) for role in ROLES}
    passed = 200 if method == "GET" else 422  # the empty body is looked at only once the caller is let in
    passed = {"POST /releases": 200, "POST /releases/{message_id}/file": 404}.get(route, passed)  # they need no body
    passed = 404 if route.startswith("GET /downloads") else passed  # this market has no statements
    passed = 422 if route in ("GET /dispute-deadline", "GET /decisions/choices") else passed  # they need a query
    passed = 404 if route == "POST /decisions/{decision_id}/withdrawal" else passed  # it needs no body
    passed = 404 if route == "GET /disputes/{dispute_id}" else passed  # this market has none
    passed = 404 if route.startswith("GET /inputs/") else passed  # no receipt has that id
    passed = 404 if route.startswith("GET /desk") else passed  # this market is none
    assert got == {role: passed if role in ALLOWED[route].split() else 403 for role in ROLES}


def test_a_link_signs_in_and_its_cookie_needs_the_header_to_write(site):
    browser = site.client()
    cookie = browser.post("/session", json={"token": site.link.partition("#token=")[2]}).headers["set-cookie"]
    assert {"httponly", "samesite=strict"} <= set(cookie.lower().split("; "))
    assert browser.get("/me").json()["roles"] == ["operator"]
    assert error_of(browser.post("/clock", json={})) == (403, "csrf_header_missing")
    assert browser.post("/clock", json={}, headers={"X-Requested-With": "wattfall"}).status_code == 422
    kept = {"Cookie": cookie.partition(";")[0]}
    assert site.client().get("/me", headers=kept).status_code == 200
    browser.delete("/session")
    assert site.client().get("/me", headers=kept).status_code == 401
    assert error_of(browser.post("/session", json={"token": "wrong"})) == (401, "unauthenticated")


def test_revoking_a_key_ends_its_sessions_and_streams(site):
    place = ("--store", site.keys_file.parent)
    token = wattfall("keys", "add", "leaver", "--role", "credit_analyst", *place).stdout.strip()
    assert token not in site.keys_file.read_text()
    program, browser = site.client(token=token), site.client()
    browser.post("/session", json={"token": token}).raise_for_status()
    with listening(program) as first, listening(browser) as second:
        assert "of leaver is revoked" in wattfall("keys", "revoke", "leaver", *place).stdout
        assert [*first, *second] == []
    assert [program.get("/me").status_code, browser.get("/me").status_code] == [401, 401]
    assert browser.get("/me").json()["reason"] == "revoked"
    assert re.search(r"leaver +credit_analyst +20\S+ +20\S+", wattfall("keys", "list", *place).stdout)


@pytest.mark.parametrize(
    ("roles", "firm"),
    [
        (["boss"], ""),
        (["participant"], ""),
        (["operator"], "ALDER"),
        (["participant", "operator"], "ALDER"),
    ],
)
def test_a_key_that_makes_no_sense_is_refused(tmp_path, roles, firm):
    with refused_as("bad_argument", "key 'desk-1'"):
        add_key(tmp_path / "keys.json", "desk-1", roles, firm)
    assert not (tmp_path / "keys.json").exists()


def test_a_damaged_keys_file_lets_nobody_in(tmp_path):
    path = tmp_path / "keys.json"
    (_, kept), (_, lost) = add_key(path, "desk-1", ["operator"]), add_key(path, "desk-2", ["operator"])
    ring = KeyRing(path)
    revoke_keys(path, "desk-2")
    assert (ring.authenticate(kept).name, ring.authenticate(lost)) == ("desk-1", None)
    path.write_text("[{")
    assert ring.authenticate(kept) is None


def test_a_large_body_is_refused_whether_or_not_it_declares_its_length(site):
    feed, piece = site.client("upstream_feed"), b" " * (1 << 18)
    assert feed.post("/inputs/receipts", content=piece * 5).status_code == 413
    assert feed.post("/inputs/receipts", content=iter([piece] * 5)).status_code == 413
    assert site.client().post("/session", content=iter([piece])).status_code == 413


def test_answers_are_problems_with_security_headers(site):
    for response in (site.client().get("/me"), site.client().get("/nothing"), site.client().put("/me")):
        assert response.headers["content-type"] == "application/problem+json"
        assert response.json()["status"] == response.status_code
        assert response.headers["cache-control"] == "no-store"
    assert "script-src 'self';" in site.client().get(f"{site.url}/").headers["content-security-policy"]


def test_health_needs_no_token(site):
    stranger = site.client()
    stranger.get("/market")
    assert [stranger.get(f"{site.url}/{it}").status_code for it in ("healthz", "readyz", "asyncapi.json")] == [200] * 3
    assert 'requests_total{route="GET /market",status="401"}' in stranger.get(f"{site.url}/metrics").text


@pytest.mark.parametrize("route", ALLOWED)
def test_a_parameter_that_a_route_does_not_take_is_refused(site, route):
    method, path = route.split()
    path = re.sub(r"{(\w+)}", lambda it: VALUES.get(it[1], "D-ALDER"), path)
    with site.client("operator approver").stream(method, f"{path}?dry-run=true") as response:
        response.read()
    assert error_of(response) == (422, "invalid_input", ("bad_argument", "query.dry-run"))


def test_a_misplaced_dry_run_writes_nothing(site):
    operator, freeze = site.client("operator"), {"action": "freeze", "subject": "ALDER", "reason": "a trial"}
    files = {"files": ("wires.csv", "receipt_id,time,participant_id,amount\nW1,2025-02-21T09:00,B,25")}
    before = operator.get("/reports/receipts").json()["version"]
    answers = (
        operator.post("/decisions?dry_run=true", json=freeze),
        operator.post("/clock?dry_run=true", json={"until": "next_day"}),
        operator.post("/uploads", data={"dry_run": "true"}, files=files),
        operator.post("/uploads?dry_run=true&dry_run=false", files=files),
    )
    assert [(it.status_code, "dry_run" in it.text) for it in answers] == [(422, True)] * 4
    assert operator.get("/reports/receipts").json()["version"] == before


def test_json_that_is_sent_as_a_form_is_told_so(site):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    answer = site.client("operator").post("/clock", content='{"until": 1}', headers=form)
    assert error_of(answer) == (422, "invalid_input", ("bad_record", "body"))
    assert "application/json" in answer.json()["detail"]


def test_only_an_operator_can_redirect_a_participants_payouts(site):
    def send(role, **changes):
        row = {"participant_id": "NEW", "name": "New", "role": "qse", "counter_party": "NEW"}
        bank = {"routing_number": "110000000", "account_number": "1111"}
        return site.client(role).post("/inputs/participants", json=row | bank | changes).status_code

    assert [send("upstream_feed"), send("upstream_feed", name="Renamed")] == [200, 200]
    assert send("upstream_feed", account_number="2222") == 403
    assert send("upstream_feed", account_number=None, routing_number=None) == 403
    assert send("operator", account_number="2222") == 200


@pytest.mark.parametrize(("firm", "is_doubted"), [("ALDER", False), ("ADLER", True)])
def test_a_key_for_an_unknown_firm_comes_with_a_warning(store, firm, is_doubted):
    made = wattfall("keys", "add", "firm-1", "--role", "participant", "--counter-party", firm, "--store", store)
    assert (made.stdout[:3], "no counter-party" in made.stderr) == ("wf_", is_doubted)
