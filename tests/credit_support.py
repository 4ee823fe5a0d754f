"""What the tests of credit share. May 2025 has 160 PeakWE hours and 248 Off-peak ones, and June 144 and 240."""

from datetime import date, time

from support import Market, pays_on_time
from wattfall_core.events.auctions import Lot
from wattfall_core.events.turns import TurnOpened
from wattfall_core.times import at

SHORT_WINDOWS = "[parameters]\npeak_weekday_window_days = 2\npeak_weekend_window_days = 1\noff_peak_window_days = 2\n"
MAY = "2025-05-01 2025-05-31"
EXCLUSION = "source sink first_day last_day approved resolution\n"
STORM = date(2025, 4, 12)


def exposure(market, columns, firm="ALDER"):
    [line] = market.lines("exposure", columns, counter_party=firm)
    return line


def holder_of(tmp_path, awards, settings=SHORT_WINDOWS, **tables):
    """A market whose long-term auction is invoiced on 18 April 2025."""
    return Market(tmp_path, pays_on_time() + settings, {"LT long_term 2025-04-17": awards}, **tables)


def lot(holder, name, source, sink, price, hedge=("OBL",), block=("PeakWE",), power=(1000,), crr_id=("1",)):
    lines = {"source": source, "sink": sink, "price": price, "hedge": hedge, "block": block, "power": power}
    return Lot(lot_id=f"{name} {holder}", holder=holder, crr_id=crr_id, **lines)


def answer(credit, day, events):
    """Give the credit service a turn, with no journal and no other service."""
    news = [TurnOpened(time=at(day, time(9))), *events]
    for event in news:
        credit.apply(event)
    return credit.answer(news)
