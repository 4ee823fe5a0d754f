"""The redirect flow's two steps, and the sessions that they open. tests/browser has the whole journey."""

import math
import shutil
from contextlib import closing

import httpx
import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from pydantic import ValidationError

from codes import error_of
from identity import identity_provider
from serving import listening, serving
from wattfall_gateway.access.authentication import Authenticator
from wattfall_gateway.access.code_flow import CodeFlow
from wattfall_gateway.access.keys import KeyRing, add_key
from wattfall_gateway.access.oidc import Provider
from wattfall_gateway.access.roles import Principal
from wattfall_gateway.backends.key_value import SqliteKeyValueStore
from wattfall_gateway.settings import GatewaySettings

FAILED = (401, "sign_in_failed")


@pytest.fixture(scope="module")
def provider():
    with identity_provider("http://127.0.0.1/") as running:
        yield running


@pytest.fixture(scope="module")
def site(provider, played, tmp_path_factory):
    with serving(shutil.copytree(played, tmp_path_factory.mktemp("sign-in") / "store"), **provider.settings) as served:
        yield served


def begin(browser):
    return httpx.URL(browser.post("/session/oidc").json()["url"])


def finish(browser, answer):
    return browser.post("/session/oidc/callback", json=answer)


def test_two_tabs_sign_in_at_once_and_an_answer_serves_once_in_its_own_browser(site, provider):
    browser = site.client()
    first, second = (provider.answer(begin(browser), it) for it in ("ana", "alder"))
    assert error_of(finish(site.client(), first)) == FAILED
    assert finish(browser, first).json()["roles"] == ["credit_analyst"]
    assert finish(browser, second).json()["counter_party"] == "ALDER"
    assert error_of(finish(browser, first)) == FAILED
    assert browser.get("/me").json()["name"] == "alder"
    assert list(browser.cookies) == ["wattfall_session"]


@pytest.mark.parametrize("changed", ["nonce", "code_challenge", "state"])
def test_an_answer_to_another_request_signs_nobody_in(site, provider, changed):
    browser = site.client()
    answer = provider.answer(begin(browser).copy_set_param(changed, "x" * 43), "ana")
    assert error_of(finish(browser, answer)) == FAILED
    assert browser.get("/me").status_code == 401


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("claims", {"aud": "another-client"}),
        ("claims", {"azp": "another-client"}),
        ("claims", {"iss": "https://another.example"}),
        ("claims", {"exp": 1000}),
        ("signing_key", ec.generate_private_key(ec.SECP256R1())),
    ],
)
def test_a_faulty_id_token_signs_nobody_in(site, provider, monkeypatch, name, fault):
    browser = site.client()
    monkeypatch.setattr(provider, name, fault)
    assert error_of(finish(browser, provider.answer(begin(browser), "ana"))) == FAILED
    assert browser.get("/me").status_code == 401


@pytest.mark.parametrize("method", ["client_secret_post", "none"])
async def test_a_client_authenticates_as_its_provider_asks(method):
    with identity_provider("http://127.0.0.1/", method) as provider:
        settings = GatewaySettings(**provider.settings)
        flow = CodeFlow(settings, Provider(settings))
        attempt, url = await flow.begin(None)
        who = await flow.finish(attempt, provider.answer(url, "ana")["code"])
    assert (who.name, who.expires) == ("ana", math.inf)


def test_a_provider_that_fails_halfway_is_named_as_the_cause(site, provider, monkeypatch):
    browser = site.client()
    answer = provider.answer(begin(browser), "ana")
    monkeypatch.setattr(provider, "is_down", True)
    assert error_of(finish(browser, answer)) == (503, "identity_provider_unavailable")
    assert site.client("operator").get("/me").status_code == 200


def test_nobody_is_sent_to_a_provider_that_names_another_issuer(site, provider, monkeypatch):
    document = provider.discovery() | {"issuer": f"{provider.url}/"}
    monkeypatch.setattr(provider, "discovery", lambda: document)
    answer = site.client().post("/session/oidc")
    assert error_of(answer) == FAILED and f"{provider.url}/" in answer.json()["detail"]


async def test_a_new_secret_or_no_provider_ends_the_providers_sessions_and_no_others(provider, tmp_path):
    ring = KeyRing(tmp_path / "keys.json")
    keyed = ring.authenticate(add_key(tmp_path / "keys.json", "ben", ["operator"])[1])
    with closing(SqliteKeyValueStore(tmp_path)) as kept:
        first = Authenticator(GatewaySettings(**provider.settings), ring, kept)
        sessions = [(await first.open_session(it))[0] for it in (Principal("ana", ("operator",)), keyed)]

        async def still_in(settings):
            restarted = Authenticator(GatewaySettings(**settings), ring, kept)
            return [
                it.name for session in sessions if isinstance(it := await restarted.session_owner(session), Principal)
            ]

        assert await still_in(provider.settings) == ["ana", "ben"]
        assert await still_in(provider.settings | {"oidc_client_secret": "new"}) == await still_in({}) == ["ben"]


def test_nothing_that_a_page_asks_is_done_for_the_next_caller(site):
    browser = site.client()
    browser.headers["X-Requested-With"] = "wattfall"

    def sign_in(*holder):
        return {"caller": browser.post("/session", json={"token": site.token(*holder)}).json()["fingerprint"]}

    alder = sign_in("participant", "ALDER")
    assert sign_in("participant", "ALDER") == alder
    rows = browser.get("/reports/invoices", params=alder | {"where": "amount>0"}).json()["rows"]
    assert [it["invoice_id"] for it in rows] == ["D-ALDER"]
    with listening(browser, **alder, heartbeat=True) as events:
        assert next(events)["event"] == "heartbeat"
        kestrel = sign_in("participant", "KESTREL")
        assert {it["event"] for it in events} <= {"heartbeat"}
    for request in ("GET /reports/invoices", "GET /invoices/D-KESTREL", "GET /events", "POST /bids", "DELETE /session"):
        answer = browser.request(*request.split(), params=alder)
        assert (*error_of(answer), answer.json()["reason"]) == (401, "unauthenticated", "other_caller"), request
    assert browser.get("/me", params=kestrel).json()["counter_party"] == "KESTREL"


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"oidc_issuer": ""}, "OIDC_ISSUER"),
        ({"oidc_redirect_url": ""}, "OIDC_REDIRECT_URL"),
        ({"oidc_redirect_url": "http://wattfall.example/"}, "oidc_redirect_url"),
        ({"oidc_redirect_url": "https://wattfall.example/#/today"}, "oidc_redirect_url"),
        ({"oidc_scopes": "profile"}, "oidc_scopes"),
    ],
)
def test_settings_that_could_not_work_are_refused(provider, changes, named):
    with pytest.raises(ValidationError, match=named):
        GatewaySettings(**provider.settings | changes)
