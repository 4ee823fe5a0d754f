from enum import StrEnum
from typing import Annotated

import typer

from wattfall.cli.options import Kafka, Market, Redis
from wattfall_core.catalogue import SERVICES
from wattfall_runtime.kafka.names import GATEWAY


class Clock(StrEnum):
    live = "live"
    driven = "driven"


def service(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of {', '.join(SERVICES)} and {GATEWAY}.")],
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
    clock: Annotated[
        Clock, typer.Option(envvar="WATTFALL_CLOCK", help="The wall's, or driven. Give intake and gateway the same.")
    ] = Clock.live,
    http_port: Annotated[
        int,
        typer.Option(
            envvar="WATTFALL_HTTP_PORT",
            metavar="N",
            help="For health, metrics and the gateway's API; 0 picks a free one.",
        ),
    ] = 0,
) -> None:
    """Run one service on Kafka until it is stopped. A second instance of it is a standby."""
    if name not in (*SERVICES, GATEWAY):
        raise typer.BadParameter(f"choose from {', '.join((*SERVICES, GATEWAY))}", param_hint="NAME")
    import asyncio
    import logging
    from functools import partial

    from wattfall_core.problems import BadInput
    from wattfall_runtime.kafka.logs import log_as_json
    from wattfall_runtime.kafka.settings import Settings

    flags = {"kafka": kafka, "redis": redis, "market": market, "clock": clock.value, "http_port": http_port}
    settings, front = Settings.load(**flags), None
    settings.require("kafka", *["redis"] * (name == GATEWAY))
    if name == GATEWAY:
        from wattfall_gateway.service import serving_api
        from wattfall_gateway.settings import GatewaySettings

        front = partial(serving_api, GatewaySettings.load(**flags))
    log_as_json(settings.log_level, service=name, market=settings.market)
    from wattfall_runtime.kafka.app import serve

    try:
        asyncio.run(serve(name, settings, front))
    except Exception as error:
        is_bad_input = isinstance(error, BadInput)
        logging.getLogger(__name__).critical("cannot go on: %s", error, exc_info=not is_bad_input)
        raise typer.Exit(2 if is_bad_input else 1) from None
