from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Store
from wattfall.cli.service import Clock

if TYPE_CHECKING:
    from wattfall_gateway.serving import Links

KeysFile = Annotated[
    Path | None,
    typer.Option(
        envvar="WATTFALL_KEYS_FILE", metavar="FILE", dir_okay=False, help="The API keys; the store's by default."
    ),
]


def serve(
    store: Store = DEFAULT_STORE,
    port: Annotated[
        int, typer.Option(envvar="WATTFALL_PORT", metavar="N", min=0, max=65535, help="0 picks a free one.")
    ] = 8000,
    host: Annotated[
        str, typer.Option(envvar="WATTFALL_HOST", metavar="ADDRESS", help="Any other lets other machines connect.")
    ] = "127.0.0.1",
    clock: Annotated[
        Clock,
        typer.Option(envvar="WATTFALL_CLOCK", help="Driven stands still until stepped. Live runs on to the present."),
    ] = Clock.driven,
    keys_file: KeysFile = None,
    webhooks: Annotated[
        Path | None,
        typer.Option(envvar="WATTFALL_WEBHOOKS_FILE", metavar="FILE", help="Whom to tell of calls and short-pays."),
    ] = None,
) -> None:
    """Serve a store's dashboard and API, with all the services in this process, and print a link that signs in."""
    serve_store(store, port, host, clock.value, keys_file, webhooks)


def show_links(links: "Links") -> None:
    lines = (
        f"Serving on {links.url}. Stop with Ctrl-C.",
        f"Sign in as an operator:  {links.operator}",
        f"Sign in as an approver:  {links.approver}",
    )
    print("\n".join(lines), flush=True)


def serve_store(
    store: Path,
    port: int = 0,
    host: str = "127.0.0.1",
    clock: str = "driven",
    keys_file: Path | None = None,
    webhooks_file: Path | None = None,
    on_ready: Callable[["Links"], None] = show_links,
) -> None:
    """Until Ctrl-C. Port 0 is any free one."""
    import logging

    from wattfall_gateway import serving
    from wattfall_gateway.settings import GatewaySettings

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S%z")
    logging.getLogger("wattfall.clock").setLevel(logging.INFO)
    settings = GatewaySettings.load(clock=clock, keys_file=keys_file, webhooks_file=webhooks_file)
    serving.serve(store, settings.model_copy(update={"http_host": host or "127.0.0.1", "http_port": port}), on_ready)
