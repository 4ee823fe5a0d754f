"""How many real holders get an FCE from ERCOT's public files, on what basis, and how good the stand-ins are.

It gives the credit service every holder of June 2025 as a firm of its own. Only hubs and zones have
public workbooks of prices, so the exact FCE is known just for the paths between them.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, time
from pathlib import Path

import numpy as np

from wattfall_auctions.inputs.crrs import HOLDINGS
from wattfall_core.calendars import BLOCKS
from wattfall_core.events.auctions import Lot, LotsRecorded, OwnershipChanged
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.crrs import HoldingsListed
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.turns import TurnOpened
from wattfall_core.rulebooks import adopt
from wattfall_core.times import at
from wattfall_credit.events import AddersPublished, CreditProfiled
from wattfall_credit.incremental.bases import mwh_by_basis, percent, shares_of
from wattfall_credit.incremental.paths import unpacked
from wattfall_credit.incremental.published import PublishedAdders
from wattfall_credit.inputs.prices import ALL_PRICES
from wattfall_credit.inputs.published import LOAD_ZONES, PATH_ADDERS
from wattfall_credit.service import Credit
from wattfall_credit.stand_ins import BASES
from wattfall_tables.findings import Findings
from wattfall_tables.reading import read_tables
from wattfall_tables.table import Table

MONTH, DAY = "2025-06", date(2025, 5, 7)  # the day of the adders, so that both ways look back over the same prices
SOURCE = Source(file="benchmark")
COLUMNS = "crr_id", "hedge", "source", "sink", "block", "power", "price"


def credit_of(listed: HoldingsListed, lines: Iterable[int], inputs: Sequence[Event]) -> Credit:
    """The credit service, after a turn with those lines of the holdings and those inputs."""
    own, held = defaultdict(list), listed.held
    for line in lines:
        own[held.holder[line]].append(line)
    lots = [
        Lot(lot_id=holder, holder=holder, **{name: tuple(getattr(held, name)[n] for n in its) for name in COLUMNS})
        for holder, its in own.items()
    ]
    news = [
        TurnOpened(time=at(DAY, time(9))),
        adopt("benchmark", "ercot-2026"),
        *(
            ParticipantRegistered(source=SOURCE, participant_id=it, name=it, role="crrah", counter_party=it)
            for it in own
        ),
        *(CreditProfiled(source=SOURCE, counter_party=it, represents="neither", commenced=DAY) for it in own),
        *inputs,
        LotsRecorded(month=MONTH, lots=tuple(lots), clearing_prices=True),
        OwnershipChanged(counted=tuple(it.key for it in lots)),
    ]
    credit = Credit()
    for event in news:
        credit.apply(event)
    credit.answer(news)
    return credit


def coverage(title: str, credit: Credit) -> None:
    shares = {firm: shares_of(credit.fce, firm) for firm in credit.fce.portfolios.firms}
    each = [mwh_by_basis(it) for it in shares.values()]
    unpriced = np.array([it["unpriced"] / sum(it.values()) for it in each])
    lacking = sum(any(it.hedge == "OBL" and it.basis == "unpriced" for it in own) for own in shares.values())
    print(
        f"{title}: of {len(each)} holders, {(unpriced < 1).sum()} have some MWh priced, {(unpriced <= 0.05).sum()} "
        f"have 95% and {(unpriced == 0).sum()} all; {lacking} have an unpriced obligation"
    )
    for hedges in (["OBL"], ["OPT"], ["OBL", "OPT"]):
        mwh = mwh_by_basis([it for own in shares.values() for it in own if it.hedge in hedges])
        total = sum(mwh.values())
        parts = ", ".join(f"{it} {percent(mwh[it], total)}%" for it in BASES)
        print(f"  {' and '.join(hedges)}, {total:,.0f} MWh: {parts}")
    print(f"  FCEOBL in all ${sum(credit.fce.of(it)[0] for it in shares) / 100:,.0f}")


def estimate_against_exact(listed: HoldingsListed, prices: list[Event], adders: list[Event]) -> None:
    """Each holder's obligations between hubs and zones that have a published adder, valued both ways."""
    held, priced = listed.held, {point for it in prices if isinstance(it, PricesPublished) for point in it.prices}
    paths = list(zip(held.source, held.sink, held.block, strict=True))
    published = PublishedAdders.of_inputs(adders).look_up(paths, MONTH)
    lines = [n for n, it in enumerate(paths) if held.hedge[n] == "OBL" and priced >= set(it[:2]) and published[n]]
    exact, estimate = (credit_of(listed, lines, inputs).fce for inputs in ([*prices, *adders], adders))
    figures = np.array(
        [(exact.of(it.firm)[0], estimate.of(it.firm)[0], len(it.obligations)) for it in exact.portfolios]
    )
    print(
        f"Estimated over exact FCEOBL, on hubs and zones: {len(figures)} holders, {(figures[:, 0] == 0).sum()} at zero"
    )
    figures = figures[figures[:, 0] > 0]
    for least, most in ((1, 3), (4, 9), (10, 999), (1, 999)):
        own = figures[(figures[:, 2] >= least) & (figures[:, 2] <= most)]
        ratios = own[:, 1] / own[:, 0]
        spread = ", ".join(f"{it:.2f}" for it in np.percentile(ratios, [0, 10, 50, 90, 100]))
        print(
            f"  {least} to {own[:, 2].max()} positions, {len(own)} holders: least, 10%, median, 90% and most {spread}; "
            f"{(ratios < 1).sum()} too low; in sum {own[:, 1].sum() / own[:, 0].sum():.2f}"
        )


