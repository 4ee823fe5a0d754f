"""Tokens from an identity provider, which is played here on a loopback port."""

import json
import shutil
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from types import SimpleNamespace

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from serving import listening, serving
from wattfall_gateway.access import oidc
from wattfall_gateway.errors import Refusal
from wattfall_gateway.settings import GatewaySettings

KEY, OTHER_KEY = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
RATE, LEEWAY = 40, 60


@pytest.fixture(scope="module")
def issuer():
    class Provider(BaseHTTPRequestHandler):
        def do_GET(self):
            key = jwt.algorithms.ECAlgorithm.to_jwk(KEY.public_key(), as_dict=True) | {"kid": "one"}
            pages = {"/.well-known/openid-configuration": {"jwks_uri": f"{url}/keys"}, "/keys": {"keys": [key]}}
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(pages[self.path]).encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as server:
        url = f"http://127.0.0.1:{server.server_port}"
        Thread(target=server.serve_forever, daemon=True).start()
        yield url
        server.shutdown()


@pytest.fixture(scope="module")
def holder(issuer, played, tmp_path_factory):
    store = shutil.copytree(played, tmp_path_factory.mktemp("oidc") / "store")
    settings = {"oidc_issuer": issuer, "oidc_audience": "wattfall", "oidc_roles_claim": "realm.roles"}
    with serving(store, **settings, rate_limit=f"{RATE}/hour") as site:

        def client(key=KEY, algorithm="ES256", kid="one", roles=("credit_analyst", "unrelated"), **claims):
            usual = {"iss": issuer, "aud": "wattfall", "sub": "desk-7", "exp": time.time() + 600}
            claims = {name: it for name, it in (usual | claims | {"realm": {"roles": roles}}).items() if it}
            return site.client(token=jwt.encode(claims, key, algorithm, {"kid": kid}))

        yield client


def test_claims_give_the_name_the_roles_and_the_firm(holder):
    assert {"name": "desk-7", "roles": ["credit_analyst"]}.items() <= holder().get("/me").json().items()
    rows = holder(roles=["participant"], counter_party="ALDER").get("/reports/invoices").json()["rows"]
    assert [it["invoice_id"] for it in rows] == ["D-ALDER"]


@pytest.mark.parametrize(
    "fault",
    [
        {"key": OTHER_KEY},
        {"kid": "two"},
        {"aud": "another"},
        {"iss": "https://another.example"},
        {"exp": 1000},
        {"exp": None},
        {"key": None, "algorithm": "none"},
        {"key": "a shared secret of more than 32 bytes", "algorithm": "HS256"},
    ],
)
def test_a_faulty_token_is_refused(holder, fault):
    assert holder(**fault).get("/me").status_code == 401


@pytest.mark.parametrize("roles", [["unrelated"], ["participant"], ["participant", "operator"]])
def test_a_token_without_usable_roles_gives_no_access(holder, roles):
    assert holder(roles=roles).get("/market").status_code == 403


@pytest.mark.parametrize(("ahead", "status"), [(30, 200), (-30, 200), (LEEWAY + 30, 401), (-LEEWAY - 30, 401)])
def test_the_providers_clock_may_be_a_little_ahead_or_behind(holder, ahead, status):
    theirs = time.time() + ahead
    client = holder(sub=f"skew{ahead}", iat=theirs, nbf=theirs, exp=theirs + 5)
    token = client.headers["authorization"].removeprefix("Bearer ")
    assert [client.get("/me").status_code for _ in range(2)] == [status] * 2  # the second time it is known
    assert client.post("/session", json={"token": token}).status_code == status
    del client.headers["authorization"]
    assert client.get("/me").status_code == status


def test_a_stream_ends_when_its_token_expires(holder):
    client = holder(exp=time.time() - LEEWAY + 3)
    with listening(client) as events:
        assert list(events) == []
    assert client.get("/me").status_code == 401


def test_each_caller_has_its_own_rate(holder):
    eager = holder(sub="eager")
    answers = [eager.get("/me") for _ in range(RATE + 1)]
    assert [it.status_code for it in answers] == [200] * RATE + [429]
    assert 0 < int(answers[-1].headers["retry-after"]) <= 3600
    assert holder(sub="calm").get("/me").status_code == 200


@pytest.fixture
def signed_in(issuer, monkeypatch):
    """Checks five new tokens at a time of the test's choosing, and notes when the keys are `fetched`."""
    provider, clock = oidc.Provider(GatewaySettings(oidc_issuer=issuer, oidc_audience="wattfall")), [0]
    for module in (oidc, jwt.jwks_client, jwt.jwk_set_cache, jwt.api_jwk):
        monkeypatch.setattr(module, "time", SimpleNamespace(time=time.time, monotonic=lambda: clock[0]))
    fetch = jwt.PyJWKClient.fetch_data

    def fetch_data(client):
        check.fetched.append(clock[0])
        if check.is_down:
            raise jwt.PyJWKClientConnectionError("down")
        return fetch(client)

    async def outcome(name, kid):
        claims = {"iss": issuer, "aud": "wattfall", "sub": name, "exp": time.time() + 600, "roles": ["operator"]}
        try:
            return bool(await provider.authenticate(jwt.encode(claims, KEY, "ES256", kid and {"kid": kid})))
        except Refusal as refusal:
            return refusal.code

    async def check(at, kid="one"):
        clock[0] = at
        return {await outcome(f"desk-{n}", kid) for n in range(5)}

    check.fetched, check.is_down = [], False
    monkeypatch.setattr(jwt.PyJWKClient, "fetch_data", fetch_data)
    return check


async def test_an_outage_or_an_unknown_key_costs_one_fetch_and_known_keys_still_serve(signed_in):
    assert await signed_in(0) == {True}
    signed_in.is_down = True
    assert [await signed_in(1, "two"), await signed_in(10, "two"), await signed_in(1000)] == [{False}, {False}, {True}]
    assert signed_in.fetched == [0, 10, 1000]


async def test_a_gateway_that_starts_in_an_outage_says_so_and_then_takes_tokens_that_name_no_key(signed_in):
    signed_in.is_down = True
    assert await signed_in(0) == {"identity_provider_unavailable"}
    signed_in.is_down = False
    assert await signed_in(10, kid=None) == {True}
    assert signed_in.fetched == [0, 10]
