import sys
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wattfall.cli.options import (
    DEFAULT_STORE,
    Kafka,
    Market,
    Output,
    Redis,
    Store,
    Target,
    day,
    format_option,
    target_of,
)
from wattfall.cli.saving import Font, file_name, format_of, note_lacking
from wattfall_core.problems import BadInput, Problem

if TYPE_CHECKING:
    from wattfall_payments.documents.invoice import Invoice
    from wattfall_runtime.ports import StatusStore


class Format(StrEnum):
    pdf = "pdf"
    xml = "xml"


def invoice(
    context: typer.Context,
    ids: Annotated[list[str] | None, typer.Argument(metavar="ID", help="Ids from the invoices report.")] = None,
    dated: Annotated[
        date | None,
        typer.Option("--date", envvar="WATTFALL_DATE", metavar="DATE", parser=day, help="All of this invoice date."),
    ] = None,
    cycle: Annotated[str, typer.Option(envvar="WATTFALL_CYCLE", metavar="ID", help="All of this cycle.")] = "",
    participant: Annotated[
        str, typer.Option(envvar="WATTFALL_PARTICIPANT", metavar="ID", help="All of this participant.")
    ] = "",
    store: Store = DEFAULT_STORE,
    form: Annotated[Format | None, format_option("pdf")] = None,
    into: Annotated[
        Path, typer.Option(envvar="WATTFALL_INTO", metavar="DIR", file_okay=False, help="The folder to save them in.")
    ] = Path(),
    output: Output = None,
    font: Font = None,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Save invoices as PDF, or as XML in ERCOT's schemas. Each file is named after its invoice."""
    import asyncio

    from wattfall.cli.books import status_of

    given = {"invoice_date": str(dated or ""), "cycle_id": cycle, "participant_id": participant}
    wanted = {column: value for column, value in given.items() if value}
    if bool(ids) == bool(wanted):
        raise typer.BadParameter("give either invoice ids, or any of --date, --cycle and --participant")

    async def loaded() -> "list[Invoice]":
        async with status_of(target := target_of(context, "redis")) as status:
            return await _load(status, ids or await _matching(status, wanted), target)

    invoices, chosen = asyncio.run(loaded()), format_of(form, output, list(Format))
    if output and len(invoices) > 1:
        raise typer.BadParameter(f"it holds one invoice, not {len(invoices):,}; use --into DIR", param_hint="--output")
    documents, paths = _render(invoices, chosen, font), [output] if output else _paths(invoices, chosen, into)
    for path, document in zip(paths, documents, strict=True):
        path.write_bytes(document)
    print(f"Saved {paths[0]}" if len(paths) == 1 else f"Saved {len(paths):,} invoices in {into}")


async def _matching(status: "StatusStore", wanted: dict[str, str]) -> list[str]:
    if found := [it["invoice_id"] for it in await status.listing("invoices") if wanted.items() <= it.items()]:
        return found
    asked = " and ".join(f"{column} {value}" for column, value in wanted.items())
    raise BadInput([Problem("invoices", f"none has {asked}; see the invoices and cycles reports")])


async def _load(status: "StatusStore", ids: list[str], target: Target) -> "list[Invoice]":
    from wattfall.cli.books import journal_of
    from wattfall_payments.documents.invoice import load
    from wattfall_payments.documents.transactions import Replay

    replay = Replay(lambda: journal_of(target))
    invoices, problems = [], []
    for invoice_id in dict.fromkeys(ids):
        try:
            invoices.append(await load(status, invoice_id, replay))
        except BadInput as error:
            problems += error.problems
    if problems:
        raise BadInput(problems)
    return invoices


def _render(invoices: "list[Invoice]", form: str, font: Path | None) -> list[bytes]:
    """All or none, so that a batch that is sent out has no silent gap."""
    from wattfall_payments.documents.invoice import lacks_bank_details
    from wattfall_payments.documents.invoice_pdf import as_pdf
    from wattfall_payments.documents.invoice_xml import as_xml
    from wattfall_payments.documents.pdf import Fonts

    fonts, documents, problems = Fonts(font), [], []
    for it in invoices:
        try:
            documents.append(as_xml(it) if form == "xml" else as_pdf(it, fonts))
        except BadInput as error:
            problems += error.problems
    if problems:
        raise BadInput(problems)
    if any(it.kind != "balancing" and lacks_bank_details(it.operator) for it in invoices):
        print("Remittance details are missing. They come from [operator] in market.toml.", file=sys.stderr)
    note_lacking(fonts.lacking)
    return documents


def _paths(invoices: "list[Invoice]", form: str, folder: Path) -> list[Path]:
    """Ids that differ only in letter case would be one file on Windows and macOS."""
    from collections import Counter

    alike = Counter(it.invoice_id.casefold() for it in invoices)
    folder.mkdir(parents=True, exist_ok=True)
    return [folder / file_name(it.invoice_id, form, alike[it.invoice_id.casefold()] > 1) for it in invoices]
