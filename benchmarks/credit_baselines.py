"""What the credit service is measured against: FCE in plain pandas, and its two kernels with nothing around them."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from invented import Invented
from wattfall_core.calendars import BLOCKS, hours_between, hours_of, peak_block
from wattfall_core.times import DAY, add_months, first_day, last_day, month_of, months_later

Windows = dict[str, pd.DataFrame]  # for each block, days by points
_LENGTHS = {"PeakWD": 18, "PeakWE": 8, "Off-peak": 28}


def price_table(market: Invented, today: date) -> pd.DataFrame:
    """Hours by points."""
    frames = {}
    for day in (it for it in market.priced_days if it <= today):
        points, cents = market.cents(day)
        frames[pd.Timestamp(day)] = pd.DataFrame(cents.T / 100, range(1, cents.shape[1] + 1), points)
    return pd.concat(frames, names=["day", "hour"]).reindex(columns=[it.point for it in market.listed])


def pandas_windows(prices: pd.DataFrame, proxies: dict[str, str], today: date) -> Windows:
    prices = prices.fillna({point: prices[proxy] for point, proxy in proxies.items()})
    day, hour = (prices.index.get_level_values(it) for it in ("day", "hour"))
    block = np.where(
        (hour >= 7) & (hour <= 22), day.map({it: peak_block(it.date()) for it in day.unique()}), "Off-peak"
    )
    means = prices.groupby([block, day]).mean()
    look_back = pd.date_range(months_later(today, -36) + DAY, today)
    windows = {it: means.loc[it].rolling(n).mean().reindex(look_back, method="ffill") for it, n in _LENGTHS.items()}
    is_full = sum(windows.values()).notna()
    return {block: it.where(is_full) for block, it in windows.items()}


def clearing_prices(awards: pd.DataFrame) -> dict[tuple[str, ...], float]:
    obligations = awards[awards["hedge"] == "OBL"]
    return (obligations.groupby(["month", "source", "sink", "block"])["price"].min() / 10**6).to_dict()


def pandas_fce(awards: pd.DataFrame, windows: Windows, eacp: dict, today: date) -> tuple[float, float]:
    """One firm's FCEOBL and FCEOPT, as the rules read: a series for each position."""
    fceobl = fceopt = 0.0
    positions = awards.groupby(["month", "hedge", "source", "sink", "block"], as_index=False)["power"].sum()
    for (month, hedge), held in positions.groupby(["month", "hedge"]):
        if hedge == "OPT" and month > add_months(month_of(today), 1):
            continue
        hours = hours_of(month) if hedge == "OBL" else hours_between(max(today, first_day(month)), last_day(month))
        worth, at_auction = pd.Series(0.0, windows["Off-peak"].index), 0.0
        for it in held.itertuples():
            mwh, series = it.power / 1000 * hours[it.block], windows[it.block][it.sink] - windows[it.block][it.source]
            if hedge == "OBL":
                worth += mwh * series.fillna(0)
                at_auction += mwh * eacp[month, it.source, it.sink, it.block]
            else:
                fceopt -= mwh * max(0, series.quantile(0.01))
        fceobl -= min(0, worth.min(), at_auction)
    return fceobl, fceopt


def kernels(awards: pd.DataFrame, windows: Windows, today: date) -> Callable[[], object]:
    """Makes ready the windows, the netted weights and the distinct option paths, and gives the work that is left."""
    matrix = np.ascontiguousarray(np.nan_to_num(np.vstack([windows[it].to_numpy().T for it in BLOCKS])))
    points = windows["Off-peak"].columns
    offset = pd.Index(BLOCKS).get_indexer(awards["block"]) * len(points)
    awards = awards.assign(**{end: offset + points.get_indexer(awards[end]) for end in ("source", "sink")})
    held = awards[awards["hedge"] == "OBL"]
    owner, power = held.groupby(["firm", "month"]).ngroup().to_numpy(), held["power"].to_numpy(float)
    ends = np.concatenate([held["sink"], held["source"]])
    net = csr_array((np.concatenate([power, -power]), (np.tile(owner, 2), ends)), (owner.max() + 1, len(matrix)))
    pieces = [net[start : start + 256] for start in range(0, net.shape[0], 256)]
    near = awards[(awards["hedge"] == "OPT") & (awards["month"] <= add_months(month_of(today), 1))]
    source, sink = np.unique(near[["source", "sink"]].to_numpy(), axis=0).T
    rank = (matrix.shape[1] - 1) // 100 + 1

    def run() -> object:
        lows = []
        for start in range(0, len(source), 64):
            series = matrix[sink[start : start + 64]]
            series -= matrix[source[start : start + 64]]
            series.partition(rank, axis=1)
            lows.append(series[:, : rank + 1].copy())
        return [(it @ matrix).min(axis=1) for it in pieces], lows

    return run
