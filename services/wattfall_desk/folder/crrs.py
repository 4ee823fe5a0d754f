"""The firm's CRRs in each month, from ERCOT's lists of holdings and its auctions' results, with none counted twice.

A BaseLoading file lists what was held going into an auction. So a month's CRRs are those of its latest list, with the
results of that auction and of later ones. Of other holders' CRRs only the prices are kept, since they set EACPs.

Such a list's prices are those at which its auction cleared. So a CRR takes the price paid from results that have it.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

from wattfall_auctions.inputs.awards import RESULTS, read_awards
from wattfall_auctions.inputs.crrs import HoldingsLists
from wattfall_core.auction_names import MONTHLY, AuctionName, auction_named
from wattfall_core.events.inputs.base import Input, Places, Source
from wattfall_core.events.inputs.crrs import Awards, Held, HoldingsListed, Product
from wattfall_core.events.inputs.desk import Cleared, ClearingPricesListed
from wattfall_core.model import ParticipantId
from wattfall_core.money import Power, Price
from wattfall_core.times import Month, months
from wattfall_tables.table import Sheet

_LISTED = AuctionName(0, "")


class CrrFile(NamedTuple):
    """An auction's results, or a month's list of holdings, of all holders."""

    name: str
    month: Month  # blank for results
    crrs: Awards
    rows: tuple[int, ...]
    with_refund: tuple[str, ...] = ()

    @classmethod
    def in_sheet(cls, sheet: Sheet) -> list["CrrFile"]:
        """The results in a sheet, or its list for each month."""
        if sheet.table is RESULTS:
            awards, places = read_awards([sheet])
            return [cls(sheet.name, "", awards, places.row)]
        lists = HoldingsLists()
        lists.add(sheet)
        return [cls.of_holdings(sheet.name, it) for it in lists.rest()]

    @classmethod
    def of_holdings(cls, name: str, listed: HoldingsListed) -> "CrrFile":
        columns, term = dict(listed.held), (listed.month,) * len(listed.held.crr_id)
        marked = columns.pop("with_refund")
        awards = Awards.model_construct(**columns, first_month=term, last_month=term)
        return cls(name, listed.month, awards, listed.places.row, marked)

    @property
    def auction(self) -> AuctionName:
        """Its auction. Results whose file names none count as the earliest, or as monthly if they are for one month."""
        if named := auction_named(self.name):
            return named
        if self.month:
            return _LISTED
        return AuctionName(1 if len({*self.crrs.first_month, *self.crrs.last_month}) > 1 else MONTHLY, self.name)


class Crr(NamedTuple):
    """One row of a file."""

    crr_id: str
    holder: ParticipantId
    product: Product
    first_month: Month
    last_month: Month
    power: Power
    price: Price
    row: int
    file: CrrFile
    at_listed_price: bool = False  # whether `price` is from a list of ERCOT's, and so is not the price paid


def holders_in(files: Iterable[CrrFile]) -> set[ParticipantId]:
    return {holder for it in files for holder in set(it.crrs.holder)}


def inputs_of(files: Sequence[CrrFile], holders: Collection[ParticipantId]) -> list[Input]:
    """Each month's list of the holders' CRRs, and the prices at which anyone was awarded those products."""
    held = held_by_month(files, holders)
    return [*(listing(month, crrs) for month, crrs in held.items()), *clearing_prices(held, files)]


def held_by_month(files: Sequence[CrrFile], holders: Collection[ParticipantId]) -> dict[Month, list[Crr]]:
    """The holders' CRRs in each month in which they have any."""
    own: dict[Month, dict[ParticipantId, dict[int, list[Crr]]]] = {}  # by the file's place in `files`
    for place, file in enumerate(files):
        for crr in _crrs(file, map(set(holders).__contains__, file.crrs.holder)):
            for month in months(crr.first_month, crr.last_month):
                own.setdefault(month, {}).setdefault(crr.holder, {}).setdefault(place, []).append(crr)
    auctions = [it.auction for it in files]
    return {month: crrs for month in sorted(own) if (crrs := _held(month, own[month], files, auctions))}


def _crrs(file: CrrFile, wanted: Iterable[bool]) -> Iterator[Crr]:
    it = file.crrs
    for n in compress(range(len(it.crr_id)), wanted):
        product = it.hedge[n], it.source[n], it.sink[n], it.block[n]
        term = it.first_month[n], it.last_month[n]
        yield Crr(it.crr_id[n], it.holder[n], product, *term, it.power[n], it.price[n], file.rows[n], file)


