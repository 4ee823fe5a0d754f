"""What a firm's security must still cover after a return, and so how much of it is free (Protocols 16.11.3, 16.11.7).

Payments asks for the covers when a return is approved, and checks them against its own books. The `returnable` report
shows a profiled firm beforehand what that check would allow.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial

from wattfall_core.events.controls import Cover, CoverAssessed, CoverCheckDue
from wattfall_core.events.credit import CallsChanged, Exposure, ExposureAssessed
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.cash import SecurityForm
from wattfall_core.events.payments import SECURITY_FORMS
from wattfall_core.events.standing import StandingChanged
from wattfall_core.instruments import Instruments, lasting, security_as
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, plain
from wattfall_core.parameters import Parameters
from wattfall_core.service import explains
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import DAY
from wattfall_core.trace import Trace, difference, figure
from wattfall_credit.accounts import CreditAccounts
from wattfall_credit.assessment import AsOf, OutdatedFirms
from wattfall_credit.calls import Calls
from wattfall_credit.formulas import CreditPosition
from wattfall_credit.levels import asked_in_form, cover

_Forms = tuple[SecurityForm, ...]
_WITHOUT_GUARANTEES: _Forms = tuple(it for it in SECURITY_FORMS if it != "guarantee")


def must_stay(rules: Parameters, position: CreditPosition, standing: StandingChanged) -> Iterator[tuple[Trace, _Forms]]:
    """Each amount that a return must leave, with the forms that count towards it. The main one comes first."""
    forms = _WITHOUT_GUARANTEES if position.liability else SECURITY_FORMS
    if position.liability:
        tpe, formula = figure("TPE", position.exposure), "cover × TPE + NPE + locked"
        yield figure("Required", position.liability.required, tpe, formula=formula, section="16.11.5"), forms
    else:
        yield cover(rules, standing.level, position.exposure), forms
    if standing.forms:
        yield asked_in_form(rules, standing, position.exposure), standing.forms
    if standing.standing in ("terminated", "left"):
        yield figure("Kept until close-out", rules.kept_after_termination, section="16.11.7"), forms


class Returns(State):
    """Answers payments' check of a return, and keeps the `returnable` report."""

    def __init__(
        self,
        as_of: AsOf,
        accounts: CreditAccounts,
        instruments: Instruments,
        calls: Calls,
        exposures: dict[CounterPartyId, Exposure],
        outdated: OutdatedFirms,
        changes: Changes,
        position_of: Callable[[CounterPartyId], CreditPosition],
    ) -> None:
        self._as_of, self._accounts, self._instruments, self._calls = as_of, accounts, instruments, calls
        self._exposures, self._outdated, self._changes, self._position_of = exposures, outdated, changes, position_of
        self._frozen: set[CounterPartyId] = set()

    def answer(self, due: CoverCheckDue) -> CoverAssessed:
        firm = due.counter_party
        covers = [Cover(amount=it.total, forms=forms) for it, forms in self._must_stay(firm)]
        return CoverAssessed(
            decision_id=due.decision_id,
            exposure=covers[0].amount,
            covers=tuple(it for it in covers if it != Cover(amount=covers[0].amount)),
            called=self._calls.outstanding(firm),
            incomplete=firm in self._exposures and self._exposures[firm].incomplete,
        )

    def _must_stay(self, firm: CounterPartyId) -> Iterator[tuple[Trace, _Forms]]:
        return must_stay(self._as_of.rules, self._position_of(firm), self._as_of.standings[firm])

    def _barred(self, firm: CounterPartyId) -> str:
        """The code with which payments would refuse any return, in the order of its checks. Blank if there is none."""
        account, standings = self._accounts[firm], self._as_of.standings
        causes = {
            "firm_frozen": firm in self._frozen,
            "firm_overdue": account.unpaid + account.unpaid_long_term
            if firm in standings.revoked
            else account.past_due,
            "payouts_held": firm in standings.held,
            "firm_in_default": account.in_default,
            "firm_in_breach": standings[firm].standing in ("breach", "default"),
            "firm_under_call": self._calls.outstanding(firm),
            "exposure_incomplete": self._exposures[firm].incomplete,
        }
        return next((code for code, holds in causes.items() if holds), "")

    def _documents(self, firm: CounterPartyId) -> tuple[Body | None, Body | None]:
        """A firm's rows of the report, and their explanation."""
        pieces, account = self._instruments.of(firm), self._accounts[firm]
        if not (pieces and self._as_of.has_full_tpe(firm)):
            return None, None
        soon, barred = self._as_of.today + self._as_of.rules.expiry_notice_days * DAY, self._barred(firm)
        invoices = figure("Open invoices", account.unpaid + account.unpaid_long_term), SECURITY_FORMS
        spare = [
            (difference("To spare", figure(security_as(forms), lasting(pieces, forms, soon)), needed), forms)
            for needed, forms in (*self._must_stay(firm), invoices)
        ]
        is_covered = not barred and all(it.total >= 0 for it, _ in spare)
        held: dict[str, Cents] = {}
        for piece, left in sorted(pieces.items(), key=lambda it: it[0].form):
            held[piece.form] = held.get(piece.form, 0) + left
        rows = [
            {
                "form": form,
                "held": plain(amount),
                "expiring": plain(amount - lasting(pieces, [form], soon)),
                "free": plain(min(amount, *(it.total for it, forms in spare if form in forms)) if is_covered else 0),
            }
            for form, amount in held.items()
        ]
        trace = figure(
            f"Security that {firm} may take back",
            None,
            *(it for it, _ in spare),
            formula="of each form, the least that is to spare where that form counts, up to what is held",
            section="16.11.3",
            note=f"none for now: {barred}" if barred else f"what expires by {soon} is left out",
        )
        return {"counter_party": firm, "barred": barred, "rows": rows}, trace.told_to()

    def _show_outdated(self) -> None:
        firms, self._outdated.to_show_returnable = self._outdated.to_show_returnable, set()
        for firm in sorted(firms & self._as_of.profiles.keys() & self._exposures.keys()):
            both, key = cache(partial(self._documents, firm)), f"returnable-{firm}"
            self._changes.show("returnable", key, partial(_one_of, both, 0))
            explains("returnable", self._changes, key, partial(_one_of, both, 1))

    def _outdate(self, *firms: CounterPartyId) -> None:
        self._outdated.to_show_returnable.update(firms)
        if self._as_of.profiles:
            self._changes.later("returnable", self._show_outdated)

    @applies
    def _assessed(self, event: ExposureAssessed) -> None:
        self._outdate(*event.exposures)

    @applies
    def _called(self, event: CallsChanged) -> None:
        self._outdate(*(it.counter_party for it in event.calls))

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        action, firm = event.decision.action, event.decision.subject
        if action in ("freeze", "unfreeze"):
            (self._frozen.add if action == "freeze" else self._frozen.discard)(firm)
            self._outdate(firm)


def _one_of(documents: Callable[[], tuple[Body | None, ...]], place: int) -> Body | None:
    return documents()[place]
