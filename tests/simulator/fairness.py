"""Books can balance while the wrong party is paid. These checks follow the manual, and import no service.

They are not part of `wattfall audit`, which must pass history that was recorded under other rules.
"""

from collections import Counter
from datetime import timedelta

from simulator.failure import require
from wattfall_core.events.billing import ADVANCE, CHARGE_OF, RESALE_PROCEEDS, SECURITIZATION_KINDS, is_operator
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.payments import ClaimsPaid, CycleCutOff, CycleFellDue, CycleOpened, FundersRepaid, Payout
from wattfall_core.events.resale import Resales
from wattfall_core.events.turns import TurnOpened
from wattfall_core.state import Fold
from wattfall_payments.events import HeldBack, HoldbackEnded

_LONGEST_CLEARING = timedelta(7)  # two bank days, with a weekend and holidays


class Fairness:
    def __init__(self, tally):
        self._tally, self._rules = tally, None
        self._cycles, self._fell_due, self._exempt = {}, set(), set()
        self._held_back, self._ended = set(), set()  # firms; a holdback counts to the end of the turn that ends it
        self._resales = Resales()
        self._fold = Fold(self._resales)

    def check(self, event):
        """Before the tally takes the event."""
        self._fold.apply(event)
        if isinstance(event, Payout):
            self._debtors_get_nothing(event)
        match event:
            case RulesAdopted():
                self._rules = event
            case TurnOpened():
                self._held_back, self._ended = self._held_back - self._ended, set()
                self._receipts_are_booked(event.time)
            case HeldBack():
                self._held_back.add(event.counter_party)
            case HoldbackEnded():
                self._ended.add(event.counter_party)
            case DecisionCarriedOut(decision=decision) if decision.action in ("exempt", "end_exemption"):
                self._exempt ^= {decision.subject}
            case CycleOpened(cycle=cycle):
                self._only_needs_are_funded(cycle)
                if cycle.kind == "uplift":
                    self._uplift_keeps_its_limits(cycle)
                self._cycles[cycle.cycle_id] = cycle
            case CycleFellDue():
                self._fell_due.add(event.cycle_id)
            case CycleCutOff():
                self._security_goes_first(event)
                self._cuts_are_pro_rata(event)
            case ClaimsPaid():
                self._claims_are_paid_pro_rata(event)
            case FundersRepaid():
                require(not self._tally.cycles[event.cycle_id].claims.total(), "funders are repaid before claims")

    def _debts(self, cycle_ids):
        tally, debts = self._tally, Counter()
        for invoice_id, amount in (it for name in cycle_ids for it in tally.cycles[name].unpaid.items()):
            debts[tally.firms[tally.payers[invoice_id]]] += amount
        return +debts

    def _overdue(self, cycle_ids):
        """All of a terminated firm's invoices are."""
        at_once = Counter({firm: self._debts(cycle_ids)[firm] for firm in self._revoked()})
        return self._debts(self._fell_due & cycle_ids) | at_once

    def _written_off(self, cycle_ids):
        """What may still be paid of it. An invoice for CRRs that have gone to a lot is ended for good."""
        tally, lost = self._tally, Counter()
        for invoice in (it for name in cycle_ids for it in self._cycles[name].invoices):
            if not self._resales.is_cancelled_by_write_off(invoice.invoice_id):
                lost[tally.firms[invoice.participant_id]] += tally.written_off[invoice.invoice_id]
        return +lost

    def _revoked(self):
        return {firm for firm, it in self._tally.standings.items() if it.revoked}

    def _is_stayed(self, firm):
        return firm in self._tally.frozen or firm in self._held_back

    def _receipts_are_booked(self, now):
        for receipt_id, receipt in self._tally.reported.items():
            require(now - receipt.received <= _LONGEST_CLEARING, f"receipt {receipt_id} is never booked")

    def _debtors_get_nothing(self, payout):
        """What is held for a firm whose debts are stayed already covers them, so more can go out to it.

        Securitization is set off against nothing. The proceeds of a firm's CRRs pay its written-off debt too.
        """
        offset = {name for name, it in self._cycles.items() if it.kind not in SECURITIZATION_KINDS}
        standings, debts = self._tally.standings, self._overdue(offset)
        if RESALE_PROCEEDS in self._cycles[payout.cycle_id].keeps:
            debts += self._written_off(offset)
        for firm, overdue in debts.items() if payout.cycle_id in offset else ():
            if firm in standings and standings[firm].hold:  # the audit checks that all is withheld
                continue
            due, withheld = (
                sum(amount for payee, amount in it.items() if self._tally.firms[payee] == firm)
                for it in (payout.amounts, payout.withheld)
            )
            held = self._tally.deposits[f"credit:{firm}"] if self._is_stayed(firm) else 0
            is_right = min(due, overdue - held) <= withheld <= min(due, overdue)
            require(is_right, f"{withheld} of {due} cents is withheld from {firm}, which owes {overdue}")

    def _security_goes_first(self, cut_off):
        """A securitization charge leaves what the firm's other overdue invoices need."""
        others = {name for name, it in self._cycles.items() if it.kind not in CHARGE_OF}
        kept = self._overdue(set() if cut_off.cycle_id in others else others)
        for firm in self._debts([cut_off.cycle_id]):
            held = sum(it for name, it in self._tally.deposits.items() if name.startswith(f"security:{firm}:"))
            require(
                held <= kept[firm] or self._is_stayed(firm),
                f"{cut_off.cycle_id} is short, and {firm} still has security",
            )

    def _cuts_are_pro_rata(self, cut_off):
        cycle, ordinary = self._cycles[cut_off.cycle_id], Counter(self._tally.cycles[cut_off.cycle_id].payable)
        for invoice in cycle.invoices:
            ordinary[invoice.participant_id] -= invoice.rmr
        ordinary = {payee: owed for payee, owed in (+ordinary).items() if payee not in self._exempt}
        if cycle.kind == "auction":
            require(all(map(is_operator, cut_off.cuts)), f"an auction's payee is cut in {cycle.cycle_id}")
            return
        borne = {payee: min(owed, cut_off.cuts.get(payee, 0)) for payee, owed in ordinary.items()}
        _require_pro_rata(borne, ordinary, f"the cuts in {cycle.cycle_id}")
        is_in_order = borne == ordinary or sum(borne.values()) == sum(cut_off.cuts.values())
        require(is_in_order, f"a senior amount is cut in {cycle.cycle_id} while ordinary credits are paid")

    def _claims_are_paid_pro_rata(self, payout):
        claims = +self._tally.cycles[payout.cycle_id].claims
        first = next(it for it in (claims.keys() & {ADVANCE}, claims.keys() & self._exempt, claims) if it)
        _require_pro_rata(payout.amounts, {it: claims[it] for it in first}, f"payments on claims in {payout.cycle_id}")

    def _only_needs_are_funded(self, cycle):
        uncollected = [it for name, it in self._cycles.items() if not self._tally.cycles[name].is_cut_off]
        for funding in cycle.funds:
            short = self._tally.cycles[funding.cycle_id]
            coming = sum(it.amount for other in uncollected for it in other.funds if it.cycle_id == funding.cycle_id)
            need = short.claims.total() + short.to_fund - short.held - coming
            require(funding.amount <= need, f"{cycle.cycle_id} funds {funding.cycle_id} beyond its need")

    def _uplift_keeps_its_limits(self, cycle):
        rules, day, tally = self._rules.parameters_on(cycle.invoice_date), cycle.invoice_date, self._tally
        defaulters = self._debts(name for name, it in tally.cycles.items() if it.is_cut_off)
        billed = {tally.firms[it.participant_id] for it in cycle.invoices}
        if rules.uplift_excludes == "revoked":
            require(billed.isdisjoint(self._revoked()), "a terminated firm is uplifted")
        else:
            require(billed.isdisjoint(defaulters), "a defaulter is uplifted")
        total = sum(it.amount for it in cycle.invoices)
        require(rules.uplift_cap is None or total <= rules.uplift_cap, f"{cycle.cycle_id} exceeds the cap")
        ages = ((day - self._cycles[it.cycle_id].due_date).days for it in cycle.funds)
        gaps = ((day - it.invoice_date).days for it in self._cycles.values() if it.kind == "uplift")
        is_time = min(ages) >= rules.uplift_wait_days and all(it >= rules.uplift_spacing_days for it in gaps)
        require(is_time, f"{cycle.cycle_id} comes too soon")


def _require_pro_rata(parts, weights, what):
    """Each is less than a cent from its exact share."""
    total, whole = sum(parts.values()), sum(weights.values())
    errors = (abs(parts.get(it, 0) * whole - weights.get(it, 0) * total) for it in {*parts, *weights})
    require(all(it < whole for it in errors), f"{what} are not pro rata: {parts} of {weights}")
