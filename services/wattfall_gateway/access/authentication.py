"""Authentication: whose API key, OIDC token or session cookie a request carries."""

import json
import secrets
import time
from dataclasses import astuple

from wattfall_gateway.access.keys import PREFIX, KeyRing, digest
from wattfall_gateway.access.oidc import Provider
from wattfall_gateway.access.roles import Principal
from wattfall_gateway.backends.key_value import KeyValueStore
from wattfall_gateway.settings import GatewaySettings

COOKIE = "wattfall_session"


class Authenticator:
    """Tells whose a token or a session is, and opens and closes sessions."""

    def __init__(self, settings: GatewaySettings, keys: KeyRing, key_values: KeyValueStore) -> None:
        self._keys, self._key_values = keys, key_values
        self._provider = Provider(settings) if settings.oidc_issuer else None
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
        session = secrets.token_urlsafe(32)
        await self._key_values.set(_name(session), json.dumps(astuple(principal)), seconds)
        return session, seconds

    async def session_owner(self, session: str) -> Principal | None:
        if not (kept := await self._key_values.get(_name(session))):
            return None
        name, roles, *rest = json.loads(kept)
        principal = Principal(name, tuple(roles), *rest)
        return principal if self.is_still_valid(principal) else None

    async def close_session(self, session: str) -> None:
        await self._key_values.delete(_name(session))


def _name(session: str) -> str:
    return f"session:{digest(session)}"
