"""The commands that operate a deployment: service, export, import, keys and dead-letters."""

import os
import sys
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from wattfall.cli.options import (
    DEFAULT_STORE,
    Clock,
    Kafka,
    KeysFile,
    Market,
    Redis,
    Store,
    Target,
    in_a_folder,
    target_of,
)
from wattfall_core.catalogue import SERVICES, WORKERS
from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.kafka.names import GATEWAY

if TYPE_CHECKING:
    from wattfall_core.events.bank import Restore
    from wattfall_runtime.backup import Export
    from wattfall_runtime.entry import Entry
    from wattfall_runtime.kafka.settings import Settings

_T = TypeVar("_T")


def service(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help=f"One of {', '.join((*SERVICES, *WORKERS))} and {GATEWAY}.")
    ],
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
    """Run one service on Kafka until it is stopped. A second instance is a standby, or for valuation a worker."""
    if name not in (*SERVICES, *WORKERS, GATEWAY):
        raise typer.BadParameter(f"choose from {', '.join((*SERVICES, *WORKERS, GATEWAY))}", param_hint="NAME")
    import asyncio
    import logging
    from functools import partial

    from wattfall_core.problems import BadInput
    from wattfall_runtime.kafka.logs import log_as_json
    from wattfall_runtime.kafka.settings import Settings

    flags = {"kafka": kafka, "redis": redis, "market": market, "clock": clock.value, "http_port": http_port}
    settings, http_server = Settings.load(**flags), None
    settings.require("kafka", *["redis"] * (name == GATEWAY))
    if name == GATEWAY:
        from wattfall_gateway.server import serving_api
        from wattfall_gateway.settings import GatewaySettings

        http_server = partial(serving_api, GatewaySettings.load(**flags))
    log_as_json(settings.log_level, service=name, market=settings.market)
    from wattfall_runtime.kafka.app import serve

    try:
        asyncio.run(serve(name, settings, http_server))
    except Exception as error:
        is_bad_input = isinstance(error, BadInput)
        logging.getLogger(__name__).critical("cannot go on: %s", error, exc_info=not is_bad_input)
        # A Faust app that is stopped while it starts can leave a thread running, which Python would wait for.
        logging.shutdown()
        os._exit(2 if is_bad_input else 1)


def export(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", dir_okay=False, callback=in_a_folder, help="The file to write.")
    ],
    store: Store = DEFAULT_STORE,
    kafka: Kafka = "",
    market: Market = "",
) -> None:
    """Save the journal to a file. That is the whole backup, and the services can keep running."""

    from wattfall.cli.books import read_journal
    from wattfall_runtime.backup import export_journal

    count, head = read_journal(target_of(context, "kafka"), lambda journal: export_journal(journal, file))
    print(f"Saved {count:,} entries to {file}.\nHead hash: {head or 'none yet'}")


def import_(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", exists=True, dir_okay=False, help="What export wrote.")],
    store: Store = DEFAULT_STORE,
    kafka: Kafka = "",
    market: Market = "",
) -> None:
    """Restore an exported journal into an empty store, or an empty market whose services are stopped."""
    import asyncio

    from wattfall_runtime.backup import new_mark, verify_export

    target, export = target_of(context, "kafka"), verify_export(file)
    mark = new_mark(export.last_opening)
    added = asyncio.run((_into_cluster if target.cluster else _into_store)(target, export, mark))
    if added:
        print(
            f"This is {mark.restore_id}. With the controls on, nothing is released until the bank's reports since the "
            "backup are reconciled, or two people decide confirm_restore on it."
        )
    print(f"Imported {added:,} entries.\nHead hash of the file: {export.head or 'none yet'}")


async def _into_store(target: Target, export: "Export", mark: "Restore") -> int:
    from wattfall_runtime.backup import import_journal
    from wattfall_runtime.sqlite.playing import Stored, owning
    from wattfall_runtime.sqlite.restores import leave_mark

    async def append(entries: "list[Entry]") -> None:
        leave_mark(target.store, mark)
        await journal.append(entries)

    with owning(target.store) as (journal, status):
        added = await import_journal(journal, export, append)
        await (await Stored.open(target.store, journal, status)).settle()
    return added


async def _into_cluster(target: Target, export: "Export", mark: "Restore") -> int:
    from wattfall_runtime.backup import import_journal
    from wattfall_runtime.kafka.errors import as_os_errors
    from wattfall_runtime.kafka.journal import kafka_journal
    from wattfall_runtime.kafka.topics import ensure_topics, running_services

    assert target.cluster
    with as_os_errors():
        await ensure_topics(target.cluster)
        if running := await running_services(target.cluster):
            cause = f"has services running ({', '.join(running)}); stop them, or they would answer half a journal"
            raise BadInput([Problem(target.cluster.market, cause, code="conflict")])
        async with kafka_journal(target.cluster) as journal:
            return await import_journal(journal, export, partial(journal.append, restore=mark.model_dump_json()))


keys = typer.Typer(help="Add, list and revoke the gateway's API keys.", no_args_is_help=True)


def _keys_file(store: Path, keys_file: Path | None) -> Path:
    from wattfall_gateway.access.keys import FILE
    from wattfall_runtime.sqlite.database import FILE as BOOKS

    if keys_file and not keys_file.parent.is_dir():
        raise BadInput([Problem(str(keys_file), "is in no folder that exists", code="bad_argument")])
    if not keys_file and not (store / BOOKS).is_file():
        raise BadInput(
            [Problem(str(store), "holds no store; name one with --store, or a cluster's --keys-file", code="no_books")]
        )
    return keys_file or store / FILE


