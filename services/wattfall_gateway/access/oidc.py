"""An OpenID Connect provider: its discovery document, its signing keys, and the caller that one of its tokens names."""

import asyncio
import logging
import math
import time
from functools import partial
from typing import Any

import httpx
import jwt

from wattfall_gateway.access.roles import RIGHTS, Principal
from wattfall_gateway.errors import Refusal
from wattfall_gateway.settings import GatewaySettings
from wattfall_runtime.kafka.settings import is_private_channel

log = logging.getLogger(__name__)
_ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA")
_TIMEOUT_SECONDS = 5
_KEEP_SECONDS = 300
_RETRY_SECONDS = 5  # or tokens that name unknown keys would each cost the provider a request
_KNOWN_SECONDS = 30
_MOST_KNOWN = 10_000


def unavailable(cause: object = None) -> Refusal:
    """Without a cause, it repeats one that has just been logged."""
    if cause is not None:
        log.warning("the identity provider cannot be used: %r", cause)
    return Refusal("identity_provider_unavailable", "The identity provider cannot be reached.", _RETRY_SECONDS)


class _SigningKeys(jwt.PyJWKClient):
    """PyJWT's cache of keys. Left alone, it would refuse every token once it has expired during an outage."""

    _last: Any = None

    def fetch_data(self) -> Any:
        try:
            self._last = super().fetch_data()
        except (jwt.PyJWTError, OSError, ValueError, TypeError, AttributeError) as error:
            refusal = unavailable(error)
            if not self._last:
                raise refusal from None
        return self._last

    def named(self, key_id: str | None) -> jwt.PyJWK:
        """A provider that has only one key need not name it."""
        if key_id is None:
            [only] = (it for it in self.get_jwk_set().keys if it.public_key_use in (None, "sig"))
            return only
        return self.get_signing_key(key_id)


class Provider:
    """Verifies the issuer's tokens, and reads a caller's name, roles and firm from their claims."""

    def __init__(self, settings: GatewaySettings) -> None:
        self._settings, self._tls = settings, httpx.create_ssl_context()
        self.http = partial(httpx.AsyncClient, timeout=_TIMEOUT_SECONDS, verify=self._tls)
        self._keys: _SigningKeys | None = None
        self._asking, self._failed_at = asyncio.Lock(), -math.inf
        self._known: dict[str, Principal] = {}  # tokens that were verified lately
        self._known_since = 0.0

    async def discover(self, *endpoints: str) -> dict[str, Any]:
        """The discovery document as it is now. Raises Refusal unless it has a safe address for each of `endpoints`."""
        try:
            async with self.http() as http:
                answer = await http.get(f"{self._settings.oidc_issuer.rstrip('/')}/.well-known/openid-configuration")
            document = dict(answer.raise_for_status().json())
            if unsafe := [it for it in endpoints if not is_private_channel(str(document.get(it)))]:
                raise ValueError(f"its {unsafe[0]} is missing, or not https")
        except (httpx.HTTPError, ValueError, TypeError) as error:
            raise unavailable(error) from None
        return document

    async def authenticate(self, token: str) -> Principal | None:
        """A bearer token's holder, or None if it is not valid. Raises Refusal if it is valid but gives no access."""
        if len(self._known) >= _MOST_KNOWN or time.monotonic() - self._known_since > _KNOWN_SECONDS:
            self._known, self._known_since = {}, time.monotonic()
        if known := self._known.get(token):
            return known if known.expires > time.time() else None
        try:
            claims = await self.verified(token, self._settings.oidc_audience)
        except jwt.PyJWTError:
            return None
        # Sessions, streams and known tokens all go by this time, so the leeway must be part of it.
        principal = self.principal(claims, expires=float(claims["exp"]) + self._settings.oidc_leeway_seconds)
        self._known[token] = principal
        return principal

    async def verified(self, token: str, audience: str) -> dict[str, Any]:
        """A token's claims. Raises PyJWTError unless the issuer signed it for this audience, and it is in date."""
        try:
            header = jwt.get_unverified_header(token)
            if header.get("alg") not in _ALGORITHMS:
                raise jwt.InvalidAlgorithmError("It is not signed with a public key")
            return jwt.decode(
                token,
                (await self._key(header.get("kid"))).key,
                _ALGORITHMS,
                audience=audience,
                issuer=self._settings.oidc_issuer,
                leeway=self._settings.oidc_leeway_seconds,
                options={"require": ["exp", "iss", "aud"], "verify_iat": False},
            )
        except (ValueError, TypeError) as error:
            raise jwt.InvalidTokenError("It fits none of the provider's keys") from error

    def principal(self, claims: dict[str, Any], expires: float = math.inf) -> Principal:
        """The caller that verified claims describe. Raises Refusal if they give no access."""
        settings = self._settings
        name, firm = _claim(claims, settings.oidc_name_claim), _claim(claims, settings.oidc_counter_party_claim)
        name, firm = (it if isinstance(it, str) else "" for it in (name, firm))
        given = _claim(claims, settings.oidc_roles_claim)
        given = given.split() if isinstance(given, str) else given if isinstance(given, list) else []
        if not (roles := tuple(it for it in RIGHTS if it in given)):
            raise Refusal(
                "role_needed",
                f"The identity provider gives {name or 'this account'} no role in Wattfall. Ask its administrator to "
                f"put one of these in the claim {settings.oidc_roles_claim}: {', '.join(RIGHTS)}.",
            )
        try:
            return Principal(name, roles, firm, expires=expires)
        except ValueError as error:
            raise Refusal("role_needed", f"The identity provider's claims give no access: {error}.") from None

    async def _key(self, key_id: str | None) -> jwt.PyJWK:
        async with self._asking:
            if time.monotonic() - self._failed_at < _RETRY_SECONDS:
                raise unavailable()
            try:
                self._keys = self._keys or _SigningKeys(
                    self._settings.oidc_jwks_url or (await self.discover("jwks_uri"))["jwks_uri"],
                    lifespan=_KEEP_SECONDS,
                    cooldown_duration=_RETRY_SECONDS,
                    timeout=_TIMEOUT_SECONDS,
                    ssl_context=self._tls,
                    headers={"User-Agent": "wattfall"},  # firewalls often turn urllib's own away
                )
                return await asyncio.to_thread(self._keys.named, key_id)
            except Refusal:
                self._failed_at = time.monotonic()
                raise


def _claim(claims: dict[str, Any], name: str) -> Any:
    """A claim, by its whole name, which may be a URL, or by a path such as realm_access.roles."""
    found: Any = claims
    for part in [name] if name in claims else name.split("."):
        found = found.get(part) if isinstance(found, dict) else None
    return found
