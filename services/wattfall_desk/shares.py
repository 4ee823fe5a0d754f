"""The firm's share of others' defaults: uplift invoice by invoice, and the securitization charges with their escrows.

The uplift service makes the estimates. These parts lay them out, and say what each rests on.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from wattfall_core.declaration import Report
from wattfall_core.events.uplift import ExpectedUplift
from wattfall_core.money import ENERGY_PLACES, Cents, Energy, cents, decimal, divide, dollars, plain, trimmed
from wattfall_core.terms import uplift_terms
from wattfall_core.times import add_months, first_day, last_day, month_of
from wattfall_core.wording import a_few, counted
from wattfall_desk.books import Books
from wattfall_desk.part import Answer, Option, Part, Want
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import Whole
from wattfall_uplift.announced.charges import SHARES_OF, Borne, charges_between, escrows_today
from wattfall_uplift.announced.defaults import Default, defaults_of
from wattfall_uplift.service import Uplift

_RATIO_PLACES = 10


async def uplift(books: Books) -> Answer:
    """The firm's invoices for the announced defaults, and what they add to its TPE."""
    announcements, today = books.service(Uplift).announcements, books.day
    defaults = {it.announced.due_month: it for it in defaults_of(books.market, announcements)}
    if not (defaults and announcements.estimate):
        return Answer()
    sets = announcements.estimate.sets
    invoices = [
        {
            "invoice_date": it.invoice_date.isoformat(),
            "due_date": uplift_terms(books.market, it.invoice_date).due_date.isoformat(),
            "due_month": it.due_month,
            "market_amount": plain(it.market_amount),
            "amount": _amount(it.amount),
            "certainty": defaults[it.due_month].certainty,
            "state": "to_come" if it.invoice_date > today else "issued",
        }
        for it in sets
    ]
    coming = [it for it in sets if it.invoice_date > today]
    tables = {
        "uplift-by-default": [_default_row(it, sets, coming) for it in defaults.values()],
        "uplift-invoices": invoices,
    }
    notes = [note for it in defaults.values() for note in _doubts(it, sets)]
    lacking = sorted({it.month for it in defaults.values() if not it.share or it.share.month != it.month})
    wants = [Want(f"announced_shares for {a_few(lacking, 3)}", "the firm's share of uplift, and its PUL")] * bool(
        lacking
    )
    if not coming:
        return Answer(tables, ["No uplift is still to be invoiced."], notes, wants)
    if any(it.amount is None for it in coming):
        whole = dollars(sum(it.market_amount for it in coming))
        line = f"The market is still to be invoiced {whole} of uplift. The firm's share is not known, so PUL lacks it."
        return Answer(tables, [line], notes, wants)
    about = "at least" if any(defaults[it.due_month].certainty == "lower bound" for it in coming) else "about"
    dates = sorted({it.invoice_date for it in coming})
    first = sum(it.amount or 0 for it in coming if it.invoice_date == dates[0])
    line = (
        f"Uplift to come: {about} {dollars(sum(it.amount or 0 for it in coming))} on {counted(len(dates), 'invoice')}, "
        f"the next for {dollars(first)} on {dates[0]}."
    )
    pul = (dollars(cents(it["amount"])) for it in await books.rows("liability") if it["component"] == "pul")
    stated = books.credit.records.is_stated(books.firm, "pul")
    return Answer(tables, [line, *(f"PUL in TPE is {it}{', as stated' * stated}." for it in pul)], notes, wants)


def _default_row(default: Default, sets: Sequence[ExpectedUplift], coming: Sequence[ExpectedUplift]) -> dict[str, str]:
    month, share = default.announced.due_month, default.share
    own = [it for it in sets if it.due_month == month]
    row = {"due_month": month, "tspa": plain(default.announced.tspa), "certainty": default.certainty}
    if own:
        row |= {"first_invoice": own[0].invoice_date.isoformat(), "last_invoice": own[-1].invoice_date.isoformat()}
    if share:
        row |= {
            "share_month": share.month,
            "mma": _mwh(share.firm_mwh),
            "mmatot": _mwh(share.market_mwh),
            "defaulters_mma": _mwh(default.defaulters_mma),
            "mmars": _ratio(default.mmars),
            "amount": plain(sum(it.amount or 0 for it in own)),
            "to_come": plain(sum(it.amount or 0 for it in coming if it.due_month == month)),
        }
    return row | {"sets": str(len(own))}


def _doubts(default: Default, sets: Iterable[ExpectedUplift]) -> Iterator[str]:
    announced, share = default.announced, default.share
    subject = f"The short-pays of {announced.due_month}"
    if share and share.month != default.month:
        yield f"{subject} are shared by the activity of {default.month}. That of {share.month} stands in."
    if share and announced.defaulters_mma is None:
        yield f"{subject} have no defaulters_mma. MMATOT may still include the defaulters, so this is a lower bound."
    elif share and default.defaulters_mma is None:
        yield f"{announced.source}: defaulters_mma is more than MMATOT less the firm's MMA, and is not used."
    if not (announced.due_date or announced.first_invoice):
        yield f"{subject} have no due_date or first_invoice, so their invoices are dated as early as they could be."
    if left := announced.tspa - sum(it.market_amount for it in sets if it.due_month == announced.due_month):
        yield f"{subject} have {dollars(left)} that the rules leave to no set, which is not counted."


