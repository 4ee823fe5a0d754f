"""`wattfall download`, which saves any kind of document that a service declares."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Kafka, Market, Redis, Store, target_of
from wattfall.cli.output import file_name
from wattfall_core.catalogue import DOWNLOADS, REPORTS
from wattfall_core.problems import BadInput, Problem

_KINDS = " ".join(f"`{name}`: {it.about}, from the {it.report} report." for name, it in DOWNLOADS.items())


def download(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="KIND", help=_KINDS)],
    ids: Annotated[list[str] | None, typer.Argument(metavar="ID", help="Ids from that report's first column.")] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(envvar="WATTFALL_WHERE", metavar="COLUMN=VALUE", help="All whose rows in that report match."),
    ] = None,
    store: Store = DEFAULT_STORE,
    into: Annotated[
        Path, typer.Option(envvar="WATTFALL_INTO", metavar="DIR", file_okay=False, help="The folder to save them in.")
    ] = Path(),
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Save documents, such as DAM and RTM statements in ERCOT's schema. Each file is named after its id."""
    import asyncio
    from pkgutil import resolve_name

    from wattfall.cli.books import status_of
    from wattfall_runtime.reports.listing import condition, rows_of

    if not (declared := DOWNLOADS.get(kind)):
        raise typer.BadParameter(f"{kind!r} is no kind of document; choose from {', '.join(DOWNLOADS)}")
    if bool(ids) == bool(where):
        raise typer.BadParameter("give either ids or --where")
    report, write = REPORTS[declared.report], resolve_name(declared.writer)
    try:
        conditions = [condition(report, it) for it in where or ()]
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--where") from None

    async def written() -> dict[str, bytes]:
        async with status_of(target_of(context, "redis")) as status:
            wanted = ids or [it[report.columns[0]] for it in await rows_of(status, declared.report, None, conditions)]
            return {it: await write(status, it) for it in dict.fromkeys(wanted)}

    documents, advice = asyncio.run(written()), f"see the {declared.report} report"
    if not documents:
        raise BadInput([Problem("--where", f"no {kind} matches; {advice}", code="unknown_name")])
    if unknown := [it for it, content in documents.items() if content is None]:
        raise BadInput([Problem(it, f"no {kind} has this id; {advice}", code="unknown_name") for it in unknown])
    alike = Counter(map(str.casefold, documents))  # they would be one file on Windows and macOS
    paths = [into / file_name(it, declared.suffix, alike[it.casefold()] > 1) for it in documents]
    into.mkdir(parents=True, exist_ok=True)
    for path, content in zip(paths, documents.values(), strict=True):
        path.write_bytes(content)
    print(f"Saved {paths[0]}" if len(paths) == 1 else f"Saved {len(paths):,} files in {into}")
