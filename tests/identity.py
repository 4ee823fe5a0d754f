"""An OpenID Connect provider and a proxy that ends TLS, both on loopback.

The provider shares no code with the gateway's Authlib, and checks the client, the redirect URI and PKCE.
"""

import asyncio
import json
import secrets
import socket
import ssl
import time
from base64 import b64encode, urlsafe_b64encode
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl, urlencode

import httpx
import jwt
import trustme
from cryptography.hazmat.primitives.asymmetric import ec

CLIENT, SECRET = "dashboard", "its-secret"
PEOPLE = {
    "ana": {"roles": ["credit_analyst"]},
    "alder": {"roles": ["participant"], "counter_party": "ALDER"},
    "visitor": {},
}


class IdentityProvider(ThreadingHTTPServer):
    """As `localhost`, it is another site than a gateway on 127.0.0.1. `claims` overrule those of each ID token."""

    def __init__(self, redirect_url, method):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.redirect_url, self.method = f"http://localhost:{self.server_port}", redirect_url, method
        self.key = self.signing_key = ec.generate_private_key(ec.SECP256R1())
        self.is_down, self.claims, self._grants = False, {}, {}
        self.settings = {"oidc_issuer": self.url, "oidc_redirect_url": redirect_url, "oidc_client_id": CLIENT}
        self.settings["oidc_client_secret"] = "" if method == "none" else SECRET

    def answer(self, url, person):
        """What it adds to the redirect URL, once this person has signed in at `url`."""
        asked = dict(httpx.URL(url).params)
        required = {"response_type": "code", "code_challenge_method": "S256", "client_id": CLIENT}
        assert asked.items() >= (required | {"redirect_uri": self.redirect_url}).items()
        assert "openid" in asked["scope"].split()
        if person not in PEOPLE:
            return {"state": asked["state"], "error": "access_denied"}
        self._grants[code := secrets.token_hex()] = asked, person
        return {"state": asked["state"], "code": code}

    def discovery(self):
        places = {"authorization_endpoint": "authorize", "token_endpoint": "token", "jwks_uri": "keys"}
        about = {"issuer": self.url, "token_endpoint_auth_methods_supported": [self.method]}
        return about | {name: f"{self.url}/{it}" for name, it in places.items()}

    def tokens(self, form, authorization):
        is_client = {
            "client_secret_basic": authorization == f"Basic {b64encode(f'{CLIENT}:{SECRET}'.encode()).decode()}",
            "client_secret_post": (form.get("client_id"), form.get("client_secret")) == (CLIENT, SECRET),
            "none": form.get("client_id") == CLIENT,
        }
        if not is_client[self.method]:
            return 401, {"error": "invalid_client"}
        asked, person = self._grants.pop(form["code"], ({}, ""))
        challenge = urlsafe_b64encode(sha256(form["code_verifier"].encode()).digest()).decode().rstrip("=")
        expected = "authorization_code", self.redirect_url, asked.get("code_challenge")
        if (form["grant_type"], form["redirect_uri"], challenge) != expected:
            return 400, {"error": "invalid_grant"}
        now = int(time.time())
        claims = {"iss": self.url, "aud": CLIENT, "sub": person, "iat": now, "exp": now + 300, "nonce": asked["nonce"]}
        token = jwt.encode(claims | PEOPLE[person] | self.claims, self.signing_key, "ES256", {"kid": "one"})
        return 200, {"token_type": "Bearer", "access_token": secrets.token_hex(), "id_token": token}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        provider, path = self.server, self.path.partition("?")[0]
        key = jwt.algorithms.ECAlgorithm.to_jwk(provider.key.public_key(), as_dict=True) | {"kid": "one"}
        buttons = "".join(f"<button name=person value={it}>{it}</button>" for it in (*PEOPLE, "Deny"))
        pages = {
            "/.well-known/openid-configuration": provider.discovery(),
            "/keys": {"keys": [key]},
            "/authorize": f"<h1>Who is there?</h1><form method=post>{buttons}</form>",
        }
        self.reply(503 if provider.is_down else 200 if path in pages else 404, pages.get(path, ""))

    def do_POST(self):
        provider, form = self.server, dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        if self.path == "/token":
            self.reply(*provider.tokens(form, self.headers["Authorization"]))
        else:
            self.reply(303, "", f"{provider.redirect_url}?{urlencode(provider.answer(self.path, form['person']))}")

    def reply(self, status, body, location=""):
        self.send_response(status)
        self.send_header("Content-Type", "text/html" if isinstance(body, str) else "application/json")
        if location:
            self.send_header("Location", location)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())


@contextmanager
def identity_provider(redirect_url, method="client_secret_basic"):
    """`method` is the only way in which the client may authenticate."""
    with IdentityProvider(redirect_url, method) as provider:
        Thread(target=provider.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield provider
        finally:
            provider.shutdown()


@contextmanager
def tls_proxy(port, upstream_ports):
    """Passes each connection to the first upstream that takes it, and adds no header."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(context)

    async def copy(reader, writer):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                writer.write(data)
        writer.close()

    async def relay(reader, writer):
        for upstream in upstream_ports:
            with suppress(OSError):
                answers, requests = await asyncio.open_connection("127.0.0.1", upstream)
                await asyncio.gather(copy(reader, requests), copy(answers, writer))
                break
        writer.close()

    async def serve():
        server = await asyncio.start_server(relay, sock=listener, ssl=context)
        await asyncio.wrap_future(stopped)
        server.close()

    listener, stopped = socket.create_server(("127.0.0.1", port)), Future()
    (thread := Thread(target=asyncio.run, args=[serve()], daemon=True)).start()
    try:
        yield
    finally:
        stopped.set_result(None)
        thread.join()
