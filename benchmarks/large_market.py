"""An invented market of 1,500 participants in 400 firms, in which one firm short-pays every day-ahead invoice.

It wires the money the next morning, before the cut-off, so each short-pay meets the same books and can be a sample.
"""

import csv
import random
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from wattfall_core.calendars import Calendar
from wattfall_core.money import allocate, plain
from wattfall_core.times import DAY, days

FIRMS, QSES, HOLDERS = 400, 1100, 400
DEBTOR = "F000"
ZONES = ("NORTH", "SOUTH", "WEST", "HOUSTON")
_START = date(2025, 2, 3)
_CALENDAR = Calendar()


def write(folder: Path, short_pays: int, short_cents: int) -> list[date]:
    """Gives the due dates of the short-pays."""
    rng = random.Random(1)
    qses, holders = [f"Q{n:04d}" for n in range(QSES)], [f"H{n:03d}" for n in range(HOLDERS)]
    buyers, sellers = qses[: QSES // 2], qses[QSES // 2 :]
    folder.mkdir(parents=True)
    (folder / "market.toml").write_text('name = "large"\n[scenario]\npay_on_time = true\n')

    def table(name: str, header: str, rows: Iterable[Sequence[object]]) -> None:
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header.split(), *rows])

    people = [(it, it, "qse" if it[0] == "Q" else "crrah", f"F{int(it[1:]) % FIRMS:03d}") for it in qses + holders]
    table("participants", "participant_id name role counter_party", people)
    table("security", "date counter_party form amount", ((_START, f"F{n:03d}", "cash", 10**6) for n in range(FIRMS)))
    table("points", "point zone", ((f"LZ_{zone}", zone) for zone in ZONES))
    table(
        "load",
        "interval_start participant_id zone mwh",
        (("2025-01-15T17:00", it, ZONES[n % 4], rng.randint(1, 90_000) / 1000) for n, it in enumerate(buyers)),
    )
    activity = (
        [(it, "URTAML") for it in buyers] + [(it, "URTMG") for it in sellers] + [(it, "UDAOPT") for it in holders]
    )
    table(
        "activity", "month participant_id determinant mwh", (("2025-01", *it, rng.randint(1, 10**5)) for it in activity)
    )
    table("auctions", "auction_id kind completed results", [("LT", "long_term", _START, "awards.csv")])
    awards = (
        (5 * n + leg, it, rng.choice(("OBL", "OPT")), "BUY", *(f"LZ_{rng.choice(ZONES)}" for _ in "ab"),
         "2025-03-01", "2027-02-28", "PeakWD", rng.randint(1, 50) / 10, rng.randint(50, 200) / 100)
        for n, it in enumerate(holders) for leg in range(5)
    )  # fmt: skip
    columns = "CRR_ID AccountHolder HedgeType BidType Source Sink StartDate EndDate TimeOfUse MW ShadowPricePerMWH"
    table("awards", columns, awards)

    due_dates: dict[date, date] = {}
    for day in filter(_CALENDAR.is_joint_day, days(_START, _START + 3 * short_pays * DAY + 10 * DAY)):
        if len(due_dates) < short_pays:
            due_dates.setdefault(_CALENDAR.bank_days_after(day, 3), day)
    invoices, receipts = [], []
    for due, day in due_dates.items():
        debits = {it: rng.randint(10**5, 10**7) for it in buyers} | {buyers[0]: short_cents}
        credits = allocate(-sum(debits.values()), {it: rng.randint(1, 1000) for it in sellers})
        invoices += [(f"D-{day}-{it}", "dam", day, it, plain(amount)) for it, amount in (debits | credits).items()]
        wired = f"{_CALENDAR.next_joint_day(due)}T10:00"
        receipts.append((f"W-{day}", wired, buyers[0], f"D-{day}-{buyers[0]}", plain(short_cents)))
    table("invoices", "invoice_id kind invoice_date participant_id amount", invoices)
    table("receipts", "receipt_id time participant_id invoice_id amount", receipts)
    table(
        "prices",
        "DeliveryDate HourEnding SettlementPoint SettlementPointPrice",
        (
            (day, hour, f"LZ_{zone}", rng.randint(1500, 4500) / 100)
            for day in days(date(2024, 12, 1), _START)
            for hour in range(1, 25)
            for zone in ZONES
        ),
    )
    return list(due_dates)
