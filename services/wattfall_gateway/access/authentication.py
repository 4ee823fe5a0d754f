"""Authentication: whose API key, OIDC token or session cookie a request carries."""

import json
import secrets
import time
from dataclasses import astuple

from wattfall_gateway.access.code_flow import CodeFlow
from wattfall_gateway.access.keys import PREFIX, KeyRing, digest, is_for_one_run
from wattfall_gateway.access.oidc import Provider
from wattfall_gateway.access.roles import Principal
from wattfall_gateway.backends.key_value import KeyValueStore
from wattfall_gateway.errors import Refusal
from wattfall_gateway.settings import GatewaySettings

COOKIE = "wattfall_session"
_OF_PROVIDER = "oidc."  # starts the cookie of a session that rests on the identity provider's word
# Why a session is of no more use: the `reason` of the refusal, and its words.
_REASONS = {
    "expired": "The session has expired. Sign in again.",
    "revoked": "The key that signed in has been revoked or removed.",
    "restarted": "The server has restarted, which ends the links that it printed. Open one of its new links.",
    "other_caller": "Someone else has signed in since this page was opened.",
}


def session_over(reason: str) -> Refusal:
    return Refusal("unauthenticated", _REASONS[reason], reason=reason)


def fingerprint(who: Principal) -> str:
    """The same in all of a caller's sessions, and different for any other name, firm or roles."""
    return digest(json.dumps([who.name, who.counter_party, sorted(who.roles)]))[:16]


class Authenticator:
    """Tells whose a token or a session is, and opens and closes sessions."""

    def __init__(self, settings: GatewaySettings, keys: KeyRing, key_values: KeyValueStore) -> None:
        self._keys, self._key_values = keys, key_values
        provider = Provider(settings) if settings.oidc_issuer else None
        self._provider = provider if settings.oidc_audience else None  # for bearer tokens
        self.flow = CodeFlow(settings, provider) if provider and settings.oidc_client_id else None
        self._client = settings.oidc_issuer, settings.oidc_client_id, settings.oidc_client_secret.get_secret_value()
        self._session_seconds = settings.session_hours * 3600

    async def authenticate(self, token: str) -> Principal | None:
        """The holder of an API key or an OIDC token, or None if it is not valid."""
        if token.startswith(PREFIX) or not self._provider:
            return self._keys.authenticate(token)
        return await self._provider.authenticate(token)

    def is_still_valid(self, principal: Principal) -> bool:
        """Whether a caller's key is still in force, or its token has not yet expired."""
        return self._keys.is_active(principal) if principal.key_id else principal.expires > time.time()

    async def open_session(self, principal: Principal) -> tuple[str, int]:
        """Start a session. Gives the cookie's value and its seconds to live, which never outlast the token."""
        seconds = max(1, int(min(self._session_seconds, principal.expires - time.time())))
        session = ("" if principal.key_id else _OF_PROVIDER) + secrets.token_urlsafe(32)
        await self._key_values.set(self._name(session), json.dumps(astuple(principal)), seconds)
        return session, seconds

    async def session_owner(self, session: str) -> Principal | Refusal:
        """Whose session this is, or else why it is over."""
        if not (kept := await self._key_values.get(self._name(session))):
            return session_over("expired")
        name, roles, *rest = json.loads(kept)
        principal = Principal(name, tuple(roles), *rest)
        if self.is_still_valid(principal):
            return principal
        if not principal.key_id:
            return session_over("expired")
        return session_over("restarted" if is_for_one_run(principal) else "revoked")

    async def close_session(self, session: str) -> None:
        await self._key_values.delete(self._name(session))

    def _name(self, session: str) -> str:
        """The provider is not asked about its sessions again. They end if it is replaced, or the client's secret is."""
        hashed = json.dumps([session, *self._client]) if session.startswith(_OF_PROVIDER) else session
        return f"session:{digest(hashed)}"
