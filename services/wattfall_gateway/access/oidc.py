"""Bearer tokens from an OpenID Connect provider. PyJWT verifies them.

The signing keys are cached here and not by `jwt.PyJWKClient`. Once its cache has expired during an outage of the
provider, that refuses every token, and fetches again for each one while the others wait. It also ignores a key that has
no `kid`.
"""

import asyncio
import logging
import time
from typing import Any

import httpx
import jwt

from wattfall_gateway.access.roles import RIGHTS, Principal
from wattfall_gateway.errors import Refusal
from wattfall_gateway.settings import GatewaySettings
from wattfall_runtime.kafka.settings import is_private_channel

log = logging.getLogger(__name__)
_ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA")
_KEEP_SECONDS = 300
_RETRY_SECONDS = 5  # or tokens that name unknown keys would each cost the provider a request
_MOST_KNOWN = 10_000


class Provider:
    """Verifies the issuer's tokens, and reads a caller's name, roles and firm from their claims."""

    def __init__(self, settings: GatewaySettings) -> None:
        self._settings = settings
        self._keys: list[jwt.PyJWK] = []
        self._asked_at = -float(_KEEP_SECONDS)
        self._asking = asyncio.Lock()
        self._known: dict[str, Principal] = {}  # tokens that the present keys have verified

    async def authenticate(self, token: str) -> Principal | None:
        """The token's holder, or None if it is not valid. Raises Refusal if it is valid but gives no access."""
        if (known := self._known.get(token)) and time.monotonic() - self._asked_at < _KEEP_SECONDS:
            return known if known.expires > time.time() else None
        try:
            header = jwt.get_unverified_header(token)
            if header.get("alg") not in _ALGORITHMS or not (key := await self._key(header.get("kid"))):
                return None
            claims = jwt.decode(
                token,
                key.key,
                _ALGORITHMS,
                audience=self._settings.oidc_audience,
                issuer=self._settings.oidc_issuer,
                leeway=self._settings.oidc_leeway_seconds,
                options={"require": ["exp", "iss", "aud"], "verify_iat": False},
            )
        except (jwt.PyJWTError, ValueError, TypeError):
            return None
        if len(self._known) >= _MOST_KNOWN:
            self._known.clear()
        principal = self._known[token] = self._principal(claims)
        return principal

    def _principal(self, claims: dict[str, Any]) -> Principal:
        settings = self._settings
        name, firm = _claim(claims, settings.oidc_name_claim), _claim(claims, settings.oidc_counter_party_claim)
        given = _claim(claims, settings.oidc_roles_claim)
        given = given.split() if isinstance(given, str) else given if isinstance(given, list) else []
        roles = tuple(it for it in RIGHTS if it in given)
        firm = firm if isinstance(firm, str) else ""
        # Sessions, streams and known tokens all go by this time, so the leeway must be part of it.
        expires = float(claims["exp"]) + settings.oidc_leeway_seconds
        try:
            return Principal(name if isinstance(name, str) else "", roles, firm, expires=expires)
        except ValueError as error:
            raise Refusal("role_needed", f"The token is valid, but its claims give no access: {error}.") from None

    async def _key(self, key_id: object) -> jwt.PyJWK | None:
        """The signing key with this id. The keys are fetched again when old or lacking it, and kept if that fails."""

        def found() -> jwt.PyJWK | None:
            if key_id is None and len(self._keys) == 1:
                return self._keys[0]
            return next((it for it in self._keys if it.key_id == key_id), None)

        async with self._asking:
            if time.monotonic() - self._asked_at >= (_KEEP_SECONDS if found() else _RETRY_SECONDS):
                try:
                    self._keys, self._known = await self._fetch(), {}
                except (httpx.HTTPError, jwt.PyJWTError, ValueError, KeyError, TypeError, AttributeError) as error:
                    log.warning("the identity provider's keys cannot be read: %r", error)
                self._asked_at = time.monotonic()
        if not self._keys:
            raise Refusal("identity_provider_unavailable", "The identity provider cannot be reached.", _RETRY_SECONDS)
        return found()

    async def _fetch(self) -> list[jwt.PyJWK]:
        async with httpx.AsyncClient(timeout=5) as client:
            if not (url := self._settings.oidc_jwks_url):
                discovery = f"{self._settings.oidc_issuer.rstrip('/')}/.well-known/openid-configuration"
                url = (await client.get(discovery)).raise_for_status().json()["jwks_uri"]
            if not is_private_channel(url):
                raise ValueError("its jwks_uri is not https")
            keys = jwt.PyJWKSet.from_dict((await client.get(url)).raise_for_status().json()).keys
        return [it for it in keys if it.public_key_use in (None, "sig")]


def _claim(claims: dict[str, Any], name: str) -> Any:
    """A claim, by its whole name, which may be a URL, or by a path such as realm_access.roles."""
    found: Any = claims
    for part in [name] if name in claims else name.split("."):
        found = found.get(part) if isinstance(found, dict) else None
    return found
