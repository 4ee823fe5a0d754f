from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Kafka, Market, Store, Target, in_a_folder, target_of
from wattfall_core.problems import BadInput, Problem

if TYPE_CHECKING:
    from wattfall_core.events.bank import Restore
    from wattfall_runtime.backup import Export
    from wattfall_runtime.entry import Entry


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
    import asyncio

    from wattfall.cli.books import journal_of
    from wattfall_runtime.backup import export_journal

    async def exported() -> tuple[int, str]:
        async with journal_of(target_of(context, "kafka")) as journal:
            return await export_journal(journal, file)

    count, head = asyncio.run(exported())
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

    from wattfall_runtime.backup import verify_export
    from wattfall_runtime.restores import new_mark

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
    from wattfall_runtime.kafka.faults import as_messages
    from wattfall_runtime.kafka.journal import kafka_journal
    from wattfall_runtime.kafka.topics import ensure_topics, running_services

    assert target.cluster
    with as_messages():
        await ensure_topics(target.cluster)
        if running := await running_services(target.cluster):
            cause = f"has services running ({', '.join(running)}); stop them, or they would answer half a journal"
            raise BadInput([Problem(target.cluster.market, cause)])
        async with kafka_journal(target.cluster) as journal:
            return await import_journal(journal, export, partial(journal.append, restore=mark.model_dump_json()))
