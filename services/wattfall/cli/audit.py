from typing import Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Kafka, Market, Redis, Store, target_of

_MOST_FAULTS = 5  # of each check: one wrong entry usually causes many


def audit(
    context: typer.Context,
    store: Store = DEFAULT_STORE,
    head: Annotated[
        str,
        typer.Option(
            envvar="WATTFALL_HEAD", metavar="HASH", help="A head hash that you kept: it must be in the chain."
        ),
    ] = "",
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Check the hash chain and every invariant, and print the head hash to keep elsewhere. Exit 0 when all hold."""
    import asyncio

    from wattfall.cli.books import journal_of, status_of
    from wattfall_studies.audit import Audit, audit
    from wattfall_studies.audit.faults import CHECKS

    async def audited() -> Audit:
        target = target_of(context, "kafka", "redis")
        async with status_of(target) as status, journal_of(target) as journal:
            return await audit(journal, status, head.strip().lower())

    result = asyncio.run(audited())
    for check, faults in result.faults.items():
        print(f"{'FAILED' if faults else 'ok' if result.is_whole else 'unsure':<7} {CHECKS[check]}")
        for fault in faults[:_MOST_FAULTS]:
            print(f"          {fault}")
        if len(faults) > _MOST_FAULTS:
            print(f"          ... and {len(faults) - _MOST_FAULTS:,} more")
    void = f", and {result.void:,} void ones passed over" if result.void else ""
    print(f"\n{result.entries:,} entries in {result.position[0]:,} turns{void}.")
    if not result.holds:
        raise typer.Exit(1)
    print(f"Head hash: {result.head or 'none yet'}")