def _held(
    month: Month,
    own: dict[ParticipantId, dict[int, list[Crr]]],
    files: Sequence[CrrFile],
    auctions: Sequence[AuctionName],
) -> list[Crr]:
    """One month's CRRs, by id. A holder that is in a list of the firm's own takes that one, and not ERCOT's."""
    lists = {n: auction_named(it.name) for n, it in enumerate(files) if it.month == month}
    latest = max((it.order for it in lists.values() if it), default=0)
    crrs: dict[tuple[str, Product], Crr] = {}
    for _, its in sorted(own.items()):
        results = {n: auctions[n] for n in its if n not in lists}
        private = [n for n, auction in lists.items() if not auction and its.get(n)]
        chosen = private or [n for n, auction in lists.items() if auction and auction.order == latest]
        listed = {it.crr_id: it for n in chosen for it in its.get(n, ())}
        # Where a name does not say whether the list came after an auction, a CRR that both have does.
        undated = [n for n in results if private or not auction_named(files[n].name)]
        within = [n for n in undated if any(it.power > 0 and it.crr_id in listed for it in its[n])]
        before = max((results[n].order for n in within), default=0) if private else latest
        for n, auction in results.items():
            if n not in within and (auction.order >= before or not auction_named(files[n].name)):
                crrs |= {(it.crr_id, it.product): it for it in its[n]}
        if not private:
            paid = {(it.crr_id, it.product): it.price for n in results if listed for it in its[n] if it.power > 0}
            for crr_id, it in listed.items():
                key = crr_id, it.product
                listed[crr_id] = it._replace(price=paid.get(key, it.price), at_listed_price=key not in paid)
        crrs |= {(it.crr_id, it.product): it for it in listed.values()}
    return [crrs[it] for it in sorted(crrs) if crrs[it].power]


def listing(month: Month, crrs: Sequence[Crr] = ()) -> HoldingsListed:
    """A month's CRRs as an input, which replaces the month's last."""
    held = Held(
        crr_id=tuple(it.crr_id for it in crrs),
        holder=tuple(it.holder for it in crrs),
        power=tuple(it.power for it in crrs),
        price=tuple(it.price for it in crrs),
        with_refund=tuple(it.crr_id for it in crrs if it.crr_id in it.file.with_refund),
        **_columns([it.product for it in crrs]),
    )
    source = Source(file=crrs[0].file.name, row=crrs[0].row) if crrs else Source(file="the folder")
    places = Places.at([it.file.name for it in crrs], [it.row for it in crrs])
    return HoldingsListed(source=source, month=month, held=held, places=places)


def _columns(products: Sequence[Product]) -> dict[str, Any]:
    return {name: tuple(it[n] for it in products) for n, name in enumerate(("hedge", "source", "sink", "block"))}


def clearing_prices(held: dict[Month, list[Crr]], files: Sequence[CrrFile]) -> Iterator[ClearingPricesListed]:
    """The price that each of the files' auctions gave each product that is held, by month."""
    products = {month: {it.product for it in crrs if it.product[0] != "FGR"} for month, crrs in held.items()}
    wanted = set[Product]().union(*products.values())
    least: dict[Month, dict[AuctionName, dict[Product, tuple[int, Price]]]] = {month: {} for month in held}
    latest = {it.month: it.auction for it in sorted(files, key=lambda it: it.auction.order) if it.month}
    for file in files:
        if file.month and auction_named(file.name) and file.auction.order < latest[file.month].order:
            continue  # the later list has its prices, as they have since been corrected
        auction, it = _LISTED if file.month else file.auction, file.crrs
        for crr in _crrs(file, map(wanted.__contains__, zip(it.hedge, it.source, it.sink, it.block, strict=True))):
            term = months(crr.first_month, crr.last_month)
            for month in term:
                if crr.product in products.get(month, ()):
                    known, rank = least[month].setdefault(auction, {}), (len(term), crr.price)
                    known[crr.product] = min(known.get(crr.product, rank), rank)
    for month, auctions in least.items():
        cleared = tuple(_cleared(name, auctions[name]) for name in sorted(auctions))
        yield ClearingPricesListed(
            source=Source(file=held[month][0].file.name),
            month=month,
            auctions=cleared,
            listed_for=latest.get(month, _LISTED),
            at_listed_price=tuple(it.crr_id for it in held[month] if it.at_listed_price),
        )


def _cleared(auction: AuctionName, least: dict[Product, tuple[int, Price]]) -> Cleared:
    products = sorted(least)
    term, price = zip(*map(least.__getitem__, products), strict=True)
    return Cleared(auction=auction.name, order=auction.order, term=term, price=price, **_columns(products))
