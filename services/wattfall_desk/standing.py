"""Where the firm stands: its positions, its credit, and what has moved that."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core.calendars import hours_of
from wattfall_core.catalogue import REPORTS
from wattfall_core.declaration import Report
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.money import POWER_PLACES, Cents, cents, dollars, plain, trimmed
from wattfall_core.times import Month, month_of
from wattfall_core.wording import a_few, counted
from wattfall_desk.books import Books
from wattfall_desk.part import CRR_FILES, Answer, Later, Part, Want, some_months

NEED_SECURITY = ("security", "remainder_collateral", "aclc", "acld", "shortfall")
# The firm's own tables, in the order in which they are worth adding, with what each gives.
_OWN_TABLES = {
    "security": "the shortfall, the credit limits and calls",
    "firm_invoices": "unpaid invoices in TPE",
    "estimates": "the days that have no statement yet, in TPE",
    "stated_figures": "ERCOT's own FCE, PUL, CARD and locked credit",
}
_TABLES_OF_QSES = {
    "credit_profiles": "the formula for load or generation; without it the firm counts as a trader",
    "statements": "the energy that TPE extrapolates",
    "priced_volumes": "Minimum Current Exposure",
    "factors": "ERCOT's forward adjustment factors, which are taken as 1",
}


async def positions(books: Books) -> Answer:
    """The firm's net CRRs, summed by month. A sale of more than the files show it to hold is kept apart."""
    rows, ahead, oversold = [], Counter[Product](), list[Month]()
    for month in books.months:
        hours, bought, sold = hours_of(month), Counter[Product](), Counter[str]()
        for holder in books.holders:
            for product, power in books.holdings.net(month, holder).items():
                if power > 0:
                    bought[product] += power * hours[product[3]]
                elif power:
                    sold[product[0]] -= power * hours[product[3]]
        for hedge in sorted({*(it[0] for it in bought), *sold}):
            own = [energy for product, energy in bought.items() if product[0] == hedge]
            mwh = {"mwh": trimmed(sum(own), POWER_PLACES), "oversold_mwh": trimmed(sold[hedge], POWER_PLACES)}
            rows.append({"month": month, "hedge_type": hedge, "positions": str(len(own)), **mwh})
        if month >= month_of(books.day):
            ahead.update(bought)
            oversold += [month] if sold else []
    tables = {"positions-by-month": rows, "crrs": Later(lambda: _crrs(books))}
    months = [it for it in books.months if it >= month_of(books.day)]
    if not ahead:
        want = [Want("MarketResults or BaseLoading", "the positions and their FCE")] if books.holders else []
        return Answer(tables, ["No CRRs for this month or later."] if books.holders else [], wants=want)
    total, options = ahead.total(), sum(energy for product, energy in ahead.items() if product[0] != "OBL")
    span = f"in {months[0]}" if len(months) == 1 else f"from {months[0]} to {months[-1]}"
    paths = counted(len({it[1:3] for it in ahead}), "path")
    headline = f"{total / 10**POWER_PLACES:,.0f} MWh on {paths} {span}, {options / total:.0%} of them options."
    notes = [f"In {a_few(oversold, 3)} the firm sold CRRs that no file shows it buying."] if oversold else []
    return Answer(tables, [headline], notes, list(_lacking_auctions(books, months)))


def _crrs(books: Books) -> Iterator[dict[str, str]]:
    for month, holder in ((month, holder) for month in books.months for holder in books.holders):
        for (hedge, source, sink, block), power in sorted(books.holdings.net(month, holder).items()):
            if power:
                mw = {"mw": trimmed(max(power, 0), POWER_PLACES), "oversold_mw": trimmed(max(-power, 0), POWER_PLACES)}
                yield {
                    "holder": holder,
                    "month": month,
                    "hedge_type": hedge,
                    "source": source,
                    "sink": sink,
                    "block": block,
                } | mw


def _lacking_auctions(books: Books, months: list[Month]) -> Iterator[Want]:
    cleared = books.credit.fce.portfolios.cleared
    if unlisted := [it for it in months if it in cleared and all(one.order for one in cleared[it].auctions)]:
        yield Want(
            f"The latest BaseLoading for {some_months(unlisted)}", "CRRs from other auctions, allocations and trades"
        )


async def credit(books: Books) -> Answer:
    """FCE and TPE as the credit service has them. Without a word of security, nothing that needs it is shown."""
    knows_security, exposure = books.desk.knows_security, books.credit.view.exposures[books.firm]
    components = [it for it in await books.rows("liability") if knows_security or it["component"] not in NEED_SECURITY]
    figure = {it["component"]: cents(it["amount"]) for it in components}
    calls = await books.rows("calls")
    tables = {
        "liability": components,
        "fce-by-month": await books.rows("exposure-by-month"),
        "fce-by-path": list(_largest_paths(books)),
        "calls": calls,
    }
    computed, lines = exposure.fceobl + exposure.fceopt, []
    if figure.get("fce", computed) != computed:
        lines.append(f"FCE {dollars(figure['fce'])}{f'; the positions give {dollars(computed)}' * bool(books.months)}.")
    elif books.holders:
        parts = f"obligations {dollars(exposure.fceobl)}, options {dollars(exposure.fceopt)}"
        lines.append(f"FCE {dollars(computed)}{' so far' * exposure.incomplete}: {parts}.")
    wants = list(_lacking_tables(books))
    lines.append(_tpe_in_words(figure, exposure.exposure, is_whole=not any(it.file in _SUMMED for it in wants)))
    if knows_security:
        lines.append(_cover_in_words(figure, exposure.security))
    lines += (
        f"A call for {dollars(cents(it['outstanding']))} is {it['state']}, due {it['due']}."
        for it in calls
        if _asks(it)
    )
    return Answer(tables, lines, wants=wants)


