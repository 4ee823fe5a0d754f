"""What must hold of the rules in force, and takes several services to see."""

from collections import Counter, defaultdict

from simulator.energy import UPSTREAMS
from simulator.failure import require
from wattfall_core.events.auctions import AuctionInvoiced, OwnershipChanged, TransferDecided
from wattfall_core.events.balancing import CongestionBilled, CongestionSettled
from wattfall_core.events.bidding import CreditLocked
from wattfall_core.events.billing import CHARGE_OF
from wattfall_core.events.inputs.crrs import TransferRequested
from wattfall_core.events.payments import SECURITY_FORMS, CycleCutOff, CycleOpened, PaymentsApplied
from wattfall_core.events.resale import LotOpened, LotSold
from wattfall_core.events.standing import ENDED, BreachChanged, ClosedOut
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.events.turns import TurnOpened
from wattfall_core.holdings import Holdings
from wattfall_core.times import month_of


class Endings:
    def __init__(self, tally):
        self._tally, self._holdings = tally, Holdings()
        self._charges, self._receivers, self._locked = {}, {}, {}  # by cycle, transfer and auction
        self._invoiced, self._oversold = set(), set()
        self._forfeited = ()  # how the keys of such lots' entries begin
        self._unentered = defaultdict(int)  # by day: what DAM statements have billed, less what entered the account

    def check(self, event):
        """Before the tally takes the event."""
        if handler := Holdings.handlers.get(type(event)):
            handler(self._holdings, event)
        match event:
            case OwnershipChanged():
                self._a_crr_has_one_owner(event)
            case LotOpened(origin="forfeited"):
                self._forfeited += (f"lot-{event.lot_id}.",)
            case TransferRequested():
                self._receivers[event.transfer_id] = event.receiver
            case TransferDecided(refusal=""):
                require(not self._has_ended(self._receivers[event.transfer_id]), "a firm that has ended is given CRRs")
            case CreditLocked():
                self._locked[event.auction_id] = bool(event.locks)
            case AuctionInvoiced():
                self._invoiced.add(event.auction_id)
            case TurnOpened():
                require(not any(map(self._locked.get, self._invoiced)), "credit stays locked for an invoiced auction")
            case BreachChanged(state="defaulted"):
                require(event.defaulted >= event.cure_by, f"{event.breach_id} is a default while it can be cured")
            case LotSold():
                standing = self._tally.standings.get(self._tally.firms[event.buyer])
                require(not standing or standing.standing == "good", f"lot {event.lot_id} goes to a firm in breach")
            case CycleOpened(cycle=cycle) if cycle.kind in CHARGE_OF:
                self._charges[cycle.cycle_id] = CHARGE_OF[cycle.kind]
            case CycleCutOff() if event.cycle_id in self._charges:
                for invoice_id in +self._tally.cycles[event.cycle_id].unpaid:
                    self._escrow_goes_first(event.cycle_id, self._tally.payers[invoice_id])
            case PaymentsApplied():
                for it in (it for it in event.payments if it.means in SECURITY_FORMS and it.cycle_id in self._charges):
                    self._escrow_goes_first(it.cycle_id, it.participant_id)
            case ClosedOut():
                self._nothing_is_left(event)
            case StatementsIssued(market="dam"):
                lines = (line for own in event.billed.values() for line in own.items())
                self._unentered[event.operating_day] += sum(it for code, it in lines if code != UPSTREAMS)
            case CongestionSettled() if not event.on_statements:  # upstream's rent, which statements would replace
                self._unentered[event.day] -= event.to_account
            case CongestionBilled():
                left = self._unentered.pop(event.day, 0) - event.to_account
                require(not left, f"the balancing account lacks {left} cents that were billed for {event.day}")

    def _a_crr_has_one_owner(self, event):
        """What a lot took of a holder was the holder's."""
        for month, holder in self._holdings.touched_by(event):
            lots, net = self._holdings.lots(month, holder), self._holdings.net(month, holder)
            taken = {it for lot in lots if lot.key.endswith(" out") for it in lot.products}
            sold = Counter()  # upstream can report the sale of what nobody holds
            for product, power in (
                it for lot in lots if lot.amount for it in zip(lot.products, lot.power, strict=True)
            ):
                sold[product] -= min(power, 0)
            is_upstreams = any(it.startswith(self._forfeited) for it in event.counted)
            self._oversold.update((month, holder, it) for it in taken if is_upstreams and net[it] < 0)
            for it in (it for it in taken if (month, holder, it) not in self._oversold):
                require(net[it] + sold[it] >= 0, f"more CRRs of {month} are taken than {holder} owns")

    def _has_ended(self, participant):
        standing = self._tally.standings.get(self._tally.firms[participant])
        return standing is not None and standing.standing in ENDED

    def _escrow_goes_first(self, cycle_id, payer):
        """Before ordinary security is drawn, and before the trustee is cut."""
        tally, firm = self._tally, self._tally.firms[payer]
        held = sum(it for name, it in tally.escrows.held.items() if f":{firm}:{self._charges[cycle_id]}:" in name)
        require(not held or firm in tally.frozen, f"{cycle_id} is short, and {firm} still has its escrow")

    def _nothing_is_left(self, event):
        """Only debt that was written off lets the operator keep anything."""
        tally, firm = self._tally, event.counter_party
        members = [it for it, own in tally.firms.items() if own == firm]
        held = {name: it for name, it in tally.ledger.items() if it and name.split(":")[1:2] == [firm]}
        require(not held or event.written_off, f"{firm} is closed out, and still has {held}")
        has_crrs = any(self._holdings.has_any(it, month_of(tally.today)) for it in members)
        require(not has_crrs, f"{firm} is closed out, and still has CRRs")
