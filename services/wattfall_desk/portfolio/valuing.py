"""Cost, value and gain: positions at their marks, summed in several ways. Each sum is exact, and is rounded once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from wattfall_core.auction_names import MONTHLY
from wattfall_core.declaration import Report
from wattfall_core.money import PRICE_PLACES, Cents, cents, decimal, dollars, plain
from wattfall_core.times import Month
from wattfall_core.wording import a_few
from wattfall_desk.books import Books
from wattfall_desk.part import CRR_FILES, Answer, Later, Part, Want, some_months
from wattfall_desk.portfolio.marks import Mark, Marks
from wattfall_desk.portfolio.positions import Position, ahead, listed_price_notes, mwh, percent, rounded
from wattfall_desk.standing import signed
from wattfall_runtime.reports.listing import Row

Marked = tuple[Position, Mark | None]
_Key = tuple[str, ...]
_MONTH = ("holder", "month", "hedge_type")


class Total(NamedTuple):
    """The sums over some positions. A position with no mark has a cost, and adds nothing to the value or the gain."""

    energy: int
    cost: Cents
    value: Cents
    unpriced_energy: int
    unpriced_cost: Cents
    floor_energy: int
    listed_energy: int

    @classmethod
    def of(cls, marked: Iterable[Marked]) -> "Total":
        energy = cost = value = unpriced_energy = unpriced_cost = floor_energy = listed_energy = 0
        for position, mark in marked:
            own, paid = position.energy, position.cost
            energy, cost = energy + own, cost + paid
            listed_energy += position.at_listed_price * position.hours
            if mark:
                value += own * mark.price
                floor_energy += own * (mark.basis == "floor")
            elif own:  # one that was sold out is worth nothing, at any price
                unpriced_energy, unpriced_cost = unpriced_energy + own, unpriced_cost + paid
        return cls(
            energy, rounded(cost), rounded(value), unpriced_energy, rounded(unpriced_cost), floor_energy, listed_energy
        )

    @property
    def gain(self) -> Cents:
        return self.value - (self.cost - self.unpriced_cost)

    def cells(self) -> Row:
        return {
            "mwh": mwh(self.energy),
            "cost": plain(self.cost),
            "value": plain(self.value),
            "gain": plain(self.gain),
            "unpriced_mwh": mwh(self.unpriced_energy),
            "unpriced_cost": plain(self.unpriced_cost),
            "floor_mwh": mwh(self.floor_energy),
            "listed_mwh": mwh(self.listed_energy),
        }


class Valuation:
    """Some positions at their latest marks."""

    def __init__(self, positions: Sequence[Position], marks: Marks) -> None:
        self._marks = marks
        self.marked: list[Marked] = [(it, marks.latest(it.month, it.product)) for it in positions]

    def total(self) -> Row:
        """The value and the gain are blank where the files do not give them."""
        cells = Total.of(self.marked).cells()
        if not self.has_marks():
            return cells | {"value": "", "gain": ""}
        return cells | {"gain": ""} if self.is_all_listed() else cells

    def has_marks(self) -> bool:
        return any(mark for _, mark in self.marked)

    def is_all_listed(self) -> bool:
        """Whether every cost is at a BaseLoading file's price, which is not the price paid."""
        return all(it.at_listed_price == it.power != 0 for it, _ in self.marked)

    def by_month(self) -> Iterator[Row]:
        for key, own in self.grouped(_month):
            basis = " ".join(sorted({mark.basis for _, mark in own if mark}))
            yield dict(zip(_MONTH, key, strict=True)) | Total.of(own).cells() | {"basis": basis}

    def by_block(self) -> Iterator[Row]:
        for key, own in self.grouped(lambda it: (*_month(it), it.product[3])):
            yield dict(zip((*_MONTH, "block"), key, strict=True)) | Total.of(own).cells()

    def by_path(self) -> Iterator[Row]:
        for key, own in self.grouped(lambda it: (it.holder, it.month, *it.product)):
            [(position, mark)] = own
            earlier = (it.mark(position.product) for it in self._marks.history(position.month)[-2::-1])
            before = next((it for it in earlier if it != mark), None)
            yield {
                **dict(zip((*_MONTH, "source", "sink", "block"), key, strict=True)),
                "mw": mwh(position.power),
                **Total.of(own).cells(),
                "mark": decimal(mark.price, PRICE_PLACES) if mark else "",
                "basis": mark.basis if mark else "",
                "auction": " ".join(it.name for it in mark.auctions) if mark else "",
                "previous_mark": decimal(before.price, PRICE_PLACES) if before else "",
            }

    def by_auction(self) -> Iterator[Row]:
        """The same positions at the marks that stood after each auction. `change` is on those that already had one."""
        for key, own in self.grouped(_month):
            before: list[Marked] = []
            for standing in self._marks.history(key[1]):
                if key[2] != "OPT" and not standing.has_shadow_prices:
                    continue
                after = [(it, standing.mark(it.product)) for it, _ in own]
                total, moves = Total.of(after), {"change": "", "newly_priced": ""}
                if before:
                    new = Total.of(it for it, (_, was) in zip(after, before, strict=True) if not was).value
                    moves = {"change": plain(total.value - new - Total.of(before).value), "newly_priced": plain(new)}
                yield dict(zip(_MONTH, key, strict=True)) | {"auction": standing.auction.name} | total.cells() | moves
                before = after

    def grouped(self, key: Callable[[Position], _Key]) -> list[tuple[_Key, list[Marked]]]:
        groups: dict[_Key, list[Marked]] = {}
        for it in self.marked:
            groups.setdefault(key(it[0]), []).append(it)
        return [(it, groups[it]) for it in sorted(groups)]

    def share(self, counts: Callable[[Mark | None], bool]) -> str:
        """The share of the MWh, bought or sold, whose marks are of some kind. Blank if there are none."""
        part = sum(abs(it.energy) for it, mark in self.marked if counts(mark))
        return percent(part, sum(abs(it.energy) for it, _ in self.marked)) if part else ""

    def unmarked_months(self) -> list[Month]:
        """Those with unpriced positions, and no shadow prices at all."""
        months = {it.month for it, mark in self.marked if it.power and not mark}
        return sorted(it for it in months if not self._marks.has_shadow_prices(it))

    def notes(self) -> Iterator[str]:
        if unpriced := self.share(lambda it: not it):
            months = self.unmarked_months()
            lacking = (it for it, mark in self.marked if it.power and not mark and it.month not in months)
            paths = sorted({" to ".join(it.product[1:3]) for it in lacking})
            causes = [f"no shadow prices are for {a_few(months, 3)}"] * bool(months)
            why = ", and ".join(causes + [f"no auction prices both ends of {a_few(paths, 3)}"] * bool(paths))
            yield f"There is no mark for {unpriced} of the MWh: {why}. Those have a cost, and no value or gain."
        if floor := self.share(_is_floor):
            yield (
                f"Options at their floor are {floor} of the MWh. No result gives them a price, or only an older"
                " or longer award's that is lower. Most options are worth more than their floor."
            )
        if stale := self._stale_share():
            yield (
                f"Options whose clearing price is from an earlier auction than the latest shadow prices are {stale} of"
                " the MWh. That later auction's results would bring them up to date."
            )
        if mixed := self.share(lambda it: it is not None and len(it.auctions) > 1):
            yield f"For {mixed} of the MWh, the source and the sink were last priced in different auctions."
        auctions = {auction for _, mark in self.marked if mark for auction in mark.auctions}
        unplaced = [it.name for it in sorted(auctions) if it.order > MONTHLY]
        if unplaced and any(len(self._marks.history(month)) > 1 for month in {it.month for it, _ in self.marked}):
            yield f"No auction is named by {a_few(unplaced, 3)}. Such files count as the latest, in this order."
        yield from listed_price_notes(it for it, _ in self.marked)

    def _stale_share(self) -> str:
        newest = {
            month: max((it.auction.order for it in self._marks.history(month) if it.has_shadow_prices), default=0)
            for month in {it.month for it, _ in self.marked}
        }
        part = sum(
            abs(it.energy)
            for it, mark in self.marked
            if mark and mark.basis == "clearing_price" and mark.auctions[0].order < newest[it.month] <= MONTHLY
        )
        return percent(part, sum(abs(it.energy) for it, _ in self.marked)) if part else ""


