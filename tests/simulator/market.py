"""A small market in which much goes wrong, as it is known before any of it is played."""

from datetime import timedelta

from simulator import bidding, collateral, crrs, in_force, metering
from simulator.dice import FIRMS, HOLDERS, QSES, Dice, firm_of
from simulator.rules import IN_FORCE, RULEBOOKS, changed_over, invented_rules, rulebook_of
from wattfall_core.events.inputs.cash import InvoiceSubmitted, ReceiptReported, SecurityPosted
from wattfall_core.events.inputs.credit import UnbilledEstimated
from wattfall_core.events.inputs.defaults import DefaultCarriedOver, OpeningDebt
from wattfall_core.events.inputs.market import OperatorDescribed, ParticipantRegistered, ScenarioSet
from wattfall_core.events.payments import SECURITY_FORMS
from wattfall_core.times import DAY

SETTLEMENT_ACCOUNT, _ROUTING = "5550001", "111000025"


class InventedMarket:
    def __init__(self, seed, days=None, every_service=False):
        self.dice = dice = Dice(seed, days)
        lap, rulebook = seed // len(RULEBOOKS), rulebook_of(seed)
        self.rules = invented_rules(dice, rulebook)
        self.is_in_force = rulebook == IN_FORCE
        if self.is_in_force and lap % 4 == 2:
            self.rules = changed_over(dice, self.rules)
        # Credit and the forecast move no money and treble a seed's cost, but enforcement needs credit.
        has_both = every_service or lap % 5 == 0
        self.followers = {"credit", "forecast"} if has_both else {"credit"} if self.is_in_force else set()
        self.has_bank = dice.chance(0.35)
        self.stopped = {firm: dice.day(dice.choice([0, 0, 0.5])) for firm in dice.sample(FIRMS, dice.randint(1, 3))}
        self.invoices = [it for number in range(dice.randint(2, 4)) for it in self._cycle(number)]
        scenario = dice.make(ScenarioSet, pay_on_time=dice.chance(0.9), stops_paying=self.stopped)
        self.inputs = [
            self.rules,
            scenario,
            *self._parties(),
            *self.invoices,
            *self._receipts(),
            *self._security(),
            *(collateral.invented(seed, days, self.stopped) if seed % 10 in (6, 7, 8) else ()),
            *self._carried_over(),
            *crrs.invented(dice),
            *metering.invented(dice),
            *(bidding.invented(dice) if lap % (3 if self.is_in_force else 15) == 0 else ()),
        ]
        if self.is_in_force:
            more = {(type(it), it.key): it for it in in_force.invented(dice, self.stopped)}
            self.inputs = [*(it for it in self.inputs if (type(it), it.key) not in more), *more.values()]

    def _parties(self):
        make = self.dice.make
        if self.has_bank:
            yield make(OperatorDescribed, name="Operator", routing_number=_ROUTING, account_number=SETTLEMENT_ACCOUNT)
        for number, party in enumerate(QSES + HOLDERS):
            banks = self.has_bank and self.dice.chance(0.9)
            yield make(
                ParticipantRegistered,
                participant_id=party,
                name=firm_of(party).title(),
                role="qse" if party in QSES else "crrah",
                counter_party=firm_of(party),
                bank_details={"routing_number": _ROUTING, "account_number": f"7000{number}00"} if banks else {},
            )

    def _cycle(self, number):
        """A few sum to more than their fees, and a few to less, so that they are held."""
        dice, pick = self.dice, self.dice.choice
        kind, day = pick(["dam", "dam", "rtm"]) if number else "dam", dice.day(pick([0.1, 0.6]) if number else 0)
        debits = [dice.cents() for _ in range(dice.randint(1, 3))]
        fees = [pick([0, 0, dice.randint(0, debit)]) for debit in debits]
        for_payees = sum(debits) - sum(fees) + pick([0] * 14 + [5])
        marks = sorted(dice.randint(0, for_payees) for _ in range(3))
        credits = [high - low for low, high in zip([0, *marks], [*marks, for_payees], strict=True)]
        rows = [(debit, 0, fee) for debit, fee in zip(debits, fees, strict=True)]
        rows += [(-it, pick([0, 0, dice.randint(0, it)]), 0) for it in credits[dice.randint(0, 1) :]]
        for amount, rmr, fee in rows:
            party = pick(list(self.stopped))[0] if amount > 0 and dice.chance(0.5) else pick(QSES * 3 + HOLDERS)
            fields = {"kind": kind, "invoice_date": day, "amount": amount, "rmr": rmr, "admin_fee": fee}
            yield dice.make(InvoiceSubmitted, invoice_id=dice.name("I"), participant_id=party, **fields)

    def _receipts(self):
        """Early, late, short, for too much, from the wrong firm or from nobody, and some sent twice."""
        dice, pick = self.dice, self.dice.choice
        for _ in range(dice.randint(0, 4)):
            invoice = pick(self.invoices)
            day = max(dice.start, invoice.invoice_date + timedelta(pick([-1, 1, 2, 3, dice.randrange(dice.days)])))
            fields = {
                "participant_id": pick([invoice.participant_id] * 6 + [pick(list(self.stopped))[0]] * 2 + [""] * 2),
                "amount": pick([abs(invoice.amount) or 1, dice.cents(), dice.cents(4)]),
                "invoice_id": pick([invoice.invoice_id, ""]),
                "method": pick(["wire", "wire", "ach"]),
            }
            for later in range(pick([1, 1, 1, 2])):
                received = dice.instant(day + later * DAY)
                yield dice.make(ReceiptReported, receipt_id=dice.name("W"), received=received, **fields)

    def _security(self):
        dice, pick = self.dice, self.dice.choice
        for _ in range(dice.randint(1, 5)):
            day, form, sign = dice.day(pick([0, 0, 1])), pick(SECURITY_FORMS), pick([1, 1, 1, 1, -1])
            yield dice.make(
                SecurityPosted,
                security_id=dice.name("S"),
                day=day,
                counter_party=pick([*FIRMS, *self.stopped]),
                form=form,
                amount=sign * dice.cents(4),
                expires=day + dice.randint(0, 9) * DAY if form != "cash" and dice.chance(0.3) else None,
            )
        if dice.chance(0.2):
            yield dice.make(UnbilledEstimated, day=dice.day(), counter_party=pick(FIRMS), unbilled=dice.cents())

    def _carried_over(self):
        dice = self.dice
        if dice.chance(0.4):
            claims = {it: dice.cents(2) for it in sorted(dice.sample(QSES, 2))}
            right = {dice.choice(QSES): dice.cents(2)}
            owed = sum(claims.values()) + sum(right.values())
            yield dice.make(
                DefaultCarriedOver,
                day=dice.start,
                kind=dice.choice(["dam", "dam", "rtm"]),
                invoice_date=dice.start - 35 * DAY,
                due_date=dice.start - 30 * DAY,
                debts=(OpeningDebt(invoice_id="OLD", participant_id=min(self.stopped)[0], amount=owed),),
                claims=claims,
                rights={dice.start - 5 * DAY: right},
                last_uplift=dice.choice([None, dice.start - 5 * DAY]),
            )
