"""Four invented firms, whose days are written out here without the product's calendar, terms or outlook.

A firm's folder can be written as it stands on any day. `expected_days` has the prices and volumes that then happen.
"""

import csv
from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import Decimal
from random import Random

DAY = timedelta(days=1)
FIRST, TODAY, LAST = date(2026, 7, 20), date(2026, 8, 28), date(2026, 10, 12)
LABOR_DAY, COLUMBUS_DAY = date(2026, 9, 7), date(2026, 10, 12)  # on the second, only the banks are closed
LETTER_ENDS = date(2026, 9, 25)
DEAR = [date(2026, 9, it) for it in (3, 4, 5, 6)]
POINTS = ("HB_NORTH", "HB_WEST", "LZ_SOUTH")
CRRS = {  # hedge type, source, sink, block and MW
    "2026-08": [("OBL", "HB_WEST", "HB_NORTH", "PeakWD", 40), ("OPT", "HB_NORTH", "LZ_SOUTH", "Off-peak", 15)],
    "2026-09": [
        ("OBL", "HB_WEST", "HB_NORTH", "PeakWD", 90),
        ("OBL", "HB_WEST", "LZ_SOUTH", "PeakWE", 70),
        ("OBL", "LZ_SOUTH", "HB_NORTH", "Off-peak", 25),
        ("OPT", "HB_NORTH", "LZ_SOUTH", "PeakWD", 10),
    ],
    "2026-10": [("OBL", "HB_WEST", "HB_NORTH", "PeakWD", 20), ("OPT", "HB_NORTH", "LZ_SOUTH", "PeakWE", 30)],
}
FIRMS = {  # what it represents, its typical MWh, and its cash and letter of credit
    "retailer": ("load", {"load": 2000, "dam_bid": 1500, "net_purchase": 200}, 1_500_000, 1_500_000),
    "generator": (
        "generation",
        {"generation": 3000, "dam_offer": 2000, "net_sale": 900, "dam_ancillary": 50},
        250_000,
        150_000,
    ),
    "trader": ("neither", {"dam_bid": 900, "dam_offer": 700, "dam_ptp": 300, "net_sale": 100}, 300_000, 100_000),
    "holder": ("neither", {}, 600_000, 400_000),
}


def span(first, last):
    return [first + it * DAY for it in range((last - first).days + 1)]


def is_business_day(day):
    return day.weekday() < 5 and day != LABOR_DAY


def is_bank_day(day):
    return is_business_day(day) and day != COLUMBUS_DAY


def after(day, count, is_open):
    return [it for it in span(day + DAY, day + 14 * DAY) if is_open(it)][count - 1]


def stated_on(day, market, run="initial"):
    if market == "dam":
        return after(day, 2, is_business_day)
    if run == "final":
        return after(day + 54 * DAY, 1, is_business_day)
    return max(after(day + 4 * DAY, 1, is_business_day), after(day, 3, is_business_day))


def write(folder, name, header, rows):
    folder.mkdir(exist_ok=True)
    with (folder / f"{name}.csv").open("w", newline="") as file:
        csv.writer(file).writerows([header.split(), *rows])


