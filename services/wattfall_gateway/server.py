"""Runs the gateway under uvicorn: on a store for `wattfall serve`, and on a cluster for `wattfall service gateway`."""

import asyncio
import logging
import signal
import socket
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from threading import Thread
from typing import Any, NamedTuple, NoReturn

import uvicorn

from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Body
from wattfall_core.wording import did_you_mean
from wattfall_gateway.access import keys
from wattfall_gateway.access.keys import KeyRing
from wattfall_gateway.app import app_for
from wattfall_gateway.backends.cluster import ClusterBackend
from wattfall_gateway.backends.embedded import EmbeddedBackend
from wattfall_gateway.gateway import Gateway
from wattfall_gateway.settings import GatewaySettings
from wattfall_gateway.webhooks import Webhooks
from wattfall_runtime.environment import collect_seldom
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.names import GATEWAY
from wattfall_runtime.sqlite.database import reading, watching
from wattfall_runtime.sqlite.playing import exclusive
from wattfall_runtime.sqlite.status import SqliteStatus
from wattfall_runtime.threads import background_loop

log = logging.getLogger(__name__)


@contextmanager
def listening(host: str, port: int) -> Iterator[socket.socket]:
    """A bound socket, so that a port in use is reported before anything starts."""
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0] if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        raise OSError(f"Cannot listen on {host}, port {port}: {error}") from None
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a body waits for its headers' ACK
        yield listener


class Server(uvicorn.Server):
    """Uvicorn, together with the back end and the webhooks that run beside it."""

    def __init__(self, gateway: Gateway, background: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """`background` runs in a thread for as long as the server does."""
        config = uvicorn.Config(
            app_for(gateway),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=3,
        )
        super().__init__(config)
        self._gateway, self._background = gateway, background

    async def work(self, listener: socket.socket, on_ready: Callable[[], None] = lambda: None) -> None:
        """Serve until `should_exit` is set, which a signal does if this is the main thread."""
        async with (
            self._gateway.backend.running(self._gateway.updates),
            background_loop("webhooks", self._background),
            background_loop("indexes", self._gateway.keep_indexes),
        ):
            on_ready()
            await self.serve([listener])

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._gateway.updates.close()  # streams would never end by themselves
        await super().shutdown(sockets)


class Links(NamedTuple):
    """The server's address, and links that sign in for as long as the process lasts."""

    url: str
    operator: str
    approver: str
    participant: str = ""


def serve(store: Path, settings: GatewaySettings, on_ready: Callable[[Links], None], firm: str = "") -> None:
    """Serve a store, with all its services in this process, until Ctrl-C or SIGTERM. A `firm` gets a link too."""

    def refuse() -> NoReturn:
        raise OSError(f"{store} is in use by another `wattfall serve` or `wattfall run`.")

    with reading(store) as connection:
        collect_seldom()
        if firm:
            _check_known(firm, asyncio.run(SqliteStatus(connection).listing("participants")))
    minted = [keys.mint(f"local-{role}", [role]) for role in ("operator", "approver")]
    minted += [keys.mint("local-participant", ["participant"], firm)] if firm else []
    ring, health = keys.KeyRing(settings.keys_file or store / keys.FILE, [key for key, _ in minted]), Health(GATEWAY)
    hooks = Webhooks(settings.webhooks_file, health.registry)

    async def send_webhooks() -> None:
        with watching(store) as connection:
            await hooks.serve_store(SqliteStatus(connection), store)

    with exclusive(store, refuse), listening(settings.http_host, settings.http_port) as listener:
        with reading(store) as connection:
            asyncio.run(hooks.mark_places(SqliteStatus(connection), store))
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.http_host, settings.http_host)
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        links = Links(url, *(f"{url}/#token={token}" for _, token in minted))
        server = Server(
            Gateway(EmbeddedBackend(store, settings.clock == "live", health), settings, ring, health), send_webhooks
        )

        def ready() -> None:
            # Uvicorn raises a signal again once it has stopped. By then there is nothing left to interrupt.
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, server.handle_exit)
            on_ready(links)

        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            with suppress(KeyboardInterrupt):
                asyncio.run(server.work(listener, ready))
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)


def _check_known(firm: str, participants: list[Body]) -> None:
    if firm not in (firms := {it["counter_party"] for it in participants}):
        advice = did_you_mean(firm, firms) or "; see the participants report"
        raise BadInput([Problem("--participant-of", f"{firm!r} is no counter-party{advice}", code="unknown_name")])


@contextmanager
def serving_api(settings: GatewaySettings, health: Health) -> Iterator[int]:
    """Serve a cluster's API from a thread, so that mirroring does not hold it up. Gives the port."""
    if not (settings.keys_file or settings.oidc_issuer):
        log.info("nobody can sign in until WATTFALL_KEYS_FILE or WATTFALL_OIDC_ISSUER is set")
    hooks = Webhooks(settings.webhooks_file, health.registry)
    gateway = Gateway(ClusterBackend(settings, health), settings, KeyRing(settings.keys_file), health)
    server = Server(gateway, partial(hooks.serve_cluster, settings, lambda: health.is_active))
    with listening(settings.http_host, settings.http_port) as listener:
        thread = Thread(target=lambda: asyncio.run(server.work(listener)), name="api", daemon=True)
        port = listener.getsockname()[1]
        thread.start()
        try:
            yield port
        finally:
            server.should_exit = True
            thread.join(10)
