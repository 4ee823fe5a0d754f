"""`wattfall service gateway`: the API on a cluster. It is served from a thread, so mirroring does not hold it up."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from threading import Thread

from wattfall_gateway.access.keys import KeyRing
from wattfall_gateway.backends.cluster import ClusterBackend
from wattfall_gateway.gateway import Gateway
from wattfall_gateway.server import Server, listening
from wattfall_gateway.settings import GatewaySettings
from wattfall_gateway.webhooks import Webhooks
from wattfall_runtime.kafka.vitals import Vitals

log = logging.getLogger(__name__)


@contextmanager
def serving_api(settings: GatewaySettings, vitals: Vitals) -> Iterator[int]:
    """Gives the port."""
    if not (settings.keys_file or settings.oidc_issuer):
        log.info("nobody can sign in until WATTFALL_KEYS_FILE or WATTFALL_OIDC_ISSUER is set")
    hooks = Webhooks(settings.webhooks_file, vitals.registry)
    gateway = Gateway(ClusterBackend(settings, vitals), settings, KeyRing(settings.keys_file), vitals)
    server = Server(gateway, partial(hooks.serve_cluster, settings, lambda: vitals.is_active))
    with listening(settings.http_host, settings.http_port) as listener:
        thread = Thread(target=lambda: asyncio.run(server.work(listener)), name="api", daemon=True)
        port = listener.getsockname()[1]
        thread.start()
        try:
            yield port
        finally:
            server.should_exit = True
            thread.join(10)
