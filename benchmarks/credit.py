"""The credit service on an invented market, beside plain pandas and bare kernels. All times are CPU time.

The whole market's time is that of the turn in which every award arrives. The service then holds only hourly prices.
It covers lots to arrays, EACP, daily means, windows, portfolios, PWA, adders, positions, calls, alerts and the events.
It leaves out decoding the journal and rendering documents. No other service runs in this process.
"""

import argparse
import gc
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from datetime import date, datetime, timedelta

import polars as pl

from invented import COMPLETED, INVOICED, Invented, sized
from measuring import MAXRSS_PER_MIB, compare
from wattfall_core.calendars import hours_of
from wattfall_core.events.auctions import AwardsInvoiced, Lot, OwnershipChanged
from wattfall_core.events.base import Event, decode, encode
from wattfall_core.events.turns import TurnOpened
from wattfall_core.rulebooks import adopt
from wattfall_core.times import DAY, add_months, at, days, month_of
from wattfall_credit.service import Credit
from wattfall_runtime.environment import collect_seldom

_NOON = at(INVOICED) + timedelta(hours=12)
_REPEATS = 5  # the best of them counts


def timed(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def turn(credit: Credit, now: datetime, events: Iterable[Event]) -> float:
    """The time to apply and answer events, which are as they would be when read from a journal."""
    news = [TurnOpened(time=now), *(decode(encode(it)) for it in events)]
    return timed(lambda: (list(map(credit.apply, news)), credit.answer(news)))


def invoiced(awards: pl.DataFrame, auction_id: str, completed: date) -> Iterator[Event]:
    for (month,), own in awards.partition_by("month", as_dict=True).items():
        cycle = f"auction-{auction_id}-{month}"
        lots = tuple(
            Lot(invoice_id=f"{cycle}.{holder}", holder=holder, **it.drop("month", "holder").to_dict(as_series=False))
            for (holder,), it in own.partition_by("holder", as_dict=True).items()
        )
        terms = {"completed": completed, "long_term": True, "month": month, "hours": hours_of(month)}
        yield AwardsInvoiced(auction_id=auction_id, cycle_id=cycle, lots=lots, **terms)
        yield OwnershipChanged(counted=tuple(it.key for it in lots))


def updates(credit: Credit, market: Invented, holder: str) -> float:
    """The holder buys ten CRRs for next month, on paths that others hold in a far one."""
    offered, seconds = market.awards.tail(150), []
    for n, bought in enumerate(offered.iter_slices(10)):
        bought = bought.with_columns(holder=pl.lit(holder), month=pl.lit(add_months(month_of(INVOICED), 1)))
        seconds.append(turn(credit, _NOON, invoiced(bought, f"{holder}-{n}", INVOICED)))
    return statistics.median(seconds)


def service(market: Invented) -> tuple[dict[str, float], dict[str, tuple[float, float]]]:
    """Its times and memory, and each firm's FCEOBL and FCEOPT."""
    credit, history = Credit(), [it for it in market.priced_days if it <= INVOICED]
    turn(credit, _NOON, [adopt("invented"), *market.registered, *market.listed])
    for start in range(0, len(history), 31):
        turn(credit, _NOON, map(market.published, history[start : start + 31]))
    cold, whole = credit, []
    for _ in range(_REPEATS):
        credit = deepcopy(cold, {id(cold.prices.days): cold.prices.days})
        gc.collect()  # the copy before it
        whole.append(turn(credit, _NOON, invoiced(market.awards, "LT", COMPLETED)))
    fce = {firm: (it.fceobl / 100, it.fceopt / 100) for firm, it in credit.view.exposures.items()}
    rendering = timed(lambda: [render() for render in credit.changes.take().values()])
    by_size = market.awards["holder"].value_counts().sort("count", "holder")["holder"]
    median, largest = (updates(credit, market, by_size[it]) for it in (len(by_size) // 2, -1))
    later = days(INVOICED + DAY, INVOICED + 7 * DAY)
    day = statistics.median(turn(credit, at(it), [market.published(it)]) for it in later)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MAXRSS_PER_MIB
    times = {"whole": min(whole), "median": median, "largest": largest, "day": day}
    return times | {"rendering": rendering, "peak": peak}, fce


def baselines(market: Invented, fce: dict[str, tuple[float, float]], sample: int) -> dict[str, float]:
    """Pandas is timed on firms of all sizes, and that time is scaled by positions. Its windows are counted once."""
    import pandas as pd  # only now, so that it adds nothing to the service's memory

    import credit_baselines as plain

    awards = pd.DataFrame(market.awards.to_dict(as_series=False))
    awards["firm"] = awards["holder"].map({it.participant_id: it.counter_party for it in market.registered})
    prices, start = plain.price_table(market, INVOICED), time.process_time()
    windows = plain.pandas_windows(prices, {it.point: it.proxy for it in market.listed if it.proxy}, INVOICED)
    eacp, shared = plain.clearing_prices(awards), time.process_time() - start
    sizes = awards["firm"].value_counts().sort_index().sort_values(kind="stable")
    step = max(1, len(sizes) // sample)
    sizes, start = sizes.iloc[step // 2 :: step], time.process_time()
    slow = {it: plain.pandas_fce(awards[awards["firm"] == it], windows, eacp, INVOICED) for it in sizes.index}
    seconds = shared + (time.process_time() - start) * len(awards) / sizes.sum()
    apart = max(abs(theirs - ours) for firm in slow for theirs, ours in zip(slow[firm], fce[firm], strict=True))
    run = plain.kernels(awards, windows, INVOICED)
    kernels = min(timed(run) for _ in range(_REPEATS))
    return {"pandas": seconds, "firms": len(sizes), "apart": apart, "kernels": kernels}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=20, metavar="N", help="firms that pandas is timed on")
    market, arguments = sized(parser)
    collect_seldom()
    ours, fce = service(market)
    theirs, whole = baselines(market, fce, max(1, arguments.sample)), ours["whole"]
    print(market)
    compare("Credit in plain pandas, over the whole market's", theirs["pandas"], whole, "s", at_least=50)
    compare("The whole market's credit, over bare kernels", whole, theirs["kernels"], "s", at_most=3)
    for firm in ("median", "largest"):
        compare(f"The whole market's credit, over an award to the {firm} firm", whole, ours[firm], "s", at_least=100)
    compare("The whole market's credit, over a new day and its prices", whole, ours["day"], "s")
    print(f"Rendering every document: {ours['rendering']:.2f} s")
    print(f"Peak memory: {ours['peak']:.0f} MiB, the generator's included")
    print(f"On {theirs['firms']} firms, pandas differs by at most {theirs['apart']:.4f} dollars")
    if theirs["apart"] > 0.01:
        sys.exit("pandas and the service disagree")


if __name__ == "__main__":
    main()