_SUMMED = ("firm_invoices", "estimates", "credit_profiles", "statements")


def _asks(call: dict[str, str]) -> bool:
    return cents(call["outstanding"]) > 0


def _tpe_in_words(figure: dict[str, Cents], exposure: Cents, is_whole: bool) -> str:
    if not figure:  # a market.toml has chosen one of the drafts
        return f"Exposure {dollars(exposure)}."
    parts = f"TPEA {dollars(figure['tpea'])} and TPES {dollars(figure['tpes'])}"
    total = f"TPE {dollars(figure['tpe'])}{'' if is_whole else ' so far'}"
    return f"{total}: {parts}, with an independent amount of {dollars(figure['ia'])}."


def _cover_in_words(figure: dict[str, Cents], security: Cents) -> str:
    if not figure:
        return f"Security {dollars(security)}."
    if figure["shortfall"]:
        return f"Security {dollars(security)}, which is {dollars(figure['shortfall'])} short."
    return (
        f"Security {dollars(security)}. ACL {dollars(figure['aclc'])} for CRRs, {dollars(figure['acld'])} for the DAM."
    )


def _lacking_tables(books: Books) -> Iterator[Want]:
    has_qse = any(it.role == "qse" for it in books.market.participants.values())
    if "participants" not in books.desk.tables:
        yield Want("participants", "the firm's QSEs, whose energy is most of TPEA")
    for table, gives in (_OWN_TABLES | (_TABLES_OF_QSES if has_qse else {})).items():
        if table not in books.desk.tables:
            yield Want(table, gives)


def _largest_paths(books: Books) -> Iterator[dict[str, str]]:
    fce = books.credit.fce
    for hedge, largest in zip(("OBL", "OPT"), fce.largest_paths(fce.portfolios.of(books.firm)), strict=True):
        for (source, sink, block), amount, mwh in largest.paths:
            path = {"hedge_type": hedge, "source": source, "sink": sink, "block": block}
            yield path | {"mwh": f"{mwh:.1f}", "fce": plain(amount)}


async def history(books: Books) -> Answer:
    """The figures of each day that the store has seen, and the causes of each change."""
    fce = {it["date"]: it["fce"] for it in await books.rows("exposure-history")}
    blanks = {} if books.desk.knows_security else dict.fromkeys(NEED_SECURITY, "")
    days = [it | {"fce": fce.get(it["date"], "")} | blanks for it in await books.rows("liability-history")]
    changes = [it | {"tpe": it["exposure"]} for it in await books.rows("exposure-changes")]
    tables = {"days": days, "changes": changes}
    if not (since := books.desk.day_before):
        return Answer(tables)
    moved = Counter[str]()
    for it in (it for it in changes if it["date"] > since.isoformat()):
        moved[it["cause"]] += cents(it["tpe"])
    causes = sorted((it for it in moved if moved[it]), key=lambda it: -abs(moved[it]))
    if not causes:
        return Answer(tables, [f"TPE has not moved since {since}."])
    by_cause = ", ".join(f"{it} {signed(moved[it])}" for it in causes)
    return Answer(tables, [f"TPE has moved by {signed(moved.total())} since {since}: {by_cause}."])


def signed(amount: Cents) -> str:
    return f"{'+' * (amount > 0)}{dollars(amount)}"


def _own(report: str) -> Report:
    """One of the market's reports, without the column that names the firm."""
    return REPORTS[report].only(it for it in REPORTS[report].columns if it != "counter_party")


POSITIONS = Part(
    "positions",
    "The CRRs that the firm holds",
    positions,
    {
        "positions-by-month": Report(
            "The firm's CRRs by month",
            "month hedge_type positions# mwh# oversold_mwh#",
            notes="A position is a path and block. `oversold_mwh` were sold, and no file shows them bought",
        ),
        "crrs": Report("Each position", "holder month hedge_type source sink block mw# oversold_mw#"),
    },
    needs=CRR_FILES,
)
CREDIT = Part(
    "credit",
    "Future credit exposure (FCE), Total Potential Exposure (TPE), and the security that covers them",
    credit,
    {
        "liability": _own("liability")._replace(about="TPE and the credit limits by component"),
        "fce-by-month": _own("exposure-by-month"),
        "fce-by-path": Report("The paths that move FCE most", "hedge_type source sink block mwh# fce$"),
        "calls": _own("calls"),
    },
)
HISTORY = Part(
    "history",
    "What has moved, from one run to the next",
    history,
    {
        "days": Report(
            "The main figures at the end of each day on which they changed",
            "date@ fce$ eal$ mce$ pul$ tpea$ tpes$ tpe$ aclc$ acld$ shortfall$",
        ),
        "changes": Report("What moved FCE and TPE, by day and cause", "date@ cause fce$ tpe$"),
    },
)
