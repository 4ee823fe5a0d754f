"""What the firm's FCE rests on, and which file would sharpen it. The credit service has decided each basis."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core.catalogue import REPORTS
from wattfall_core.declaration import Report
from wattfall_core.model import Point
from wattfall_core.wording import counted
from wattfall_credit.incremental.bases import Share, held_by, mwh_by_basis, percent, shares_of
from wattfall_credit.incremental.fce import IncrementalFce
from wattfall_credit.incremental.paths import NO_POINT, unpacked
from wattfall_credit.stand_ins import BASES, Basis
from wattfall_desk.books import Books
from wattfall_desk.part import CRR_FILES, Answer, Part, Want, some_months

_IN_HEADLINE: dict[Basis, str] = {
    "prices": "on own prices",
    "published": "on published adders",
    "proxy": "on a proxy",
    "unpriced": "unpriced",
}
_UNPRICED = BASES.index("unpriced")


async def pricing(books: Books) -> Answer:
    """The MWh on each basis, and each position that has none."""
    fce = books.credit.fce
    if not (shares := shares_of(fce, books.firm)):
        return Answer()
    mwh = mwh_by_basis(shares)
    total = sum(mwh.values())
    parts = ", ".join(f"{percent(mwh[it], total)}% {words}" for it, words in _IN_HEADLINE.items())
    label = "FCE is an estimate. Its" if mwh["published"] or mwh["proxy"] else "FCE's"
    unpriced = list(_unpriced(fce, books))
    tables = {"fce-by-basis": await books.rows("exposure-by-basis"), "unpriced": unpriced}
    return Answer(
        tables, [f"{label} MWh: {parts}."], list(_notes(books, shares)), list(_wants(books, shares, unpriced))
    )


def _unpriced(fce: IncrementalFce, books: Books) -> Iterator[dict[str, str]]:
    names = fce.points.names
    for held in held_by(fce, books.firm):
        lacks = held.basis == _UNPRICED
        for key, mwh in zip(held.keys[lacks].tolist(), held.mwh[lacks].tolist(), strict=True):
            source, sink, block = fce.points.path(key)
            ends = (fce.points.numbers[it] for it in (source, sink))
            yield {
                "month": held.month,
                "hedge_type": "FGR" if source == NO_POINT else held.hedge,
                "source": source,
                "sink": sink,
                "block": block,
                "mwh": f"{mwh:.1f}",
                "unpriced_points": " ".join(names[it] for it in ends if fce.point_bases[it] == _UNPRICED),
            }


def _notes(books: Books, shares: list[Share]) -> Iterator[str]:
    bases = {(it.hedge, it.basis) for it in shares}
    if ("OBL", "published") in bases:
        yield (
            "Published adders are summed as if every path lost at once. That overstates the FCE of many paths that "
            "offset each other, and understates that of a few."
        )
    if elsewhere := sum(it.other_month_mwh for it in shares):
        yield f"{elsewhere:,.0f} MWh take their adder from another month's file. No EACP comes from another month."
    if ("OBL", "proxy") in bases:
        yield "Obligations rest on a proxy. It misses congestion within a zone, so it usually understates their FCE."
    if ("OBL", "unpriced") in bases:
        yield "An unpriced obligation counts only at its EACP, so FCE may be far too low."
    if "path_adders" in books.desk.tables and not books.credit.fce.published:
        yield f"The folder's adders were published after {books.day}, so they do not count yet."


def _wants(books: Books, shares: list[Share], unpriced: list[dict[str, str]]) -> Iterator[Want]:
    fce, total = books.credit.fce, sum(it.mwh for it in shares)

    def share(mwh: float) -> str:
        return f"{percent(mwh, total)}% of the MWh"

    # ERCOT's file lists the paths of obligations, so it seldom helps an option.
    months, published = Counter[str](), {it.month for it in fce.published.publications}
    for it in (it for it in shares if it.hedge == "OBL" and it.month not in published):
        months[it.month] += int(it.mwh) if it.basis != "prices" else 0
    if lacking := sorted(+months):
        yield Want(
            f"PathSpecificAdders for {some_months(lacking)}",
            f"ERCOT's own adders and EACPs, for up to {share(months.total())}",
        )

    no_zone = no_prices = 0.0
    for row in unpriced:
        points = row["unpriced_points"].split() if row["hedge_type"] != "FGR" else []
        no_zone += float(row["mwh"]) * any(_is_node(it) and len(fce.as_of.priced_as(it)) == 1 for it in points)
        no_prices += float(row["mwh"]) * bool(points)
    if no_prices and not (fce.point_bases == BASES.index("prices")).any():
        yield Want("DAM prices of hubs and zones (NP4-180-ER)", f"prices or a proxy for up to {share(no_prices)}")
    if no_zone:
        file = "A newer Settlement_Points" if "load_zones" in books.desk.tables else "Settlement_Points"
        yield Want(file, f"a load zone as proxy for up to {share(no_zone)}")
    if points := _without_prices(fce, books):
        where = points[0] if len(points) == 1 else f"{counted(len(points), 'point')}, most of all {points[0]}"
        yield Want(f"Three years of DAM prices (NP4-190-CD) at {where}", "the exact FCE")


def _is_node(point: Point) -> bool:
    """Whether it may be a resource node. ERCOT's names for its hubs, load zones and DC ties say what they are."""
    return not point.startswith(("HB_", "LZ_", "DC_"))


def _without_prices(fce: IncrementalFce, books: Books) -> list[Point]:
    """The held points that do not rest on their own prices, those with the most MWh first."""
    mwh = Counter[Point]()
    for held in held_by(fce, books.firm):
        for ends in unpacked(held.keys)[:2]:
            lacks = fce.point_bases[ends] != BASES.index("prices")
            for point, own in zip(ends[lacks].tolist(), held.mwh[lacks].tolist(), strict=True):
                mwh[fce.points.names[point]] += round(own)
    return sorted(mwh, key=lambda it: (-mwh[it], it))


_BY_BASIS = REPORTS["exposure-by-basis"]
PRICING = Part(
    "pricing",
    "What FCE rests on: own prices, ERCOT's published adders, a proxy, or nothing",
    pricing,
    {
        "fce-by-basis": _BY_BASIS.only(it for it in _BY_BASIS.columns if it != "counter_party"),
        "unpriced": Report(
            "The positions that have no prices, no published adder and no proxy",
            "month hedge_type source sink block mwh# unpriced_points",
        ),
    },
    needs=f"{CRR_FILES} that count in FCE, which options do only in this month and the next",
)
