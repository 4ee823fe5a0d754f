from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Kafka, Market, Store, Target, in_a_folder, target_of
from wattfall.problems import BadInput, Problem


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
    from wattfall.runtime.backup import export_journal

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

    from wattfall.runtime.backup import verify_export

    target = target_of(context, "kafka")
    hashes, head = verify_export(file)
    added = asyncio.run((_into_cluster if target.cluster else _into_store)(target, file, hashes))
    print(f"Imported {added:,} entries.\nHead hash of the file: {head or 'none yet'}")


async def _into_store(target: Target, file: Path, hashes: dict[tuple[int, int], str]) -> int:
    from wattfall.runtime.backup import import_journal
    from wattfall.store.playing import Stored, owning

    with owning(target.store) as (journal, status):
        added = await import_journal(journal, file, hashes)
        await (await Stored.open(target.store, journal, status)).settle()
    return added


async def _into_cluster(target: Target, file: Path, hashes: dict[tuple[int, int], str]) -> int:
    from wattfall.cluster.faults import as_messages
    from wattfall.cluster.journal import kafka_journal
    from wattfall.cluster.topics import ensure_topics, running_services
    from wattfall.runtime.backup import import_journal

    assert target.cluster
    with as_messages():
        await ensure_topics(target.cluster)
        if running := await running_services(target.cluster):
            cause = f"has services running ({', '.join(running)}); stop them, or they would answer half a journal"
            raise BadInput([Problem(target.cluster.market, cause)])
        async with kafka_journal(target.cluster) as journal:
            return await import_journal(journal, file, hashes)
