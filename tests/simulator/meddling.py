"""What people do next, aimed at what the reports show: blind receipts and decisions would nearly all miss."""

from decimal import Decimal

from simulator import crrs, metering
from simulator.dice import QSES, firm_of
from simulator.market import SETTLEMENT_ACCOUNT
from simulator.rules import revised_rules
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported, BounceReported, ReleaseRequested
from wattfall_core.events.inputs.cash import ReceiptReported, ReceiptReturned
from wattfall_core.events.inputs.decisions import DecisionApproved, DecisionEntered
from wattfall_core.events.inputs.defaults import Instalment, PlanAgreed
from wattfall_core.events.inputs.metering import LoadMetered, RentReported, VolumesMetered
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.times import DAY, month_of


def cents(amount):
    return int(Decimal(amount) * 100)


class Meddler:
    def __init__(self, market):
        self._market, self._dice, self._rules = market, market.dice, market.rules
        self._returned = set()  # the keys of returns and bounces, which intake takes only once

    def after(self, today, rows, taken):
        """`rows` gives a report by its name, and `taken` is every input so far."""
        self._today, self._rows = today, rows
        bank = self._bank() if self._market.has_bank else ()
        return [*self._debts(), *self._claims(), *self._receipts(), *self._desk(), *bank, *self._corrections(taken)]

    def _day(self):
        """Now and then a day that is already past."""
        return self._today + self._dice.choice([-1, 1, 1, 1, 1, 2, 2, 3]) * DAY

    def _time(self):
        return self._dice.instant(self._day())

    def _some(self, report, most, positive="", **where):
        rows = [it for it in self._rows(report) if where.items() <= it.items()]
        rows = [it for it in rows if not positive or cents(it[positive]) > 0]
        return self._dice.some(rows, self._dice.randint(0, most))

    def _decide(self, action, subject, target="", amount=None, entered=None):
        dice, decision_id, entered = self._dice, self._dice.name("X"), entered or self._time()
        fields = {"action": action, "subject": subject, "target": target, "amount": amount, "reason": "invented"}
        yield dice.make(DecisionEntered, decision_id=decision_id, entered=entered, entered_by="desk-1", **fields)
        if dice.chance(0.95):
            answer = {"approved": entered + dice.choice([0, 0, 0, 1]) * DAY, "rejected": dice.chance(0.07)}
            yield dice.make(DecisionApproved, decision_id=decision_id, approved_by="desk-2", **answer)

    def _debts(self):
        dice, pick = self._dice, self._dice.choice
        for debt in self._some("invoices", 3, "outstanding") + self._some("invoices", 1, "outstanding", kind="uplift"):
            name, party, amount = debt["invoice_id"], debt["participant_id"], dice.part(cents(debt["outstanding"]))
            if dice.chance(0.45):
                payer, method = pick([party] * 4 + [""]), pick(["wire", "wire", "ach"])
                fields = {"participant_id": payer, "amount": amount, "invoice_id": pick([name, ""]), "method": method}
                yield dice.make(ReceiptReported, receipt_id=dice.name("W"), received=self._time(), **fields)
            elif dice.chance(0.3):
                yield from self._plan(party, name, amount)
            elif dice.chance(0.6):
                yield from self._decide(*pick([("write_off", name, "", pick([None, amount]))] * 3 + [
                    ("late_fee_cost", name, "", amount), ("stop_late_fees", name)]))  # fmt: skip
            else:
                yield from self._decide(pick(["freeze", "freeze", "stop_late_fees"]), firm_of(party))

    def _plan(self, party, invoice_id, amount):
        """Half of the instalments are then paid."""
        dice, agreed = self._dice, self._day()
        dues = sorted({agreed + dice.choice([1, 3, 6, 40]) * DAY for _ in range(dice.randint(1, 2))})
        instalments = tuple(Instalment(due_date=it, amount=amount // len(dues) or 1) for it in dues)
        fields = {"counter_party": firm_of(party), "invoices": dice.choice([(), (invoice_id,)])}
        yield dice.make(PlanAgreed, plan_id=dice.name("P"), agreed=agreed, instalments=instalments, **fields)
        for it in instalments if dice.chance(0.5) else ():
            fields = {"received": dice.instant(it.due_date), "participant_id": party, "amount": it.amount}
            yield dice.make(ReceiptReported, receipt_id=dice.name("W"), **fields)

    def _claims(self):
        dice = self._dice
        for claim in self._some("claims", 1, "outstanding") + self._some("uncollected", 1, "outstanding"):
            if dice.chance(0.4):
                yield from self._decide("exempt", claim["participant_id"])
            elif dice.chance(0.7):
                cycle_id, lender = claim["claim_id"].split(".C.")[0], dice.choice([*QSES, "operator:bank"])
                yield from self._decide("finance", cycle_id, lender, dice.part(cents(claim["outstanding"])))

    def _receipts(self):
        dice = self._dice
        for receipt in self._some("receipts", 2, "amount") + self._some("receipts", 2, state="suspense"):
            name = receipt["receipt_id"]
            if name not in self._returned and dice.chance(0.35):
                self._returned.add(name)
                yield dice.make(ReceiptReturned, receipt_id=name, returned=self._time())
            elif receipt["state"] == "suspense":
                payer = dice.choice(list(self._market.stopped))[0]
                yield from self._decide(*dice.choice([("match", name, payer)] * 2 + [("dismiss", name)]))
            elif dice.chance(0.4):
                right = dice.choice([0, dice.part(cents(receipt["amount"]))])
                yield from self._decide("correct", name, "receipts", right)

    def _desk(self):
        dice = self._dice
        for action, undoing in (("freeze", "unfreeze"), ("exempt", "end_exemption")):
            for done in self._some("decisions", 1, action=action, state="carried_out"):
                yield from self._decide(undoing, done["subject"])
        for holdback in self._some("holdbacks", 1, ended=""):
            yield from self._decide("release_holdback", holdback["counter_party"])
        for alert in self._some("alerts", 1, kind="no_activity", state="open"):
            yield from self._decide("use_activity", alert["subject"], dice.choice(self._months_with_activity()))
        for alert in self._some("alerts", 1, state="open") if dice.chance(0.3) else ():
            yield from self._decide("acknowledge", alert["subject"], alert["kind"])

    def _months_with_activity(self):
        return sorted({it["month"] for it in self._rows("uplift-activity")}) or [month_of(self._today)]

    def _bank(self):
        dice = self._dice
        yield dice.make(ReleaseRequested, request_id=dice.name("R"))
        for it in self._some("instructions", 3):
            name, amount = it["instruction_id"], cents(it["amount"])
            if it["state"] == "bounced":
                yield from self._decide("resend", name)
            elif dice.chance(0.4):
                bounce = dice.make(BounceReported, instruction_id=name, bounced=self._time())
                yield from () if bounce.key in self._returned else [bounce]
                self._returned.add(bounce.key)
            else:
                yield self._entry(name, *dice.choice([(-amount, "payment")] * 3 + [(amount, "return")]))
        for debt in self._some("invoices", 1, "outstanding"):
            yield self._entry(dice.choice([debt["invoice_id"], "thanks"]), cents(debt["outstanding"]), "payment")
        if dice.chance(0.3):
            yield dice.make(BankBalanceReported, account=SETTLEMENT_ACCOUNT, day=self._today, amount=dice.cents())

    def _entry(self, text, amount, kind):
        fields = {"account": SETTLEMENT_ACCOUNT, "day": self._day(), "amount": amount, "kind": kind, "text": text}
        return self._dice.make(BankEntryReported, entry_id=self._dice.name("B"), method="wire", **fields)

    def _corrections(self, taken):
        dice = self._dice
        if dice.chance(0.25):
            right = dice.choice([0, dice.cents(), -dice.cents(4)])
            yield from self._decide("correct", dice.choice(self._market.invoices).invoice_id, "invoices", right)
        if dice.chance(0.1):
            self._rules = revised_rules(dice, self._rules)
            yield self._rules
        metered = [it for it in taken if isinstance(it, RentReported | PricesPublished | LoadMetered | VolumesMetered)]
        match dice.choice(metered) if metered and dice.chance(0.4) else None:
            case RentReported() as rent:
                yield from self._decide("correct", rent.key, "congestion_rent", dice.cents(3))
            case PricesPublished(day=day):
                yield crrs.prices_of(dice, day, 10**8)
            case LoadMetered(day=day, run=run):
                yield metering.load_of(dice, day, run)
            case VolumesMetered(day=day):
                yield metering.volumes_of(dice, day)