def against_published(title: str, ours: np.ndarray, theirs: np.ndarray) -> None:
    gap = np.abs(ours - theirs)
    print(
        f"{title}, {len(gap):,} paths: median {np.median(ours):.2f} against {np.median(theirs):.2f}, "
        f"median gap {np.median(gap):.2f}, 90% within {np.percentile(gap, 90):.2f}, {(gap <= 1).mean():.0%} within 1, "
        f"{(ours > theirs).mean():.0%} too high, {(ours == 0).mean():.0%} zero; "
        f"losses sum to {np.minimum(ours, 0).sum() / np.minimum(theirs, 0).sum():.2f} of the published"
    )


def stand_ins_against_published(by_proxy: Credit, adders: list[Event], earlier: list[Event]) -> None:
    """The adders of June's file, beside those that a proxy, another month's file and the reverse path would give."""
    [june] = (it for it in adders if isinstance(it, AddersPublished))
    blocks = np.array(BLOCKS)[list(june.blocks)].tolist()
    paths = [(june.points[a], june.points[b], it) for a, b, it in zip(june.sources, june.sinks, blocks, strict=True)]
    theirs, fce = np.array(june.adders) / 1e6, by_proxy.fce
    fce.points.add(june.points)
    fce.history.refresh()
    keys = fce.points.obligation_keys(paths)
    source, sink, _ = unpacked(keys)
    ends = np.maximum(*fce.history.point_bases()[[source, sink]])
    for basis in ("prices", "proxy"):
        rests = ends == BASES.index(basis)
        against_published(f"Adders from {basis}", fce.obligation_adders(keys)[rests], theirs[rests])
    reverse = [(sink, source, block) for source, sink, block in paths]
    for title, inputs, asked in (("April's adders", earlier, paths), ("The reverse path's adders", adders, reverse)):
        found = PublishedAdders.of_inputs(inputs).look_up(asked, MONTH)
        ours = np.array([it and it.adder for it in found], float) / 1e6
        against_published(title, ours[~np.isnan(ours)], theirs[~np.isnan(ours)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data",
        type=Path,
        help="ERCOT's public files: Settlement_Points, holdings/, prices/, desk/ with June's adders, "
        "and path-adders/ with April's",
    )
    data, findings = parser.parse_args().data, Findings()

    def read(tables: Sequence[Table], *patterns: str) -> list[Event]:
        inputs = read_tables(tables, [it for pattern in patterns for it in sorted(data.glob(pattern))], findings)
        findings.raise_any()
        return [it for it in inputs if not isinstance(it, PricesPublished) or it.day <= DAY]

    [listed] = read([HOLDINGS], "holdings/*JUN_2025.csv")
    assert isinstance(listed, HoldingsListed)
    prices, zones = read(ALL_PRICES, "prices/*202[2-5]*.xlsx"), read([LOAD_ZONES], "Settlement_Points_*.csv")
    adders, earlier = read([PATH_ADDERS], "desk/JUN2025*.CSV"), read([PATH_ADDERS], "path-adders/APR2025*.CSV")
    every = range(len(listed.held.crr_id))
    coverage("Prices of hubs and zones", credit_of(listed, every, prices))
    coverage("With Settlement_Points", by_proxy := credit_of(listed, every, [*zones, *prices]))
    coverage("With June's adders too", credit_of(listed, every, [*zones, *prices, *adders]))
    estimate_against_exact(listed, prices, adders)
    stand_ins_against_published(by_proxy, adders, earlier)


if __name__ == "__main__":
    main()