@keys.command()
def add(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The person or system. The journal records it.")],
    roles: Annotated[
        list[str],
        typer.Option(
            "--role",
            envvar="WATTFALL_ROLE",
            metavar="ROLE",
            help="operator, approver, credit_analyst, upstream_feed or participant. Can be repeated.",
        ),
    ],
    firm: Annotated[
        str, typer.Option("--counter-party", envvar="WATTFALL_FIRM", metavar="FIRM", help="A participant's own.")
    ] = "",
    store: Store = DEFAULT_STORE,
    keys_file: KeysFile = None,
) -> None:
    """Make a key, and print its token. Only a hash is kept, so it cannot be shown again."""
    from wattfall_gateway.access.keys import add_key

    file = _keys_file(store, keys_file)
    is_unknown = firm and not keys_file and not _is_registered(store, firm)
    key, token = add_key(file, name.strip(), [it.replace("-", "_") for it in roles], firm)
    print(f"Key {key.key_id} is {key.name}'s. Keep its token now; it is not shown again.", file=sys.stderr)
    if is_unknown:
        print(f"The books have no counter-party {firm!r} yet. If it is mistyped, revoke this key.", file=sys.stderr)
    print(token)


def _is_registered(store: Path, firm: str) -> bool:
    import asyncio

    from wattfall_runtime.sqlite.database import reading
    from wattfall_runtime.sqlite.status import SqliteStatus

    with reading(store) as connection:
        return any(it["counter_party"] == firm for it in asyncio.run(SqliteStatus(connection).listing("participants")))


@keys.command("list")
def list_keys(store: Store = DEFAULT_STORE, keys_file: KeysFile = None) -> None:
    """Print every key, the revoked ones too."""
    from wattfall_core.declaration import Report
    from wattfall_gateway.access.keys import read_keys
    from wattfall_runtime.reports.formats import write_table

    rows = [it.model_dump() | {"roles": " ".join(it.roles)} for it in read_keys(_keys_file(store, keys_file))]
    write_table(Report("Keys", "key_id name roles counter_party created revoked"), rows, sys.stdout)


@keys.command()
def revoke(
    key: Annotated[str, typer.Argument(metavar="KEY", help="A key's id, or a name for all of its keys.")],
    store: Store = DEFAULT_STORE,
    keys_file: KeysFile = None,
) -> None:
    """Stop a key at once, with its sessions and its open streams."""
    from wattfall_gateway.access.keys import revoke_keys

    for it in revoke_keys(_keys_file(store, keys_file), key):
        print(f"Key {it.key_id} of {it.name} is revoked.")


LetterId = Annotated[str, typer.Argument(metavar="ID", help="As `list` shows it, such as in.receipts@17.")]

dead_letters = typer.Typer(help="List, mend and send again the records that intake refused.", no_args_is_help=True)


def _on_cluster(kafka: str, market: str, action: "Callable[[Settings], Awaitable[_T]]") -> _T:
    import asyncio

    from wattfall_runtime.kafka.errors import as_os_errors
    from wattfall_runtime.kafka.settings import Settings
    from wattfall_runtime.kafka.topics import cluster_id

    async def acted() -> _T:
        settings = Settings.load(kafka=kafka, market=market).require("kafka")
        await cluster_id(settings)
        return await action(settings)

    with as_os_errors():
        return asyncio.run(acted())


@dead_letters.command("list")
def list_letters(kafka: Kafka = "", market: Market = "") -> None:
    """Print each open dead letter with its reasons."""
    from wattfall_runtime.kafka.dead_letters import open_letters

    letters = _on_cluster(kafka, market, open_letters)
    for letter_id, letter in letters.items():
        print(f"{letter_id}  refused {letter['refused']}", *letter["reasons"], sep="\n  ")
    print(f"Open dead letters: {len(letters):,}")


@dead_letters.command()
def show(letter_id: LetterId, kafka: Kafka = "", market: Market = "") -> None:
    """Print the refused record as it came, to be saved and mended."""
    from wattfall_runtime.kafka.dead_letters import letter_named, record_of

    async def record(settings: "Settings") -> bytes:
        return await record_of(settings, await letter_named(settings, letter_id))

    sys.stdout.buffer.write(_on_cluster(kafka, market, record))


@dead_letters.command()
def resend(
    letter_id: LetterId,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", exists=True, dir_okay=False, help="The mended record.")
    ] = None,
    kafka: Kafka = "",
    market: Market = "",
) -> None:
    """Send the record again, mended or as it was, and close its letter."""
    from wattfall_runtime.kafka.dead_letters import close_letter, letter_named, record_of
    from wattfall_runtime.kafka.records import upstream_request

    async def resent(settings: "Settings") -> None:
        letter = await letter_named(settings, letter_id)
        _, is_input, table = letter["topic"].partition(".in.")
        if not is_input:
            raise BadInput(
                [
                    Problem(
                        letter_id,
                        "came from `wattfall run`; drop it, mend the folder and run again",
                        code="bad_argument",
                    )
                ]
            )
        record = file.read_bytes() if file else await record_of(settings, letter)
        upstream_request(table, record, str(file or letter_id))
        await close_letter(settings, letter, resend=record)

    _on_cluster(kafka, market, resent)
    print(f"Sent {letter_id} again. If intake still refuses it, it gets a new letter.")


@dead_letters.command()
def drop(letter_id: LetterId, kafka: Kafka = "", market: Market = "") -> None:
    """Close a letter without sending anything."""
    from wattfall_runtime.kafka.dead_letters import close_letter, letter_named

    async def dropped(settings: "Settings") -> None:
        await close_letter(settings, await letter_named(settings, letter_id))

    _on_cluster(kafka, market, dropped)
    print(f"Dropped {letter_id}.")
