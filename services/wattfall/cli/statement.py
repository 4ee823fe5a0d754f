from enum import StrEnum
from typing import Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Kafka, Market, Output, Redis, Store, format_option, switch, target_of
from wattfall.cli.saving import First, Font, Last, check_range, format_of, note_lacking, save


class Format(StrEnum):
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
    form: Annotated[Format | None, format_option("table")] = None,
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
    made, chosen = asyncio.run(drawn_up()), format_of(form, output, list(Format))
    if chosen == "pdf":
        from wattfall_payments.documents.pdf import Fonts
        from wattfall_payments.documents.statement_pdf import as_pdf

        document = as_pdf(made, fonts := Fonts(font))
        note_lacking(fonts.lacking)
    else:
        document = as_rows(made, chosen)
    save(document, chosen, output, f"statement-{party}-{made.period.first}-{made.period.last}")
