"""`wattfall serve`: a store, its services and the gateway in one process."""

import asyncio
import signal
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, NoReturn

from wattfall_gateway.access import keys
from wattfall_gateway.backends.embedded import EmbeddedBackend
from wattfall_gateway.gateway import Gateway
from wattfall_gateway.server import Server, listening
from wattfall_gateway.settings import GatewaySettings
from wattfall_gateway.webhooks import Webhooks
from wattfall_runtime.kafka.names import GATEWAY
from wattfall_runtime.kafka.vitals import Vitals
from wattfall_runtime.memory import collect_seldom
from wattfall_runtime.sqlite.database import reading, watching
from wattfall_runtime.sqlite.lock import exclusive
from wattfall_runtime.sqlite.status import SqliteStatus


class Links(NamedTuple):
    """The links that sign in last only as long as the process."""

    url: str
    operator: str
    approver: str


def serve(store: Path, settings: GatewaySettings, on_ready: Callable[[Links], None]) -> None:
    """Until Ctrl-C or SIGTERM."""

    def refuse() -> NoReturn:
        raise OSError(f"{store} is in use by another `wattfall serve` or `wattfall run`.")

    with reading(store):
        collect_seldom()
    minted = [keys.mint(f"local-{role}", [role]) for role in ("operator", "approver")]
    ring, vitals = keys.KeyRing(settings.keys_file or store / keys.FILE, [key for key, _ in minted]), Vitals(GATEWAY)
    hooks = Webhooks(settings.webhooks_file, vitals.registry)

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
            Gateway(EmbeddedBackend(store, settings.clock == "live", vitals), settings, ring, vitals), send_webhooks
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
