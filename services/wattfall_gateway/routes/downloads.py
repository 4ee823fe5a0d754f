"""Invoices, statements, notices and the calendar, as files. The printers are slow to load, so come late."""

from pkgutil import resolve_name
from typing import Annotated, Literal

from fastapi import Path, Query, Response

from wattfall_core.catalogue import DOWNLOADS
from wattfall_core.problems import BadInput
from wattfall_gateway import guard
from wattfall_gateway.access.privacy import WorkingBooks, books_for
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call
from wattfall_gateway.routes.shapes import Day, download, formats, row_model
from wattfall_intake.calendar import COLUMNS, lines_of, render
from wattfall_payments.documents.statement import LINES, as_rows, statement_of
from wattfall_runtime.ports import Journal, StatusStore

router = guard.router("Downloads")


@router.get("/invoices/{invoice_id:path}", response_class=Response, responses=formats("pdf", "xml"))
async def invoice(
    call: Call, invoice_id: str, form: Annotated[Literal["pdf", "xml"], Query(alias="format")] = "pdf"
) -> Response:
    """An invoice as PDF, or as XML in ERCOT's schemas."""

    async def rendered(status: StatusStore) -> bytes:
        from wattfall_payments.documents import invoice_pdf, invoice_xml
        from wattfall_payments.documents.invoice import load
        from wattfall_payments.documents.pdf import Fonts
        from wattfall_payments.documents.transactions import Replay

        if not await books_for(call.who, status).get("invoices", invoice_id):
            raise Refusal("not_found", "No invoice has this id.")
        loaded = await load(status, invoice_id, Replay(call.gateway.backend.journal))
        return (
            invoice_xml.as_xml(loaded)
            if form == "xml"
            else invoice_pdf.as_pdf(loaded, Fonts(call.gateway.settings.font))
        )

    return download(await call.read(rendered), invoice_id, form)


@router.get(
    "/statements/{party:path}",
    response_class=Response,
    responses=formats("pdf", "csv", "json", "xlsx", row=row_model("AccountLine", LINES)),
)
async def statement(
    call: Call,
    party: str,
    first: Annotated[Day | None, Query(alias="from")] = None,
    last: Annotated[Day | None, Query(alias="to")] = None,
    counter_party: Annotated[bool, Query(description="Mean the counter-party, if a participant has its id")] = False,
    form: Annotated[Literal["pdf", "csv", "json", "xlsx"], Query(alias="format")] = "pdf",
) -> Response:
    """The statement of account of a participant or a counter-party."""
    if first and last and last < first:
        raise bad("to", f"{last} is before {first}", code="out_of_range")
    if first and first > (today := call.gateway.market().today):
        raise bad("from", f"{first} is after the books' last day, {today}", code="out_of_range")

    async def rendered(status: StatusStore) -> Response:
        from wattfall_payments.documents.pdf import Fonts
        from wattfall_payments.documents.statement_pdf import as_pdf
        from wattfall_payments.documents.transactions import Replay

        known = await books_for(call.who, status).listing("participants")
        is_firm = counter_party or all(it["participant_id"] != party for it in known)
        if is_firm and all(it["counter_party"] != party for it in known):
            raise Refusal("not_found", "No participant or counter-party has this id.")
        own_numbers = not call.who.is_staff
        replay = Replay(call.gateway.backend.journal)
        made = await statement_of(status, party, first, last, is_firm, own_numbers, replay)
        content = as_pdf(made, Fonts(call.gateway.settings.font)) if form == "pdf" else as_rows(made, form)
        return download(content, f"statement-{party}-{made.period.first}-{made.period.last}", form)

    return await call.read(rendered)


@router.get("/notices/{notice_id:path}", response_class=Response, responses=formats("pdf"))
async def notice(call: Call, notice_id: str) -> Response:
    """The notice of a call, a breach or a default, or the final statement of a close-out, as PDF."""

    async def rendered(status: StatusStore) -> bytes:
        from wattfall_payments.documents.notice import as_pdf, load
        from wattfall_payments.documents.pdf import Fonts

        try:
            loaded = await load(books_for(call.who, status), notice_id)
        except BadInput:
            raise Refusal("not_found", "No notice has this id.") from None
        return as_pdf(loaded, Fonts(call.gateway.settings.font))

    return download(await call.read(rendered), notice_id, "pdf")


@router.get(
    "/downloads/{kind}/{document_id:path}",
    response_class=Response,
    responses=formats(*(it.suffix for it in DOWNLOADS.values())),
)
async def download_document(
    call: Call, kind: Annotated[str, Path(json_schema_extra={"enum": list(DOWNLOADS)})], document_id: str
) -> Response:
    """A document of a kind that a service declares, such as a DAM or RTM `statement` in ERCOT's schema."""
    if not (declared := DOWNLOADS.get(kind)):
        raise Refusal("not_found", f"There is no such kind of document; choose from {', '.join(DOWNLOADS)}.")

    async def rendered(status: StatusStore) -> bytes:
        books = books_for(call.who, status, WorkingBooks)
        content: bytes | None = await resolve_name(declared.writer)(books, document_id)
        if content is None:
            raise Refusal("not_found", f"No {kind} has this id.")
        return content

    return download(await call.read(rendered), document_id, declared.suffix)


@router.get(
    "/calendar/{year}",
    response_class=Response,
    responses=formats("json", "csv", "xlsx", "ics", "xml", row=row_model("CalendarLine", COLUMNS)),
)
async def calendar(
    call: Call,
    year: Annotated[int, Path(ge=2000, le=2099)],
    form: Annotated[Literal["json", "csv", "xlsx", "ics", "xml"], Query(alias="format")] = "json",
) -> Response:
    """The Settlement Calendar for a year's operating days."""
    call.gateway.market()

    async def rendered(journal: Journal) -> bytes:
        from wattfall_studies.calendar import recorded

        market, auctions = await recorded(journal)
        return render(market, list(lines_of(market, year, auctions)), form)

    return download(await call.study(rendered), f"calendar-{year}", form)
