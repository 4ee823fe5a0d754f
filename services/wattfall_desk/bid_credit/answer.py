"""Screens a firm's portfolios as the market would, and gives the result bid by bid and in all."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from wattfall_core.bids import Bids, hours_in_term, joined, only
from wattfall_core.declaration import Report
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.bidding import PortfolioSubmitted
from wattfall_core.money import POWER_PLACES, PRICE_PLACES, Cents, Price, dollars, plain, trimmed
from wattfall_core.problems import BadInput
from wattfall_core.times import Month
from wattfall_core.wording import a_few, counted
from wattfall_credit.bidding.fitting import Rescreening
from wattfall_credit.bidding.screening import PathPrices, floors, screen
from wattfall_credit.incremental.published import PublishedAdders
from wattfall_desk.bid_credit.prices import Basis, priced
from wattfall_desk.part import Answer, Want

_MOST_SAVINGS = 1_000  # each takes a screening of its own
TABLES = {
    "bid-credit": Report(
        "Each bid's part in the screening exposure, the costliest first",
        "holder portfolio bid_id type hedge_type source sink block first_month last_month mw# price# mwh# adder# basis "
        "credit$ saving$ drop",
        notes="`credit` adds up to the screening exposure. `saving` is what dropping that bid alone saves, for the "
        f"{_MOST_SAVINGS:,} costliest. `adder` is min(0, adder, EACP), averaged over the bid's hours",
    ),
    "bid-credit-total": Report(
        "The screening exposure of all the bids, and the credit that they will lock",
        "bids# mwh# screening$ certainty unlisted_bids# unlisted_mwh# limit$ lock$ dropped_bids# dropped_mwh# "
        "screening_after$",
        notes="`certainty` is `published`, `estimate` or `lower bound`",
    ),
}
_DOUBTS: dict[Basis, str] = {
    "partly_published": "ERCOT's files lack the adder or the EACP of a month for {}. Another month's adder stands in, "
    "and a missing EACP is left out",
    "estimated": "The adders are worked out from the folder's prices for {}",
    "assumed": "The assumed adder is taken for {}",
    "unlisted": "No adder is listed for {}. Their credit lacks it, and is too low if it is below zero",
}


class Drafts(NamedTuple):
    """Bids that are screened together, with the portfolio and the row of each."""

    bids: Bids
    portfolios: list[str]
    sources: list[Source]

    @classmethod
    def of(cls, inputs: Iterable[Input]) -> "Drafts":
        """The bids of the last version of each portfolio."""
        sent = [it for it in inputs if isinstance(it, PortfolioSubmitted)]
        in_order = sorted(sent, key=lambda it: it.submitted.timestamp() if it.submitted else 0)
        latest = list({it.portfolio_id: it for it in in_order}.values())
        lines = [(it, line) for it in latest for line in range(len(it.bids.power))]
        names, sources = [it.name for it, _ in lines], [it.places.source(line) for it, line in lines]
        return cls(joined([it.bids for it in latest]), names, sources)

    def after(self, month: Month) -> "Drafts":
        """Those of the bids whose term starts after a month."""
        kept = [line for line, first in enumerate(self.bids.first_month) if first > month]
        return Drafts(only(self.bids, kept), [self.portfolios[it] for it in kept], [self.sources[it] for it in kept])


def bid_credit(
    drafts: Drafts,
    published: PublishedAdders,
    limit: Cents | None = None,
    assumed: Price | None = None,
    strict: bool = False,
    estimates: PathPrices = PathPrices(),  # noqa: B008
) -> Answer:
    """What the bids will lock, and which to drop to fit a limit. With `strict`, an unlisted path raises BadInput."""
    bids = _admissible(drafts.bids)
    prices, bases = priced(bids, published, estimates, assumed)
    unlisted = [line for line, it in enumerate(bases) if it == "unlisted"]
    if strict and unlisted:
        cause = "{} has no published adder; add a file that lists it, or assume one"
        raise BadInput(
            drafts.sources[it].problem(cause.format(_path(bids, it)), None, "unknown_name") for it in unlisted
        )
    total, parts = screen(bids, prices)
    ranked = sorted(range(len(parts)), key=lambda it: -parts[it])
    savings, dropped = dict[int, Cents](), set[int]()
    if ranked:
        again = Rescreening(bids, prices)
        savings = again.savings(ranked[:_MOST_SAVINGS])
        dropped = set(again.to_drop(limit) if limit is not None and total > limit else ())
    after = screen(only(bids, sorted(set(ranked) - dropped)), prices).total if dropped else total

    terms = map(hours_in_term, bids.time_of_use, bids.first_month, bids.last_month)
    energy, adders = [abs(power) * hours for power, hours in zip(bids.power, terms, strict=True)], floors(bids, prices)
    rows = [
        _described(drafts, it)
        | {
            "mwh": trimmed(energy[it], POWER_PLACES),
            "adder": "" if bases[it] in ("bid_price", "unlisted") else trimmed(adders[it], PRICE_PLACES),
            "basis": bases[it],
            "credit": plain(parts[it]),
            "saving": plain(savings[it]) if it in savings else "",
            "drop": "" if limit is None else "yes" if it in dropped else "no",
        }
        for it in ranked
    ]

    def mwh(lines: Iterable[int]) -> str:
        return trimmed(sum(energy[it] for it in lines), POWER_PLACES)

    is_estimate = not _DOUBTS.keys().isdisjoint(bases)
    whole = dict.fromkeys(TABLES["bid-credit-total"].columns, "") | {
        "bids": str(len(parts)),
        "mwh": mwh(ranked),
        "screening": plain(total),
        "certainty": "lower bound" if unlisted else "estimate" if is_estimate else "published",
        "unlisted_bids": str(len(unlisted)),
        "unlisted_mwh": mwh(unlisted),
        "lock": plain(total if limit is None else min(total, limit)),
    }
    about = "at least " if unlisted else "about " if is_estimate else ""
    lacking = f", with no adder for {len(unlisted):,} of them" if unlisted else ""
    headlines = [f"Screening exposure of {counted(len(parts), 'bid')}: {about}{dollars(total)}{lacking}."]
    if limit is not None:
        whole |= {"limit": plain(limit), "screening_after": plain(after)}
        whole |= {"dropped_bids": str(len(dropped)), "dropped_mwh": mwh(dropped)}
        given_up = sum(energy[it] for it in dropped) / (sum(energy) or 1)
        headlines.append(_fit_in_words(limit, len(dropped), given_up, f"{about}{dollars(after)}", bool(unlisted)))
    wants = [Want("PathSpecificAdders for the bids' paths and months", "the credit that ERCOT will lock")]
    tables = {"bid-credit": rows, "bid-credit-total": [whole]}
    return Answer(tables, headlines, list(_notes(drafts, bases, energy)), wants * is_estimate)


def _admissible(bids: Bids) -> Bids:
    """No auction takes a bid to buy an option below zero, so such a bid takes no credit."""
    columns = zip(bids.hedge, bids.power, bids.price, strict=True)
    prices = tuple(0 if hedge != "OBL" and power > 0 > price else price for hedge, power, price in columns)
    return bids.model_copy(update={"price": prices})


def _fit_in_words(limit: Cents, dropped: int, given_up: float, after: str, is_too_low: bool) -> str:
    unless = ", unless the missing adders take it over" if is_too_low else ""
    if not dropped:
        return f"That fits the limit of {dollars(limit)}{unless}."
    return (
        f"The limit of {dollars(limit)} would be locked, and may cut awards. Without {counted(dropped, 'bid')}, "
        f"{given_up:.1%} of the MWh, the rest take {after} and fit{unless}."
    )


def _described(drafts: Drafts, line: int) -> dict[str, str]:
    bids = drafts.bids
    return {
        "holder": bids.holder[line],
        "portfolio": drafts.portfolios[line],
        "bid_id": bids.bid_id[line],
        "type": "BUY" if bids.power[line] > 0 else "SELL",
        "hedge_type": bids.hedge[line],
        "source": bids.source[line],
        "sink": bids.sink[line],
        "block": bids.time_of_use[line],
        "first_month": bids.first_month[line],
        "last_month": bids.last_month[line],
        "mw": trimmed(abs(bids.power[line]), POWER_PLACES),
        "price": trimmed(bids.price[line], PRICE_PLACES),
    }


def _path(bids: Bids, line: int) -> str:
    return f"{bids.source[line]} → {bids.sink[line]} ({bids.time_of_use[line]})"


def _notes(drafts: Drafts, bases: Sequence[Basis], energy: Sequence[int]) -> Iterator[str]:
    bids = drafts.bids
    for basis, doubt in reversed(_DOUBTS.items()):
        if lines := [line for line, it in enumerate(bases) if it == basis]:
            paths = Counter[str]()
            for it in lines:
                paths[_path(bids, it)] += energy[it]
            which = f"{counted(len(lines), 'bid')}, of {paths.total() / 10**POWER_PLACES:,.0f} MWh"
            yield f"{doubt.format(which)}: {a_few([it for it, _ in paths.most_common()], 3)}."
    columns = zip(drafts.sources, bids.price, _admissible(bids).price, strict=True)
    if wrong := [str(source) for source, price, taken in columns if price != taken]:
        yield f"No auction takes a bid for an option below zero. These count for nothing: {a_few(wrong, 3)}."
    if len(holders := sorted(set(bids.holder))) > 1:
        yield f"The bids of {a_few(holders)} are screened together, as one firm's."