class Firm:
    """`ELM`, with one participant `ELM_1`."""

    def __init__(self, kind):
        self.kind, self._dice = kind, Random(kind)
        self.amounts, self.volumes, self.factors, self.hourly, self.expected = {}, [], [], [], defaultdict(dict)
        for day in span(FIRST, LAST + DAY):
            (self._crr_day if kind == "holder" else self._energy_day)(day)
        if kind == "generator":
            for day in span(date(2026, 6, 10), date(2026, 8, 20)):
                final = self.amounts[day, "rtm", "final"] = self._between(-300, 500)
                if stated_on(day, "rtm", "final") > TODAY:
                    self.expected[day, ""]["final_amount"] = final

    def _between(self, low, high):
        return Decimal(self._dice.randint(low * 100, high * 100)) / 100

    def _energy_day(self, day):
        dam, real_time = (
            self._between(25, 45) * (6 if day in DEAR else 1),
            self._between(15, 60) * (9 if day in DEAR else 1),
        )
        mwh = Counter(
            {item: self._dice.randint(it * 8 // 10, it * 12 // 10) for item, it in FIRMS[self.kind][1].items()}
        )
        bought_ahead = mwh["dam_bid"] + mwh["dam_ptp"] - mwh["dam_offer"] - mwh["dam_ancillary"]
        used = mwh["load"] + mwh["net_sale"] - mwh["generation"] - mwh["net_purchase"]
        self.amounts[day, "dam", "initial"] = bought_ahead * dam
        self.amounts[day, "rtm", "initial"] = (used - bought_ahead) * real_time
        self.volumes += [
            (day, "ELM", item, it, dam - real_time if "dam" in item else real_time) for item, it in mwh.items()
        ]
        row = {"dam_price": dam, "rt_price": real_time, **{f"{item}_mwh": it for item, it in mwh.items()}}
        if is_business_day(day):
            row |= {"rfaf": self._between(1, 2), "dfaf": self._between(1, 2)}
            self.factors.append((day, row["rfaf"], row["dfaf"]))
        if stated_on(day, "rtm") > TODAY:
            self.expected[day, ""] |= row

    def _crr_day(self, day):
        peak = {it: self._between(25, 45) + (400 if day in DEAR and it == "HB_WEST" else 0) for it in POINTS}
        off_peak = {it: self._between(15, 25) for it in POINTS}
        earned = 0
        for hour in range(1, 25):
            block = "Off-peak" if not 7 <= hour <= 22 else "PeakWD" if is_business_day(day) else "PeakWE"
            prices = off_peak if block == "Off-peak" else peak
            self.hourly += [(day, f"{hour:02}:00", point, it) for point, it in prices.items()]
            for hedge, source, sink, _, mw in (it for it in CRRS.get(f"{day:%Y-%m}", ()) if it[3] == block):
                spread = prices[sink] - prices[source]
                earned += mw * (max(0, spread) if hedge == "OPT" else spread)
        self.amounts[day, "dam", "initial"] = -earned
        for point in POINTS if day > TODAY else ():
            self.expected[day, point] |= {"dam_price": peak[point], "off_peak_price": off_peak[point]}

    def write(self, folder, today):
        """The folder as the firm would have it at the end of a day."""
        represents, _, cash, letter = FIRMS[self.kind]
        role = "crrah" if self.kind == "holder" else "qse"
        write(folder, "participants", "participant_id name role counter_party", [("ELM_1", "Elm", role, "ELM")])
        write(folder, "credit_profiles", "counter_party represents commenced", [("ELM", represents, "2024-01-02")])
        posted = [(FIRST, "ELM", "cash", cash, ""), (FIRST, "ELM", "letter_of_credit", letter, LETTER_ENDS)]
        write(folder, "security", "date counter_party form amount expires", posted)
        statements, estimates, billed = [], [], Counter()
        for (day, market, run), amount in self.amounts.items():
            if (issued := stated_on(day, market, run)) <= today:
                statements.append((day, "ELM_1", market, run, issued, amount))
                billed[issued] += amount
            if run == "initial" and day <= today + (market == "dam") * DAY:
                is_rough = day <= TODAY and self.kind != "holder"  # then its statement will differ
                estimates.append((day, "ELM_1", market, amount + 1000 * is_rough))
        invoices = []
        for issued, amount in billed.items():
            paid = after(issued, 2 if amount > 0 else 3, is_bank_day)
            invoices.append((f"STL{issued:%m%d}", "ELM_1", issued, amount, paid if paid <= today else ""))
        write(folder, "statements", "operating_day participant_id market run issued amount", statements)
        write(folder, "estimates", "operating_day participant_id market estimate", estimates)
        write(folder, "firm_invoices", "invoice_number participant_id issued billed paid", invoices)
        dated = {
            ("priced_volumes", "operating_day counter_party item mwh price"): self.volumes,
            ("factors", "date rfaf dfaf"): self.factors,
            ("prices", "DeliveryDate HourEnding SettlementPoint SettlementPointPrice"): self.hourly,
        }
        for table, rows in (it for it in dated.items() if it[1]):
            write(folder, *table, [it for it in rows if it[0] <= today])
        if self.kind == "holder":
            held = [(month, *it) for month, own in CRRS.items() for it in own]
            header = "CRR_ID AccountHolder ShadowPricePerMWH Month HedgeType Source Sink TimeOfUse MW"
            write(folder, "holdings", header, [(100 + n, "ELM_1", "0.50", *it) for n, it in enumerate(held)])
        return folder

    def write_expected(self, folder):
        columns = sorted({"dam_price", "rt_price", *(name for it in self.expected.values() for name in it)})
        rows = [(*key, *(cells.get(it, "") for it in columns)) for key, cells in self.expected.items()]
        write(folder, "expected_days", " ".join(("operating_day", "location", *columns)), rows)
