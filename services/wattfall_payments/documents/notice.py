"""The written notices of a call, a breach and a default, and the final statement of a close-out, each as a PDF."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from typing import NamedTuple

from wattfall_core.money import cents, dollars, grouped
from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Body
from wattfall_payments.documents.invoice import BANK_DETAILS, Operator
from wattfall_payments.documents.pdf import BODY, LABEL, LARGE, STRONG, TITLE, Column, Fonts, Pages, fact, long_date
from wattfall_runtime.ports import StatusStore

_CALLS = {
    "margin": "Your financial security is less than your exposure requires (Protocols 16.11.5). Post further security.",
    "restore": "Your financial security was drawn to pay your invoices (Protocols 9.9.3). Restore it.",
    "form": "Your financial security is not in the form that your enforcement level requires (Protocols 16.11.6.2). "
    "Post this amount in that form.",
}


class Notice(NamedTuple):
    """One document, with the row of the report that it prints."""

    notice_id: str
    kind: str
    row: Body
    names: dict[str, str]  # of the firm's participants
    operator: Operator


async def load(status: StatusStore, notice_id: str) -> Notice:
    """Find a call, a breach, a default or a final statement by its id. Raises BadInput."""
    kind, _, rest = notice_id.partition("-")
    collection = {"breach": "breaches", "default": "breaches", "final": "final-statements"}.get(kind, "calls")
    row = await status.get(collection, f"breach-{rest}" if kind == "default" else notice_id)
    if not row or (kind == "default" and not row["default_id"]):
        cause = "no notice has this id; see the calls, breaches and final-statements reports"
        raise BadInput([Problem(notice_id, cause, code="unknown_name")])
    members = (it for it in await status.listing("participants") if it["counter_party"] == row["counter_party"])
    operator = await status.get("operator", "operator") or {}
    issuer = Operator(*(operator.get(it, "") for it in Operator._fields))
    return Notice(notice_id, kind, row, {it["participant_id"]: it["name"] for it in members}, issuer)


def as_pdf(notice: Notice, fonts: Fonts) -> bytes:
    title, dated, write = _KINDS.get(notice.kind, _CALL)
    day = date.fromisoformat(notice.row[dated][:10])
    pages = Pages(f"{title} {notice.notice_id}", notice.operator.name, day, fonts)
    pages.masthead(title, notice.operator.name)
    reference = [*fact("Reference", notice.notice_id, LARGE), (f"Dated {_moment(notice.row[dated])}", BODY)]
    pages.blocks(fact("Counter-party", notice.row["counter_party"], LARGE), reference)
    for participant_id, name in notice.names.items():
        pages.paragraph(f"Participant {participant_id}: {name}")
    write(pages, notice)
    return pages.done()


def _warning(pages: Pages, notice: Notice) -> None:
    pages.heading("Your exposure is near your security")
    pages.paragraph("Nothing is due now. If your exposure exceeds your security, a call follows (Protocols 16.11.5).")


def _call(pages: Pages, notice: Notice) -> None:
    row = notice.row
    _demand(pages, "Amount called", row["amount"], "Due by", row["due"])
    pages.heading("What you must do")
    pages.paragraph(_CALLS[row["kind"]])
    pages.paragraph(
        "Until the call is met, the operator may hold your payments and reject your bids. "
        "A call that is not met in time is a Payment Breach and a Late Payment (Protocols 16.11.6)."
    )
    if row["closed"]:
        pages.paragraph(f"This call was closed on {_moment(row['closed'])}. Nothing more is due on it.", STRONG)
    elif row["state"] == "missed" or row["outstanding"] != row["amount"]:
        missed = "The deadline has passed. " if row["state"] == "missed" else ""
        pages.paragraph(f"{missed}{dollars(cents(row['outstanding']))} is still outstanding.", STRONG)
    _remittance(pages, notice)


def _breach(pages: Pages, notice: Notice) -> None:
    row = notice.row
    _demand(pages, "Amount not paid when due", row["amount"], "Cure by", row["cure_by"])
    pages.heading(f"Not paid on {_moment(row['date'])}")
    _amounts(pages, "Collateral call" if row["of_calls"] else "Invoice", row["items"], "Total")
    pages.heading("What follows")
    pages.paragraph(
        "This is written notice of a Payment Breach (Protocols 16.11.6). Unless all of it is paid by the time above, "
        "it becomes a Default. Meanwhile the operator may withhold your payments and draw on your security."
    )
    _remittance(pages, notice)


def _default(pages: Pages, notice: Notice) -> None:
    row = notice.row
    uncured = sum(cents(amount) for _, amount in row["uncured"])
    due = fact("Was to be cured by", _moment(row["cure_by"]), LARGE)
    pages.blocks(fact("Amount not cured", dollars(uncured), TITLE), due, tinted=True)
    pages.heading(f"Not cured after notice {row['breach_id']}")
    _amounts(pages, "Collateral call" if row["of_calls"] else "Invoice", row["uncured"], "Total")
    pages.heading("What follows")
    pages.paragraph(
        f"You had written notice of a Payment Breach on {_moment(row['noticed'])}, and did not cure it in time. "
        "You are in Default (Protocols 16.11.6). The operator may withhold your payments, draw on your security, "
        "declare unpaid awards forfeit, repossess your CRRs, and terminate your registration. "
        "On termination all sums fall due."
    )
    _remittance(pages, notice)


def _final(pages: Pages, notice: Notice) -> None:
    row = notice.row
    owed, how = cents(row["debt_left"]), "Terminated" if row["exit"] == "revoked" else "Left the market"
    outcome = ("You still owe", owed) if owed else ("Paid back to you", cents(row["paid_back"]))
    pages.blocks(fact(outcome[0], dollars(outcome[1]), TITLE), fact(how, _moment(row["ended"]), LARGE), tinted=True)
    applied = [
        ("Credit applied to your debts", f"-{row['credit_applied']}"),
        ("Security drawn", f"-{row['security_applied']}"),
    ]
    pages.heading("Your debts")
    _amounts(pages, "Entry", [("Invoices unpaid before the close-out", row["debts"]), *applied], "Debt that remains")
    pages.heading("What was held for you")
    forms = ((f"Security: {form.replace('_', ' ')}", amount) for form, amount in row["forms"])
    gone = ("Security other than cash, released", f"-{row['released']}"), ("Kept against debt", f"-{row['kept']}")
    _amounts(pages, "Entry", [("Credit", row["credit"]), *forms, *applied, *gone], "Paid back in cash")
    if written_off := cents(row["written_off"]):
        pages.paragraph(f"Besides this, {dollars(written_off)} of your debt was written off. It can still be paid.")
    if claims := cents(row["claims"]):
        pages.paragraph(f"Your claims and rights of {dollars(claims)} stand, and are paid as money comes in for them.")
    if owed:
        pages.heading("Invoices that remain unpaid")
        _amounts(pages, "Invoice", row["items"], "Total")
        _remittance(pages, notice, "each invoice's id")


def _demand(pages: Pages, label: str, amount: str, deadline: str, time: str) -> None:
    pages.blocks(fact(label, dollars(cents(amount)), TITLE), fact(deadline, _moment(time), LARGE), tinted=True)


def _amounts(pages: Pages, noun: str, items: Sequence[Sequence[str]], total: str) -> None:
    rows = ((name, grouped(cents(amount))) for name, amount in items)
    columns = Column(noun, 8), Column("Amount ($)", 2, True)
    pages.table(columns, rows, (total, grouped(sum(cents(amount) for _, amount in items))))


def _remittance(pages: Pages, notice: Notice, quoted: str = "") -> None:
    pages.heading("Remittance details")
    is_of_invoices = notice.kind in ("breach", "default") and not notice.row["of_calls"]
    quoted = quoted or ("each invoice's id" if is_of_invoices else f"the reference {notice.notice_id}")
    pages.paragraph(f"Send cash by wire, quoting {quoted}.")
    details = ({"name": "Beneficiary"} | BANK_DETAILS).items()
    pages.blocks(*(fact(label, getattr(notice.operator, name) or "Not given", STRONG) for name, label in details))
    pages.paragraph("Amounts are in US dollars.", LABEL)


def _moment(text: str) -> str:
    """A report's date, or its local time, in words."""
    day = long_date(date.fromisoformat(text[:10]))
    return f"{day}, {datetime.fromisoformat(text):%H:%M} Central" if "T" in text else day


# By how an id starts: the title, the column that dates the document, and what writes its body.
_Kind = tuple[str, str, Callable[[Pages, Notice], None]]
_CALL: _Kind = ("Collateral Call", "sent", _call)
_KINDS: dict[str, _Kind] = {
    "warning": ("Credit Warning", "sent", _warning),
    "breach": ("Notice of Payment Breach", "noticed", _breach),
    "default": ("Notice of Default", "defaulted", _default),
    "final": ("Final Statement", "date", _final),
}