async def securitization(books: Books, charge_months: int = 4) -> Answer:
    """The charges that are invoiced in this month and some more, and what the escrows must hold today."""
    service, market, month = books.service(Uplift), books.market, month_of(books.day)
    known = market, service.notices, service.announcements
    charges = charges_between(*known, first_day(month), last_day(add_months(month, charge_months)))
    escrows = escrows_today(*known, service.escrows.new_firms().get(books.firm, 0))
    if all(it.role != "qse" for it in market.participants.values()) and not service.announcements.share(
        month, *SHARES_OF["uplift"]
    ):  # only load bears the uplift charge
        charges = [it for it in charges if it.borne.charge == "default"]
        escrows = [it for it in escrows if it.charge == "default"]
    rows = [
        {"invoice_date": it.invoice_date.isoformat(), "due_date": it.due_date.isoformat(), "period": it.period}
        | _borne_row(it.borne)
        for it in charges
    ]
    headlines, notes, wants = [], [], []
    for charge, kinds in SHARES_OF.items():
        if not (own := [it for it in (*(it.borne for it in charges), *escrows) if it.charge == charge]):
            continue
        name = f"Securitization {charge} charge"
        if any(it.share is None for it in own):
            headlines.append(f"{name}: the firm's share is not known.")
            wants.append(Want(f"announced_shares of the {kinds[0]}", "the firm's part of it, and its escrow"))
            continue
        now = (it.borne for it in charges if month_of(it.invoice_date) == month)
        billed, held = (sum(it.amount or 0 for it in each if it.charge == charge) for each in (now, escrows))
        headlines.append(f"{name}: about {dollars(billed)} invoiced in {month}, and {dollars(held)} in escrow.")
        if lacking := sorted({it.month for it in own if it.share and it.share.month != it.month}):
            notes.append(f"The {charge} charge has no share for {a_few(lacking, 3)}, so another month's stands in.")
        if any(it.share and it.share.share_of != kinds[0] for it in own):
            notes.append(f"The share of default uplift stands in for that of the {charge} charge.")
    tables = {"securitization-charges": rows, "securitization-escrows": list(map(_borne_row, escrows))}
    return Answer(tables, headlines, notes, wants)


def _borne_row(borne: Borne) -> dict[str, str]:
    row = {"charge": borne.charge, "market_amount": plain(borne.market_amount), "amount": _amount(borne.amount)}
    share = borne.share
    return row | (
        {"share_of": share.share_of, "share_month": share.month, "ratio": _ratio(borne.ratio)} if share else {}
    )


def _amount(amount: Cents | None) -> str:
    return "" if amount is None else plain(amount)


def _mwh(energy: Energy | None) -> str:
    return "" if energy is None else trimmed(energy, ENERGY_PLACES)


def _ratio(ratio: Fraction | None) -> str:
    if ratio is None:
        return ""
    return decimal(divide(ratio.numerator * 10**_RATIO_PLACES, ratio.denominator), _RATIO_PLACES)


UPLIFT = Part(
    "uplift",
    "The firm's share of the defaults that ERCOT has announced",
    uplift,
    {
        "uplift-by-default": Report(
            "The firm's share of each month's short-pays",
            "due_month tspa$ share_month mma# mmatot# defaulters_mma# mmars# amount$ to_come$ certainty sets# "
            "first_invoice@ last_invoice@",
            notes="`certainty` is `estimate`, `lower bound` or `unknown`",
        ),
        "uplift-invoices": Report(
            "The firm's uplift invoices, with a row for each month's short-pays that one collects",
            "invoice_date@ due_date@ due_month market_amount$ amount$ certainty state",
            notes="`state` is `issued` or `to_come`, by the estimated date. Only those to come are in PUL",
        ),
    },
    needs="the tables `announced_defaults` and `announced_shares`",
)
SECURITIZATION = Part(
    "securitization",
    "The firm's securitization charges, and their escrows",
    securitization,
    {
        "securitization-charges": Report(
            "The firm's part of each month's default charge and of each operating day's uplift charge",
            "invoice_date@ due_date@ charge period market_amount$ share_of share_month ratio# amount$",
        ),
        "securitization-escrows": Report(
            "What the firm must hold in escrow for each charge",
            "charge market_amount$ share_of share_month ratio# amount$",
            notes="`market_amount` is the sum of the coming charges that the escrow covers",
        ),
    },
    {
        "charge_months": Option(
            "How many months of charges to list after this one", partial(Whole(0, 120), notation=Notation()), "number"
        )
    },
    needs="the tables `securitization_amounts` and `announced_shares`",
)
