"""The audit's check of disputes: what a grant corrects is what two people decided, once, and somebody bears it."""

from collections import Counter

from wattfall_core.events.base import Event
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.events.disputes import ISSUER, DisputeChanged, DisputeGranted
from wattfall_core.events.statements import ADMIN_FEE, ChargesAssessed
from wattfall_core.money import Cents
from wattfall_studies.audit.faults import Faults
from wattfall_studies.audit.source_documents import SourceDocuments

DisputeSource = DisputeChanged | DisputeGranted | ChargesAssessed


class Grants:
    """What each dispute asks, and what each decision has granted that is not booked yet."""

    def __init__(self) -> None:
        self._asked: dict[str, tuple[str, Cents]] = {}
        self._granted = Counter[str]()
        self._unbooked: dict[str, Counter[tuple[str, str]]] = {}  # by decision, then means and participant

    def check(self, event: Event, books: SourceDocuments) -> Faults:
        """The faults of one event, which is then entered."""
        match event:
            case DisputeChanged(step="file"):
                self._asked[event.dispute.dispute_id] = event.dispute.participant_id, event.dispute.filing.total
            case DisputeGranted():
                yield from self._decided(event, books)
            case ChargesAssessed() if event.issuer == ISSUER and event.daily:
                lines = [(code, party, it) for code, own in event.daily.items() for party, it in own.items()]
                credits = {party: -it for _, party, it in lines if it < 0}
                yield from self._booked(event.reference.rpartition(".")[0], "statement", credits)
                if sum(it for code, _, it in lines if code != ADMIN_FEE):
                    yield "inputs", f"what {event.reference} grants is not what others bear"
            case CycleInvoiced(issuer="statements"):
                credits = {it.participant_id: -it.amount for it in event.cycle.invoices if it.amount < 0}
                yield from self._booked(event.cycle.cycle_id.removeprefix("correction-"), "invoice", credits)

    def _decided(self, event: DisputeGranted, books: SourceDocuments) -> Faults:
        made, total, name = books.decided, sum(it.amount for it in event.corrections), event.dispute_id
        if (
            not made
            or (made.decision_id, made.action, made.subject) != (event.decision_id, "grant_dispute", name)
            or made.amount not in (None, total)
        ):
            yield "decisions", f"dispute {name} is granted, and no decision says so"
        party, asked = self._asked.get(name, ("", 0))
        self._granted[name] += total
        if self._granted[name] > asked:
            yield "twice", f"more is granted in dispute {name} than it asks"
        for it in event.corrections:
            self._unbooked.setdefault(event.decision_id, Counter())[it.means, party] += it.amount

    def _booked(self, decision_id: str, means: str, credits: dict[str, Cents]) -> Faults:
        left = self._unbooked.get(decision_id, Counter())
        left.subtract({(means, party): amount for party, amount in credits.items()})
        if not credits or min(left.values()) < 0:
            yield "decisions", f"a correction gives what decision {decision_id} did not grant"
