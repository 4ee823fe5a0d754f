"""Seeded small markets in which much goes wrong. One seed gives one market, so any failure can be played again."""

from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random

from support import FIRMS, Market, pays_on_time, prices
from treasury import decide, plan, returned
from wattfall_core.calendars import BLOCKS
from wattfall_core.money import plain
from wattfall_core.times import DAY, add_months, first_day, last_day, month_of, months

RULEBOOKS = ("combined", "card-refund", "default-uplift", "load-and-generation")
QSES, HOLDERS = [it[0] for it in FIRMS], [f"{it[0]}C" for it in FIRMS]
POINTS = ("N1", "N2", "W1", "W2", "FAR")
DETERMINANTS = ("URTMG", "URTDCIMP", "URTAML", "URTQQES", "UDAEP", "UDAOBL", "UOPTP")
DAYS = 200


class RandomMarket(Market):
    """An `orderly` one has no receipts, the same shares each month, and no new invoice or rent after 30 days."""

    def __init__(self, home: Path, seed: int, orderly: bool = False) -> None:
        self._random, self._orderly = Random(seed), orderly
        self.start = date(2024, 1, 1) + timedelta(self._random.randrange(730))
        self.end = self.start + timedelta(DAYS)
        self._scale = self._random.choice([30, 10**5, 10**8])  # at the smallest, spare cents decide everything
        self._months = months(add_months(month_of(self.start), -1), month_of(self.end))
        self._invoices: list[tuple[str, str, date, int]] = []
        super().__init__(
            home,
            self._settings(RULEBOOKS[seed % len(RULEBOOKS)]),
            self._auctions(),
            points="N1 NORTH\nN2 NORTH N1\nW1 WEST\nW2 WEST W1",
            invoices=self._energy_invoices(),
            receipts=self._receipts(),
            security=self._security(),
            load=self._load(),
            activity=self._activity(),
            **self._congestion(),
        )

    def day(self, within: int = DAYS) -> date:
        return self.start + timedelta(self._random.randrange(min(within, 20) if self._orderly else within))

    def _cents(self) -> int:
        return self._random.randint(1, self._scale)

    def _settings(self, rulebook: str) -> str:
        pick = self._random.choice
        stops = {firm: self.day(pick([1, 10, DAYS])) for firm in self._random.sample(FIRMS, pick([1, 2, 3, 4]))}
        self.stopped = sorted(stops)
        caps = [f'"{plain(self._cents() + self._scale // 4)}"' for _ in range(3)]
        lines = [
            f"refund_cap = {pick([caps[0], repr('none')])}",
            f"refund_wait_months = {pick([0, 1, 3])}",
            f"uplift_wait_days = {45 if self._orderly else pick([0, 10, 45])}",
            f"uplift_spacing_days = {pick([3, 14, 30])}",
            f"uplift_cap = {{ 2020-01-01 = {caps[1]}, {self.start + timedelta(100)} = {caps[2]} }}",
            f'recovery_threshold = "{plain(self._scale // 2)}"',
            "forecast_months = 8",
            "repossession_expected = false",  # nobody repossesses here
            "peak_weekday_window_days = 3\npeak_weekend_window_days = 2\noff_peak_window_days = 4",
        ]
        self.rules = "\n".join([f'rulebook = "{rulebook}"', "[parameters]", *lines])
        return pays_on_time(**stops) + self.rules

    def _energy_invoices(self) -> str:
        random, lines = self._random, []
        for cycle in range(random.randint(3, 12)):
            kind, day = random.choice(["dam", "dam", "rtm"]), self.day(random.choice([10, 120]))
            debits = [self._cents() for _ in range(random.randint(1, 4))]
            fees = [random.choice([0, 0, random.randint(0, debit)]) for debit in debits]
            for_payees = sum(debits) - sum(fees) + (0 if self._orderly else random.choice([0] * 9 + [5]))
            marks = sorted(random.randint(0, for_payees) for _ in range(3))
            credits = [high - low for low, high in zip([0, *marks], [*marks, for_payees], strict=True)]
            rows = [(debit, 0, fee) for debit, fee in zip(debits, fees, strict=True)]
            rows += [(-it, random.choice([0, 0, random.randint(0, it)]), 0) for it in credits[random.randint(0, 1) :]]
            for number, (amount, rmr, fee) in enumerate(rows):
                invoice_id, party = f"I{cycle}-{number}", random.choice(QSES * 3 + HOLDERS)
                lines.append(f"{invoice_id} {kind} {day} {party} {plain(amount)} {plain(rmr)} {plain(fee)}")
                self._invoices.append((invoice_id, party, day, amount))
        return "\n".join(lines)

    def _receipts(self) -> str:
        random, lines = self._random, []
        for number in range(0 if self._orderly else random.randint(0, 25)):
            invoice_id, party, day, amount = random.choice(self._invoices)
            day += timedelta(random.choice([-2, 3, 4, 5, 6, random.randrange(DAYS), random.randrange(DAYS)]))
            clock = random.choice(["08:00:00", "10:30:00", "13:00:00", "13:00:01", "17:00:00", "17:00:01"])
            party = random.choice([party] * 6 + [random.choice(self.stopped)[0]] * 4 + ["-"])
            amount = random.choice([abs(amount) or 1, self._cents(), 3 * self._cents()])
            named, method = random.choice([invoice_id, "-", "-"]), random.choice(["wire"] * 4 + ["ach"])
            lines.append(f"W{number} {day}T{clock} {party} {plain(amount)} {named} {method}")
        return "\n".join(lines)

    def _security(self) -> str:
        random, forms = self._random, ["cash", "letter_of_credit", "surety_bond", "guarantee"]
        return "\n".join(
            f"{self.day(random.choice([1, DAYS]))} {random.choice(FIRMS)} {random.choice(forms)} "
            f"{plain(random.choice([1, 1, 1, -1]) * (self._cents() // 3 + 1))}"
            for _ in range(random.randint(1, 8))
        )

    def _auctions(self) -> dict[str, str]:
        random, auctions = self._random, {}
        for number in range(random.randint(0, 3)):
            kind, completed, awards = random.choice(["monthly", "long_term"]), self.day(90), []
            for _ in range(random.randint(1, 8)):
                first = add_months(month_of(completed), random.randint(1, 2) if kind == "long_term" else 1)
                last = add_months(first, random.randint(0, 3) if kind == "long_term" else 0)
                hedge, (source, sink) = random.choice(["OBL", "OPT"]), random.sample(POINTS, 2)
                price = random.uniform(-0.5 if hedge == "OBL" else 0, 1) * self._scale / 10**5
                awards.append(
                    f"{random.choice(HOLDERS)} {random.choice(['BUY'] * 3 + ['SELL'])} {hedge} {source} {sink} "
                    f"{first_day(first)} {last_day(last)} {random.choice(BLOCKS)} "
                    f"{random.randint(1, 50) / 10} {price:.6f}"
                )
            auctions[f"X{number} {kind} {completed}"] = "\n".join(awards)
        return auctions

    def _monthly(self, lines_of) -> str:
        """The same lines in every month if orderly, and otherwise new ones, with some months left out."""
        same, keep = lines_of(), [it for it in self._months if self._orderly or self._random.random() < 0.9]
        return "\n".join(f"{month}{line}" for month in keep for line in (same if self._orderly else lines_of()))

    def _load(self) -> str:
        random = self._random
        return self._monthly(
            lambda: [
                f"-10T17:00:00 {qse} {random.choice(['NORTH', 'NORTH', 'WEST'])} {random.randint(1, 900)}"
                for qse in random.sample(QSES, random.randint(1, 5))
            ]
        )

    def _activity(self) -> str:
        random = self._random
        return self._monthly(
            lambda: [
                f" {party} {determinant} {random.randint(1, 900)}"
                for party in (QSES if self._orderly else random.sample(QSES + HOLDERS, random.randint(2, 9)))
                for determinant in random.sample(DETERMINANTS, 2)
            ]
        )

    def _congestion(self) -> dict[str, str]:
        random, first = self._random, self.day(120)
        hours = {f"{first + timedelta(random.randrange(8))}T{random.randint(4, 23):02d}:00:00" for _ in range(12)}
        spread = min(self._scale / 1000, 9000)
        moving = dict.fromkeys(("N1", "W1"), lambda day, hour: f"{random.uniform(0, spread):.2f}")
        return {
            "rent": "\n".join(f"{hour} {plain(self._cents() // 8 - self._scale // 80)}" for hour in sorted(hours)),
            "prices": prices(str(first - timedelta(6)), str(first + timedelta(6)), **moving),
        }


