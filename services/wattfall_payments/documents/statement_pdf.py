"""A statement of account as a PDF."""

from collections.abc import Iterator, Sequence

from wattfall_core.money import grouped
from wattfall_payments.documents.pdf import BODY, LABEL, LARGE, Column, Fonts, Pages, fact, long_date
from wattfall_payments.documents.statement import TITLES, Section, Statement

_FIGURES = ("opening", "debits", "credits", "closing")
_SUMMARY = (Column("Balance", 2.9), *(Column(f"{it.title()} ($)", 1, True) for it in _FIGURES))
_LINES = (
    Column("Date", 48),
    Column("Entry", 135),
    Column("Reference", 135),
    *(Column(f"{it} ($)", 64, True) for it in ("Debit", "Credit", "Balance")),
)
_MEANINGS = {
    "receivable": "invoices that you have yet to pay",
    "payable": "to be paid out to you",
    "claims": "cut from your payouts, and still owed",
    "rights": "borne for others, repaid if recovered",
    "bounced": "to be sent again",
    "credit": "your money that no invoice has taken",
    "security": "posted and not drawn",
    "escrow": "held for the securitization charges",
}


def as_pdf(statement: Statement, fonts: Fonts) -> bytes:
    party, (first, last, is_open) = statement.party, statement.period
    pages = Pages(f"Statement of {party.party_id}, {first} to {last}", statement.issuer, last, fonts)
    pages.masthead("Statement of Account", statement.issuer)
    if party.is_firm:
        who = fact("Counter-party", party.party_id, LARGE)
    else:
        who = fact("Participant", party.names[party.party_id], LARGE)
        who += [(f"Participant id: {party.party_id}", BODY), (f"Counter-party: {party.counter_party}", BODY)]
    period = fact("Period", f"{long_date(first)} to {long_date(last)}", LARGE)
    pages.blocks(who, [*period, ("More may yet be posted on its last day." if is_open else "", LABEL)], shares=(4, 5))
    for participant_id, name in party.names.items() if party.is_firm else ():
        pages.paragraph(f"Participant {participant_id}: {name}")
    pages.heading("Balances")
    totals = statement.totals().items()
    rows = ((f"{TITLES[kind]}: {_MEANINGS[kind]}", *_figures(sections)) for kind, sections in totals)
    pages.table(_SUMMARY, rows, ("Net", *_figures(statement.sections)), size=8)
    pages.paragraph(
        "US dollars. A positive balance is owed by you, and a negative one is owed to you or held for you. "
        "Credit and security are those of the whole counter-party.",
        LABEL,
    )
    for section in statement.sections:
        pages.heading(f"{section.account.title}: {section.account.owner}")
        closing = (str(last), "Closing balance", "", *_figures([section])[1:])
        opening = (str(first), "Opening balance", "", "", "", grouped(section.opening))
        pages.table(_LINES, [opening, *_lines(section)], closing, size=7.5)
    return pages.done()


def _figures(sections: Sequence[Section]) -> list[str]:
    return [grouped(sum(getattr(it, figure) for it in sections)) for figure in _FIGURES]


def _lines(section: Section) -> Iterator[Sequence[str]]:
    for transaction, (text, reference, amount), balance in section.lines:
        sides = (grouped(amount), "") if amount > 0 else ("", grouped(-amount))
        yield str(transaction.day), text, reference, *sides, grouped(balance)
