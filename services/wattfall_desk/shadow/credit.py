"""The figures of ERCOT's credit report beside the credit service's."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date

from wattfall_core.events.inputs.bills import CreditFigureReported
from wattfall_core.money import Cents, cents
from wattfall_core.wording import did_you_mean
from wattfall_credit.liability.formulas import COMPONENTS
from wattfall_desk.books import Books
from wattfall_desk.shadow.codes import Codes
from wattfall_desk.shadow.comparison import Comparison, Figure, Place
from wattfall_tables.words import folded

Liabilities = Mapping[date, Mapping[str, Cents]]

# What each component is made of: other components, or else the firm's tables.
_PARTS = {
    "out": "oia udaa ufa uta card",
    "eal_q": "iel rtle rtlf dale rtlcns urta out ile",
    "eal_t": "rtle rtlf dale rtlcns urta out",
    "eal_a": "oia_a udaa_a",
    "eal": "eal_q eal_t eal_a",
    "tpea": "mce eal pul",
    "tpes": "fce ia",
    "tpe": "tpea tpes",
    "remainder_collateral": "security tpes",
    **dict.fromkeys(("aclc", "acld", "shortfall"), "security tpea tpes"),
}
_TABLES = {
    **dict.fromkeys(("rtle", "dale", "urta", "ufa", "uta"), "statements"),
    **dict.fromkeys(("rtlf", "rtlcns", "udaa", "udaa_a"), "estimates"),
    **dict.fromkeys(("oia", "oia_a"), "firm_invoices"),
    **dict.fromkeys(("card", "ile", "pul"), "stated_figures"),
    **dict.fromkeys(("m1", "iel", "imce"), "credit_profiles"),
    "mce": "priced_volumes",
    "fce": "CRRs",
    "security": "security",
}
_BY_SPELLING = {folded(it): it for it in COMPONENTS}


async def liability_of(books: Books) -> dict[str, Cents]:
    return {it["component"]: cents(it["amount"]) for it in await books.rows("liability")}


def compare_credit(
    books: Books, figures: Iterable[CreditFigureReported], ours: Liabilities, codes: Codes, found: Comparison
) -> None:
    tables = {*books.desk.tables, *["CRRs"] * bool(books.months)}
    if books.credit.records.stated(books.firm, "fce"):
        tables.add("CRRs")
    if not any(it.role == "qse" for it in books.market.participants.values()):
        tables.add("statements")  # only a QSE's are extrapolated
    days: dict[date, dict[str, CreditFigureReported]] = {}
    for it in figures:
        if name := _BY_SPELLING.get(folded(codes.mapped(it.component) or it.component)):
            days.setdefault(it.day, {})[name] = it
        else:
            why = f"The liability report has no such component{did_you_mean(it.component, COMPONENTS) or '.'}"
            found.skip(Place(it.day, it.source.file), it.component, it.amount, "bill_codes", why)
    for day, theirs in sorted(days.items()):
        _compare_day(theirs, ours.get(day, {}), tables, found)


def _compare_day(
    theirs: Mapping[str, CreditFigureReported], ours: Mapping[str, Cents], tables: Collection[str], found: Comparison
) -> None:
    """A figure that differs is unchecked if the folder lacks its table. Parts come before their sums in COMPONENTS."""
    differing, unchecked = set[str](), dict[str, str]()
    for name in (it for it in COMPONENTS if it in theirs):
        amount, place, below = (
            theirs[name].amount,
            Place(theirs[name].day, theirs[name].source.file),
            list(_below(name)),
        )
        if name not in ours:
            why = "The desk's books are of another day. `wattfall shadow` works out each day of the report."
            found.skip(place, name, amount, "", why)
            continue
        leaves = {it for it in (name, *below) if it not in _PARTS}
        figure = Figure(place, "credit", name, amount, ours[name], 0 if name == "m1" else len(leaves))
        if abs(figure.gap) <= figure.tolerance:
            found.lines.append(figure)
            continue
        absent = sorted({_TABLES[it] for it in leaves if it in _TABLES}.difference(tables))
        essential = absent if name not in _PARTS else [it for it in absent if it in ("statements", "security")]
        if needs := [*essential, *(unchecked[it] for it in below if it in unchecked), ""][0]:
            unchecked[name] = needs
            found.skip(place, name, amount, needs, f"Ours differs, and rests on {needs}, which the folder lacks.")
            continue
        if parts := [it for it in dict.fromkeys(below) if it in differing and it not in _PARTS]:
            detail = f"It follows from {', '.join(parts)}."
        elif name in _PARTS:
            detail = f"It is made of {_PARTS[name].replace(' ', ', ')}."
            detail += f" The folder has no {', '.join(absent)}." * bool(absent)
        else:
            detail = f"Ours rests on the folder's {_TABLES.get(name, 'participants')}."
        differing.add(name)
        found.lines.append(figure := figure._replace(cause="credit_data", detail=detail))
        found.differences.append(figure)


def _below(name: str) -> Iterator[str]:
    for part in _PARTS.get(name, "").split():
        yield part
        yield from _below(part)