class TroubledMarket(RandomMarket):
    """Also late fees, holdbacks, borrowing, plans, returns, opening balances and every kind of decision."""

    def __init__(self, home: Path, seed: int, orderly: bool = False) -> None:
        super().__init__(home, seed, orderly)
        self._returned: set[str] = set()
        self._plans()
        self._opening_balances()
        if not orderly:
            returned(self, *(f"W{it} {self._after_receipt(it)}" for it in self._random.sample(range(25), 8)))
        decide(self, *(self._decision() for _ in range(self._random.randint(4, 16))))

    def _settings(self, rulebook: str) -> str:
        pick = self._random.choice
        settings = super()._settings(pick([rulebook, rulebook, "ercot-2026"]))
        more = f"""
            late_fee_percent = "{pick([0, 7.25, 90])}"
            holdback_percent = {pick([0, 5])}
            hold_credits = {pick(["true", "false", "false"])}
            true_up_days = {pick([20, 60])}
            line_of_credit = "{plain(pick([0, self._cents() // 4]))}"
        """
        self.rules += more
        return settings + more

    def _receipts(self) -> str:
        lines = [it.replace("wire", self._random.choice(["wire", "ach"])) for it in super()._receipts().splitlines()]
        self._received = {it.split()[0]: date.fromisoformat(it.split()[1][:10]) for it in lines}
        return "\n".join(lines)

    def _after_receipt(self, number: int) -> date:
        return self._received.get(f"W{number}", self.start) + timedelta(self._random.choice([1, 3, 5, 9, 40]))

    def _plans(self) -> None:
        for number, firm in enumerate(self.stopped):
            agreed = self.day(60) + timedelta(8)
            instalments = (f"{agreed + timedelta(self._random.randrange(90))} {plain(self._cents())}" for _ in "ab")
            plan(self, str(agreed), *instalments, plan_id=f"P{number}", firm=firm)

    def _opening_balances(self) -> None:
        claim, right, start = self._cents(), self._cents(), self.start
        cycle = f"{start} dam {start - timedelta(50)} {start - timedelta(45)}"
        self.add_table(f"""
            date cycle_kind invoice_date due_date balance participant_id amount invoice_id funded
            {cycle} debt {self.stopped[0][0]} {plain(claim + right)} OLD
            {cycle} claim {self._random.choice(QSES)} {plain(claim)}
            {cycle} right {self._random.choice(QSES)} {plain(right)} - {start - timedelta(5)}
        """)
        unknown = months(add_months(month_of(start), -3), add_months(month_of(start), -2))
        decide(self, *(f"{start} use_activity {month} {self._months[0]}" for month in unknown))

    def _decision(self) -> str:
        pick, amount, number = self._random.choice, plain(self._cents() // 3 + 1), self._random.randrange(12)
        invoice_id, party, day, _ = pick(self._invoices)
        firm, soon = pick(self.stopped), self.day() + timedelta(0 if self._orderly else pick([0, 10]))
        uplift = f"uplift-{soon - timedelta(pick(range(8, 14)))}.{firm[0]}"
        debt = pick([invoice_id, "OLD", uplift, f"settlement-{day}.{party}"])
        cycle = pick([f"dam-{day}", f"rtm-{day}", f"dam-{self.start - timedelta(50)}-opening"])
        anytime = [
            f"freeze {firm}", f"unfreeze {firm}", f"exempt {pick(QSES)}", f"end_exemption {pick(QSES)}",
            f"write_off {debt}", f"write_off {debt} - {amount}", f"finance {cycle} {pick(QSES)} {amount}",
            f"finance {cycle} operator:bank {amount}", f"correct {invoice_id} invoices {pick(['', '-'])}{amount}",
            f"stop_late_fees {firm}", f"late_fee_cost {debt} - {amount}", f"release_holdback {firm}",
        ]  # fmt: skip
        if self._orderly or self._random.random() < 0.7:
            return f"{soon} {pick(anytime)}"
        of_receipt = [f"match W{number} {party}", f"dismiss W{number}", f"correct W{number} receipts {amount}"]
        return f"{self._after_receipt(number)} {pick(of_receipt)}"

    def meddle(self, day: date) -> None:
        """Play to a day, and aim a few days' decisions, receipts, returns and plans at what the books then show."""
        random, pick = self._random, self._random.choice
        self.play(day, audited=False)

        def when() -> str:
            return f"{day + timedelta(pick([1, 1, 2, 4, 9]))}T{pick(['09:00', '09:00', '12:30', '15:00', '18:00'])}"

        def part(amount: str) -> str:
            cents = int(Decimal(amount) * 100)
            return plain(pick([cents, random.randint(1, cents), random.randint(1, cents)]))

        def some(report: str, count: int, column: str = "amount", **where: str) -> list[dict[str, str]]:
            rows = [it for it in self.rows(report, **where) if Decimal(it[column]) > 0]
            return random.sample(rows, min(count, len(rows)))

        decisions, receipts, returns = [], [], []
        for debt in some("invoices", 4, "outstanding") + some("invoices", 1, "outstanding", kind="uplift"):
            name, party, amount = debt["invoice_id"], debt["participant_id"], part(debt["outstanding"])
            firm = FIRMS[QSES.index(party[0])]
            if random.random() < 0.5:
                payer, method = pick([party] * 4 + ["-"]), pick(["wire", "ach"])
                receipts.append(f"{day}-{len(receipts)} {when()} {payer} {amount} {pick([name, '-'])} {method}")
            elif random.random() < 0.15:
                plan(self, str(day + DAY), f"{day + 20 * DAY} {amount}", plan_id=f"{day}-{name}", firm=firm)
            else:
                of_invoice = [f"write_off {name}", f"write_off {name} - {amount}", f"late_fee_cost {name} - {amount}"]
                of_firm = [f"{it} {firm}" for it in ("freeze", "stop_late_fees", "release_holdback")]
                decisions.append(pick(of_invoice * 2 + of_firm))
        for claim in some("claims", 1, "outstanding") + some("uncollected", 1, "outstanding"):
            lender = pick([*QSES, "operator:bank"])
            financing = f"finance {claim['claim_id'].split('.C.')[0]} {lender} {part(claim['outstanding'])}"
            decisions.append(pick([financing, financing, f"exempt {claim['participant_id']}"]))
        for receipt in some("receipts", 3, state="booked") + some("receipts", 2, state="suspense"):
            name = receipt["receipt_id"]
            if name[0] != "W" and name not in self._returned and random.random() < 0.4:
                self._returned.add(name)
                returns.append(f"{name} {when()}")
            elif receipt["state"] == "suspense":
                decisions.append(pick([f"match {name} {pick(self.stopped)[0]}"] * 3 + [f"dismiss {name}"]))
            elif random.random() < 0.5:
                decisions.append(f"correct {name} receipts {pick(['0', part(receipt['amount'])])}")
        frozen = {it["subject"] for it in self.rows("decisions", action="freeze", state="carried_out")}
        decisions += [f"unfreeze {firm}" for firm in sorted(frozen) if random.random() < 0.4]
        decisions.append(f"correct {pick(self._invoices)[0]} invoices {pick(['0', plain(self._cents()), '-0.05'])}")
        self.add(receipts="\n".join(receipts))
        decide(returned(self, *returns), *(f"{when()} {it}" for it in decisions))
