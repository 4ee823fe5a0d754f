"""Signing a person in at the identity provider: the authorization code flow, with PKCE, state and nonce.

The gateway keeps nothing between the two steps, so any instance can finish what another began. The browser holds one
secret, the PKCE verifier, and the state and the nonce are hashes of it (OpenID Connect Core 1.0, 15.5.2).

Authlib writes and checks the messages, and httpx carries them. Authlib's own client for httpx is deprecated.
"""

import logging
import secrets
from typing import Any, NamedTuple

import httpx
import jwt
from authlib.oauth2 import OAuth2Client, OAuth2Error
from authlib.oauth2.rfc6749.parameters import prepare_token_request
from authlib.oidc.core import CodeIDToken
from joserfc.errors import JoseError

from wattfall_gateway.access.keys import digest
from wattfall_gateway.access.oidc import Provider, unavailable
from wattfall_gateway.access.roles import Principal
from wattfall_gateway.errors import Refusal
from wattfall_gateway.settings import GatewaySettings

log = logging.getLogger(__name__)
_FORM = {"Accept": "application/json", "Content-Type": "application/x-www-form-urlencoded"}


class Attempt(NamedTuple):
    """One attempt to sign in."""

    verifier: str

    @property
    def state(self) -> str:
        return digest(f"state:{self.verifier}")[:32]

    @property
    def nonce(self) -> str:
        return digest(f"nonce:{self.verifier}")


class CodeFlow:
    """Sends a browser to the provider, and tells who has come back."""

    def __init__(self, settings: GatewaySettings, provider: Provider) -> None:
        self._settings, self._provider = settings, provider

    async def begin(self, prompt: str | None) -> tuple[Attempt, str]:
        """A new attempt, and its address at the provider. Asking the provider first shows whether it is up."""
        document, attempt = await self._discover("authorization_endpoint"), Attempt(secrets.token_urlsafe(48))
        url, _ = self._client().create_authorization_url(
            document["authorization_endpoint"], attempt.state, attempt.verifier, nonce=attempt.nonce, prompt=prompt
        )
        return attempt, url

    async def finish(self, attempt: Attempt, code: str) -> Principal:
        """Whom the provider gave this code to. Raises Refusal if that is not proven, or they have no role."""
        settings, tokens = self._settings, await self._redeem(attempt, code)
        expected = {"nonce": attempt.nonce, "client_id": settings.oidc_client_id}
        expected["access_token"] = tokens.get("access_token", "")
        try:
            claims = await self._provider.verified(token := tokens.get("id_token", ""), settings.oidc_client_id)
            checked = CodeIDToken(claims, jwt.get_unverified_header(token), params=expected)
            checked.validate(leeway=round(settings.oidc_leeway_seconds))
        except (jwt.PyJWTError, JoseError) as error:
            raise _failed(f"The identity provider's ID token is not valid: {error}.") from None
        # An ID token proves who signed in, and often expires in minutes, so the session does not end with it.
        return self._provider.principal(claims)

    async def _redeem(self, attempt: Attempt, code: str) -> dict[str, Any]:
        document, client = await self._discover("token_endpoint"), self._client()
        method, offered = client.token_endpoint_auth_method, document.get("token_endpoint_auth_methods_supported")
        if client.client_secret and offered and method not in offered:
            method = "client_secret_post"
        form = prepare_token_request(
            "authorization_code", redirect_uri=client.redirect_uri, code=code, code_verifier=attempt.verifier
        )
        url, headers, form = client.client_auth(method).prepare("POST", document["token_endpoint"], {**_FORM}, form)
        try:
            async with self._provider.http() as http:
                return client.parse_response_token(await http.post(url, headers=headers, content=form))
        except OAuth2Error as error:
            raise _failed(f"The identity provider would not confirm the sign-in ({error.error}).") from None
        except (httpx.HTTPError, ValueError) as error:
            raise unavailable(error) from None

    async def _discover(self, endpoint: str) -> dict[str, Any]:
        """No person or secret goes to the endpoints of another issuer (OpenID Connect Discovery 1.0, 4.3)."""
        document = await self._provider.discover(endpoint)
        if (issuer := document.get("issuer")) != self._settings.oidc_issuer:
            raise _failed(f"The identity provider calls itself {issuer!r}, which is not WATTFALL_OIDC_ISSUER.")
        return document

    def _client(self) -> OAuth2Client[Any, Any]:
        settings = self._settings
        return OAuth2Client(
            None,
            settings.oidc_client_id,
            settings.oidc_client_secret.get_secret_value() or None,
            scope=settings.oidc_scopes,
            redirect_uri=settings.oidc_redirect_url,
            code_challenge_method="S256",
        )


def _failed(detail: str) -> Refusal:
    log.warning("a sign-in failed: %s", detail)
    return Refusal("sign_in_failed", detail)