def _month(position: Position) -> _Key:
    return position.holder, position.month, position.product[0]


def _is_floor(mark: Mark | None) -> bool:
    return mark is not None and mark.basis == "floor"


class View(NamedTuple):
    """One way to sum a valuation."""

    name: str
    report: Report
    make: Callable[[Valuation], Iterable[Row]]

    def rows(self, valuation: Valuation) -> list[Row]:
        columns = self.report.columns
        return [{it: row[it] for it in columns} for row in self.make(valuation)]


_FIGURES = "mwh# cost$ value$ gain$ unpriced_mwh#"
_LIMITS = "unpriced_cost$ floor_mwh# listed_mwh#"
_MEANINGS = (
    "`gain` is `value` less `cost`, without the `unpriced_cost` of what has no mark. `floor_mwh` are options at their "
    "floor. `listed_mwh` have a BaseLoading file's price as their cost"
)
VIEWS = {
    "month": View(
        "value",
        Report("Cost, value and gain by month", f"holder month hedge_type {_FIGURES} {_LIMITS} basis", notes=_MEANINGS),
        Valuation.by_month,
    ),
    "block": View(
        "value-by-block",
        Report("Cost, value and gain by block", f"holder month hedge_type block {_FIGURES} {_LIMITS}"),
        Valuation.by_block,
    ),
    "path": View(
        "value-by-path",
        Report(
            "Each position, with its mark and where that came from",
            f"holder month hedge_type source sink block mw# {_FIGURES} mark# basis auction previous_mark# listed_mwh#",
        ),
        Valuation.by_path,
    ),
    "auction": View(
        "value-by-auction",
        Report(
            "Today's positions at the marks that stood after each auction",
            f"holder month hedge_type auction {_FIGURES} change$ newly_priced$ floor_mwh#",
            notes="`value` is that of the auction before, plus `change` on what had a mark then, plus `newly_priced`",
        ),
        Valuation.by_auction,
    ),
}


