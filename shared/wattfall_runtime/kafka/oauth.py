"""Access tokens for Kafka's SASL OAUTHBEARER, by OAuth's client credentials grant (RFC 6749, section 4.4).

Authlib would replace only the one POST. When an early renewal fails, it raises although the old token is still good,
and it does not space out its retries.
"""

import asyncio
import logging
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import quote_plus

import httpx
from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaConnectionError

_ANSWER_SECONDS = 5
_LONGEST_USE_SECONDS = 600  # so that a token that the broker has stopped accepting is not offered for long
_UNSTATED_LIFE_SECONDS = 60
_RETRY_SECONDS = 2  # each of a process's clients tries to connect many times a second


class ClientCredentials(AbstractTokenProvider):  # type: ignore[misc]
    """One token serves all of a process's connections, in any thread, and is renewed half way through its life.

    aiokafka cannot log in again on an open connection. A broker that ends sessions closes it, and the next
    connection gets a new token.
    """

    def __init__(self, url: str, client_id: str, secret: str, scope: str, extensions: Mapping[str, str]) -> None:
        self._url, self._login, self._extensions = url, (quote_plus(client_id), quote_plus(secret)), dict(extensions)
        self._form = {"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})
        self._asking = threading.Lock()
        self._token = self._failure = ""
        self._renew_at = self._expires_at = 0.0
        for library in ("httpx", "httpcore"):  # they log each URL
            logging.getLogger(library).setLevel(logging.WARNING)

    async def token(self) -> str:
        return await asyncio.to_thread(self._current)

    def extensions(self) -> dict[str, str]:
        return self._extensions

    def _current(self) -> str:
        """The token, renewed if that is due.

        While the provider is down, the last one is used for as long as it lasts.
        """
        with self._asking:
            if (now := time.monotonic()) >= self._renew_at:
                try:
                    self._token, life = self._fetch()
                    self._renew_at, self._expires_at = now + min(life / 2, _LONGEST_USE_SECONDS), now + life
                except ValueError as error:
                    self._failure = f"WATTFALL_KAFKA_OAUTH_TOKEN_URL gave no token: {error}"
                    self._renew_at = time.monotonic() + _RETRY_SECONDS
            if time.monotonic() < self._expires_at:
                return self._token
        # Of this kind, so that aiokafka logs it and tries again, as after any failure to connect.
        raise KafkaConnectionError(self._failure or "the token expired before it could be used")

    def _fetch(self) -> tuple[str, float]:
        """The token and its life in seconds. A ValueError says why not, in words that hold no secret."""
        try:
            response = httpx.post(self._url, data=self._form, auth=self._login, timeout=_ANSWER_SECONDS)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise ValueError(f"{type(error).__name__}: {error}") from None
        answer = {}
        with suppress(ValueError, TypeError):
            answer = dict(response.json())
        if not response.is_success:
            raise ValueError(f"HTTP {response.status_code} {str(answer.get('error', ''))[:80]}".strip())
        if not (isinstance(token := answer.get("access_token"), str) and token):
            raise ValueError("its answer has no access_token")
        return token, float(str(answer.get("expires_in") or _UNSTATED_LIFE_SECONDS))
