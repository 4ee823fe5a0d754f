"""The treasury's commands: release, invoice, statement, notice, general-ledger and calendar."""

import sys
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wattfall.cli.options import (
    DEFAULT_STORE,
    First,
    Font,
    Kafka,
    Last,
    Market,
    Output,
    Redis,
    Store,
    Target,
    day,
    format_option,
    switch,
    target_of,
)
from wattfall.cli.output import check_range, file_name, format_of, note_lacking, save
from wattfall_core.problems import BadInput, Problem

if TYPE_CHECKING:
    from wattfall_intake.calendar import RulesAndAuctions
    from wattfall_payments.documents.invoice import Invoice
    from wattfall_runtime.ports import StatusStore


def release(
    context: typer.Context,
    out: Annotated[
        Path | None,
        typer.Option(envvar="WATTFALL_OUT", metavar="DIR", file_okay=False, help="The folder for payment files."),
    ] = None,
    dry_run: Annotated[bool, switch("--dry-run", "Show what would go, and change nothing.")] = False,
    again: Annotated[
        str,
        typer.Option(envvar="WATTFALL_AGAIN", metavar="MESSAGE_ID", help="Write an earlier release's file once more."),
    ] = "",
    store: Store = DEFAULT_STORE,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Write the payment instructions that are ready as a pain.001 file for the bank. Each is released once."""
    import asyncio

    from wattfall.cli.releasing import preview, send

    if dry_run and again:
        raise typer.BadParameter("--again releases nothing new, so it has no dry run", param_hint="--dry-run")
    if dry_run:
        asyncio.run(preview(target_of(context, "redis")))
    elif out is None:
        raise typer.BadParameter("name the folder that the file goes to, or use --dry-run", param_hint="--out")
    else:
        asyncio.run(send(target_of(context, "kafka", "redis"), out, again))


class InvoiceFormat(StrEnum):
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
    form: Annotated[InvoiceFormat | None, format_option("pdf")] = None,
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

    invoices, chosen = asyncio.run(loaded()), format_of(form, output, list(InvoiceFormat))
    if output and len(invoices) > 1:
        raise typer.BadParameter(f"it holds one invoice, not {len(invoices):,}; use --into DIR", param_hint="--output")
    documents, paths = _render(invoices, chosen, font), [output] if output else _paths(invoices, chosen, into)
    for path, document in zip(paths, documents, strict=True):
        path.write_bytes(document)
    print(f"Saved {paths[0]}" if len(paths) == 1 else f"Saved {len(paths):,} invoices in {into}")


async def _matching(status: "StatusStore", wanted: dict[str, str]) -> list[str]:
    from wattfall_runtime.reports.listing import bodies_of

    batches = bodies_of(status, "invoices", mentioning=wanted.values())
    if found := [it["invoice_id"] async for batch in batches for it in batch if wanted.items() <= it.items()]:
        return found
    asked = " and ".join(f"{column} {value}" for column, value in wanted.items())
    raise BadInput([Problem("invoices", f"none has {asked}; see the invoices and cycles reports", code="unknown_name")])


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
    """Each invoice as a document. All are made or none, so that a batch that is sent out has no silent gap."""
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
    if any(not it.is_only_paid_out and lacks_bank_details(it.operator) for it in invoices):
        print("Remittance details are missing. They come from [operator] in market.toml.", file=sys.stderr)
    note_lacking(fonts.lacking)
    return documents


def _paths(invoices: "list[Invoice]", form: str, folder: Path) -> list[Path]:
    """A file for each invoice. Ids that differ only in letter case would be one file on Windows and macOS."""
    from collections import Counter

    alike = Counter(it.invoice_id.casefold() for it in invoices)
    folder.mkdir(parents=True, exist_ok=True)
    return [folder / file_name(it.invoice_id, form, alike[it.invoice_id.casefold()] > 1) for it in invoices]


class StatementFormat(StrEnum):
    table = "table"
    pdf = "pdf"
    csv = "csv"
    json = "json"
    xlsx = "xlsx"


def statement(
    context: typer.Context,
    party: Annotated[str, typer.Argument(metavar="PARTY", help="A participant, or a counter-party.")],
    first: First = None,
    last: Last = None,
    is_firm: Annotated[bool, switch("--counter-party", "Mean the counter-party, if both have this id.")] = False,
    store: Store = DEFAULT_STORE,
    form: Annotated[StatementFormat | None, format_option("table")] = None,
    output: Output = None,
    font: Font = None,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Print or save a statement of account: debts, claims, rights, credit and security, entry by entry."""
    import asyncio

    from wattfall.cli.books import journal_of, status_of
    from wattfall_payments.documents.statement import Statement, as_rows, statement_of
    from wattfall_payments.documents.transactions import Replay

    async def drawn_up() -> Statement:
        async with status_of(target := target_of(context, "redis")) as status:
            return await statement_of(status, party, first, last, is_firm, replay=Replay(lambda: journal_of(target)))

    check_range(first, last)
    made, chosen = asyncio.run(drawn_up()), format_of(form, output, list(StatementFormat))
    if chosen == "pdf":
        from wattfall_payments.documents.pdf import Fonts
        from wattfall_payments.documents.statement_pdf import as_pdf

        document = as_pdf(made, fonts := Fonts(font))
        note_lacking(fonts.lacking)
    else:
        document = as_rows(made, chosen)
    save(document, chosen, output, f"statement-{party}-{made.period.first}-{made.period.last}")


def notice(
    context: typer.Context,
    notice_id: Annotated[
        str, typer.Argument(metavar="ID", help="An id from the calls, breaches or final-statements report.")
    ],
    store: Store = DEFAULT_STORE,
    output: Output = None,
    font: Font = None,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Save the notice of a call, a breach or a default, or the final statement of a close-out, as PDF."""
    from wattfall.cli.books import read_status
    from wattfall_payments.documents.notice import as_pdf, load
    from wattfall_payments.documents.pdf import Fonts

    form, fonts = format_of(None, output, ["pdf"]), Fonts(font)
    document = as_pdf(read_status(target_of(context, "redis"), lambda status: load(status, notice_id)), fonts)
    note_lacking(fonts.lacking)
    save(document, form, output, notice_id)


class LedgerFormat(StrEnum):
    csv = "csv"
    xlsx = "xlsx"
    json = "json"
    table = "table"


def general_ledger(
    context: typer.Context,
    first: First = None,
    last: Last = None,
    chart: Annotated[
        Path | None,
        typer.Option(envvar="WATTFALL_CHART", metavar="FILE", help="A table that maps the accounts to your own."),
    ] = None,
    show_chart: Annotated[bool, switch("--show-chart", "Give the chart instead, to edit.")] = False,
    daily: Annotated[bool, switch("--daily", "One entry a day, summed by your account.")] = False,
    store: Store = DEFAULT_STORE,
    form: Annotated[LedgerFormat | None, format_option("csv")] = None,
    output: Output = None,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Export the ledger as balanced journal entries, for an accounting system."""

    from wattfall.cli.books import read_status
    from wattfall_payments.documents.general_ledger import DEFAULT, chart_file, ledger_file, read_chart

    check_range(first, last)
    mapping, chosen = read_chart(chart) if chart else DEFAULT, format_of(form, output, list(LedgerFormat))
    if show_chart:
        made = chart_file(mapping, chosen)
    else:
        target = target_of(context, "redis")
        made = read_status(target, lambda status: ledger_file(status, mapping, first, last, daily, chosen))
    if made.left_out:
        print(f"{made.left_out} is left out: more may be posted until the books reach the next day.", file=sys.stderr)
    save(made.content, chosen, output, made.name)


class CalendarFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    xlsx = "xlsx"
    ics = "ics"
    xml = "xml"


def calendar(
    context: typer.Context,
    year: Annotated[int, typer.Argument(metavar="YEAR", min=2000, max=2099, help="The year of the operating days.")],
    rulebook: Annotated[
        str, typer.Option(envvar="WATTFALL_RULEBOOK", metavar="NAME", help="A rulebook; combined by default.")
    ] = "",
    folder: Annotated[
        Path | None, typer.Option(envvar="WATTFALL_FOLDER", metavar="DIR", help="A market folder, for its own rules.")
    ] = None,
    store: Store = DEFAULT_STORE,
    auctions: Annotated[
        Path | None,
        typer.Option(
            envvar="WATTFALL_AUCTIONS",
            metavar="FILE",
            help="A schedule of auctions, such as ERCOT's activity calendar.",
        ),
    ] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option("--kind", envvar="WATTFALL_KIND", metavar="KIND", help="Keep only such lines. Can be repeated."),
    ] = None,
    form: Annotated[CalendarFormat | None, format_option("table")] = None,
    output: Output = None,
    kafka: Kafka = "",
    market: Market = "",
) -> None:
    """Print or save the Settlement Calendar, of a rulebook or of a market's folder or books."""
    from wattfall_intake.calendar import KINDS, lines_of, read_auctions, render

    for kind in kinds or ():
        if kind not in KINDS:
            raise typer.BadParameter(f"there is no kind {kind!r}; choose from {', '.join(KINDS)}", param_hint="--kind")
    rules, held = _rules_and_auctions(context, rulebook, folder)
    if not rules.rules:
        raise BadInput(
            [Problem("the books", "hold no rules yet; run a market first, or give --rulebook", code="no_books")]
        )
    scheduled = {it.auction_id: it for it in (*(read_auctions(auctions) if auctions else ()), *held)}
    lines = [it for it in lines_of(rules, year, scheduled.values()) if not kinds or it.kind in kinds]
    chosen = format_of(form, output, list(CalendarFormat))
    save(render(rules, lines, chosen), chosen, output, f"calendar-{year}")


def _rules_and_auctions(context: typer.Context, rulebook: str, folder: Path | None) -> "RulesAndAuctions":
    from wattfall.cli.books import read_journal
    from wattfall_core import rulebooks
    from wattfall_intake.calendar import market_and_auctions

    source = _source(context)
    if source in ("store", "kafka"):
        from wattfall_studies.calendar import recorded

        return read_journal(target_of(context, "kafka"), recorded)
    if source == "folder" and folder:
        from wattfall_intake.folder.reading import read_market

        return market_and_auctions(read_market(folder))
    name = rulebook or rulebooks.DEFAULT
    return market_and_auctions([rulebooks.adopt(name, name, file="--rulebook")])


def _source(context: typer.Context) -> str:
    """Which of the calendar's sources of rules was given. A flag wins over a variable."""
    for origin in ("COMMANDLINE", "ENVIRONMENT"):
        names = ("rulebook", "folder", "store", "kafka")
        given = [it for it in names if getattr(context.get_parameter_source(it), "name", "") == origin]
        if len(given) > 1:
            raise typer.BadParameter(f"give only one of --{' and --'.join(given)}")
        if given:
            return given[0]
    return "rulebook"
