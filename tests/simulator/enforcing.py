"""What people do each day under the rules in force: they follow a default to its end, and now and then out of turn."""

from datetime import date, time

from simulator import energy, in_force
from simulator.dice import FIRMS, HOLDERS, QSES
from simulator.meddling import Meddler, cents
from wattfall_core.events.disputes import BY_DATA, DisputedAmount, DisputeFiled, DisputeStepTaken, Filing
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.inputs.crrs import Strip, TransferRequested
from wattfall_core.events.inputs.metering import RentReported
from wattfall_core.events.resale import LotBid
from wattfall_core.events.standing import LEVELS
from wattfall_core.times import DAY, at, local
from wattfall_statements.events import DeterminantsReported
from wattfall_uplift.events import DailyLoadReported

_ON_A_FIRM = ("hold_payouts", "release_payouts", "lift_level", "give_notice", "reinstate", "terminate", "repossess")
_STEPS = ("open", "request_data", "send_data", "deny", "accept", "reject_exceptions", "start_adr", "withdraw")


class Enforcer(Meddler):
    def after(self, today, rows, taken):
        self._today, self._rows = today, rows
        default = [*self._calls(), *self._standings(), *self._lots(), *self._transfers(), *self._escrows()]
        return [*default, *self._disputes(), *self._late_data(taken)]

    def _day(self):
        """Always the next, so that a fortnight is enough."""
        return self._today + DAY

    def _each(self, report, share, **where):
        return [it for it in self._rows(report) if where.items() <= it.items() and self._dice.chance(share)]

    def _calls(self):
        dice = self._dice
        for call in self._some("calls", 1, "outstanding"):
            fields = {"form": dice.choice(["cash", "letter_of_credit", "guarantee"]), "day": self._day()}
            fields |= {"counter_party": call["counter_party"], "amount": dice.part(cents(call["outstanding"]))}
            if call["counter_party"] not in self._market.stopped or dice.chance(0.2):
                yield dice.make(SecurityPosted, security_id=dice.name("S"), **fields)
        for proposal in self._some("proposals", 2):
            yield from self._decide(proposal["action"], proposal["counter_party"], proposal["target"])
        for late in self._each("late-payments", 0.03, state="counted"):
            yield from self._decide("excuse", late["counter_party"], late["date"])

    def _standings(self):
        dice, pick = self._dice, self._dice.choice
        taken = {it["counter_party"] for it in self._rows("lot-proceeds")}
        for row in self._rows("standing"):
            firm, standing = row["counter_party"], row["standing"]
            if standing in ("breach", "default", "terminated") and dice.chance(0.05 if firm in taken else 0.5):
                yield from self._decide("repossess", firm)
            if standing == "default" and dice.chance(0.5):
                yield from self._decide(pick(["terminate"] * 3 + ["reinstate"]), firm)
            if dice.chance({"terminated": 0.5, "left": 0.5, "closed_out": 0.1}.get(standing, 0)):
                yield from self._decide("close_out", firm)
            if row["level_until"] and dice.chance(0.2):
                yield from self._decide("lift_level", firm)
        if dice.chance(0.4):
            action = pick([*_ON_A_FIRM, "leave", "leave", "leave", "impose_level"])
            yield from self._decide(action, pick(FIRMS), pick(list(LEVELS)) if action == "impose_level" else "")

    def _lots(self):
        dice = self._dice
        for invoice in self._each("debts", 0.4, kind="auction"):
            yield from self._decide("forfeit", invoice["invoice_id"]) if cents(invoice["outstanding"]) else ()
        for lot in self._each("lots", 0.8, state="held"):
            yield from self._auction(lot["lot_id"]) if dice.chance(0.85) else self._decide("void_lot", lot["lot_id"])
        for lot in self._each("lots", 0.7, state="offered"):
            yield from self._decide("sell_lot", lot["lot_id"])
        for lot in self._some("lot-proceeds", 2, "held"):
            yield from self._decide("apply_proceeds", lot["lot_id"], "", dice.choice([None, dice.cents(4)]))

    def _auction(self, lot_id):
        """Offered in the morning and sold that evening. Some bids are late, for nothing, or from those who may not."""
        dice, day = self._dice, self._day()
        yield from self._decide("offer_lot", lot_id, local(at(day, time(13))), entered=at(day, time(8)))
        for bidder in dice.sample(HOLDERS + QSES[:1], dice.randint(3, 6)):
            fields = {"sent": at(day, dice.choice([time(9)] * 4 + [time(13), time(14)])), "participant_id": bidder}
            price = dice.choice([0, dice.scale, dice.cents(), dice.cents(), 3 * dice.cents()])
            yield dice.make(LotBid, bid_id=dice.name("L"), lot_id=lot_id, price=price, **fields)
        yield from self._decide("sell_lot", lot_id, entered=at(day, time(15))) if dice.chance(0.7) else ()

    def _transfers(self):
        dice = self._dice
        for held in self._some("positions", 1, "mw") if dice.chance(0.4) else ():
            product = tuple(held[it] for it in ("hedge", "source", "sink", "block"))
            giver, strip = held["participant_id"], Strip.of(product, held["month"], dice.part(cents(held["mw"])) * 10)
            fields = {"giver": giver, "receiver": dice.choice([it for it in HOLDERS if it != giver]), "strip": strip}
            yield dice.make(TransferRequested, transfer_id=dice.name("T"), day=self._day(), **fields)

    def _disputes(self):
        dice, pick = self._dice, self._dice.choice
        lines = [it for it in self._rows("statement-lines") if it["charge_type"] != energy.UPSTREAMS]
        for line in dice.some(lines, dice.chance(0.3)):
            day = date.fromisoformat(line["operating_day"])
            yield self._dispute(line["participant_id"], day, market=line["market"], charge_type=line["charge_type"])
        for it in self._some("invoices", 1) if dice.chance(0.4) else ():
            yield self._dispute(it["participant_id"], None, invoice_id=it["invoice_id"], charge_type="OTHER")
        for dispute in (it for it in self._rows("disputes") if it["awaiting"]):
            name, amount = dispute["dispute_id"], pick([None, dice.part(cents(dispute["amount"]))])
            if dice.chance(0.6 if dispute["awaiting"] == "decision" else 0.1):
                yield from self._decide("grant_dispute", name, pick([""] * 4 + [pick(QSES), BY_DATA]), amount)
            elif dice.chance(0.4):
                fields = {"taken": self._time(), "step": pick(_STEPS), "taken_by": "desk-1"}
                yield dice.make(DisputeStepTaken, dispute_id=name, **fields)

    def _dispute(self, party, day, **about):
        dice, said = self._dice, dict.fromkeys(("dispute_type", "reasons", "contact_name", "contact_phone"), "invented")
        filing = Filing(amounts=(DisputedAmount(operating_day=day, amount=dice.cents(4)),), **about, **said)
        fields = {"filed": self._time(), "participant_id": party, "filing": filing}
        return dice.make(DisputeFiled, dispute_id=dice.name("D"), **fields)

    def _escrows(self):
        dice = self._dice
        for call in self._some("escrow-calls", 1, "outstanding"):
            amount = dice.part(cents(call["outstanding"]))
            yield in_force.escrow_row(dice, self._day(), call["counter_party"], call["charge"], amount)
        for escrow in self._each("escrows", 0.02):
            yield in_force.escrow_row(dice, self._day(), escrow["counter_party"], escrow["charge"], -dice.cents())

    def _late_data(self, taken):
        dice = self._dice
        data = [it for it in taken if isinstance(it, DeterminantsReported | DailyLoadReported | RentReported)]
        for kind in (DeterminantsReported, DailyLoadReported, RentReported):
            own = [it for it in data if isinstance(it, kind)]
            match dice.choice(own) if own and dice.chance(0.25 if kind is DeterminantsReported else 0.1) else None:
                case DeterminantsReported(day=day):
                    yield from energy.correction(dice, day, self._today)
                case DailyLoadReported(day=day):
                    yield in_force.daily_load(dice, day, dice.choice(QSES))
                case RentReported() as rent:
                    yield from self._decide("correct", rent.key, "congestion_rent", dice.cents(3))