async def value(books: Books) -> Answer:
    """Today's portfolio at the marks of the latest auctions."""
    if not (positions := ahead(books)):
        return Answer()
    valuation = Valuation(positions, Marks.of_books(books))
    tables = {it.name: Later(partial(it.rows, valuation)) for it in VIEWS.values()}
    tables["value-total"] = Later(lambda: [valuation.total()])
    return Answer(
        tables, list(_headlines(valuation, tables["value-by-auction"])), list(valuation.notes()), _wants(valuation)
    )


def _headlines(valuation: Valuation, moves: Iterable[Row]) -> Iterator[str]:
    total = Total.of(valuation.marked)
    if not valuation.has_marks():
        yield f"Cost {dollars(total.cost)}. No file gives a mark."
        return
    limits = {
        "has no mark": valuation.share(lambda it: not it),
        "is options at their floor": valuation.share(_is_floor),
    }
    cost = f"a cost of {dollars(total.cost - total.unpriced_cost)}"
    outcome = f"a {'loss' if total.gain < 0 else 'gain'} of {dollars(abs(total.gain))}"
    if is_all_listed := valuation.is_all_listed():
        yield f"Worth {dollars(total.value)}. The gain is not known, as BaseLoading does not have the prices paid."
    else:
        yield f"Worth {dollars(total.value)} against {cost}: {outcome}."
    caveats = [f"{share} of the MWh {what}" for what, share in limits.items() if share]
    if total.listed_energy and not is_all_listed:
        caveats.append("some cost is at BaseLoading's prices, which are not those paid")
    if caveats:
        yield f"Note that {'; '.join(caveats)}."
    last = {(it["holder"], it["month"]): it["change"] for it in moves if it["hedge_type"] == "OBL"}
    if changes := [cents(it) for it in last.values() if it]:
        yield f"The latest auctions moved the obligations by {signed(sum(changes))}."


def _wants(valuation: Valuation) -> list[Want]:
    wants = []
    if months := valuation.unmarked_months():
        wants.append(Want(f"SourceAndSinkShadowPrices for {some_months(months)}", "a mark for the CRRs that have none"))
    if floor := valuation.share(_is_floor):
        wants.append(Want("The latest auction's MarketResults", f"more than a floor for up to {floor} of the MWh"))
    if listed := sorted({it.month for it, _ in valuation.marked if it.at_listed_price}):
        wants.append(Want(f"The earlier MarketResults for {some_months(listed)}", "the prices paid"))
    return wants


VALUE = Part(
    "value",
    "What the CRRs cost, and are worth at auctions' prices",
    value,
    {it.name: it.report for it in VIEWS.values()}
    | {"value-total": Report("Cost, value and gain of the whole portfolio", f"{_FIGURES} {_LIMITS}")},
    needs=CRR_FILES,
)
