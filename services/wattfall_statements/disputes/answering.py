"""The disputes' part of the service's answer to a turn."""

from collections.abc import Iterator, Sequence

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.billing import invoice_id_in
from wattfall_core.events.disputes import (
    Correction,
    Dispute,
    DisputeChanged,
    DisputeFiled,
    DisputeStepRefused,
    DisputeStepTaken,
)
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.market import Market
from wattfall_core.money import dollars
from wattfall_core.times import day_of
from wattfall_statements.days import Days, unpacked
from wattfall_statements.disputes import corrections, steps
from wattfall_statements.disputes.judging import Judging
from wattfall_statements.disputes.register import Invoices, Register
from wattfall_statements.disputes.steps import Refused

_WARNING_BUSINESS_DAYS = 5


class Disputes:
    """It keeps nothing from one answer to the next."""

    def __init__(self, market: Market, days: Days, register: Register, invoices: Invoices, alerts: Alerts) -> None:
        self._market, self._days, self._alerts = market, days, alerts
        self._register, self._invoices = register, invoices

    def answer(self, news: Sequence[Event]) -> Iterator[Event]:
        """Grants go first: payments has carried them out, so no step of the same turn can come before them."""
        yield from self._grants()
        for event in news:
            if isinstance(event, DisputeFiled | DisputeStepTaken):
                try:
                    yield self._filed(event) if isinstance(event, DisputeFiled) else self._stepped(event)
                except Refused as refusal:
                    yield from self._refused(event, refusal)

    def start_day(self) -> Iterator[Event]:
        """End the periods that ran out yesterday, and on a business day invoice what no statement will correct."""
        market, register = self._market, self._register
        for dispute in register.live():
            if dispute.due and dispute.due < market.today:
                dispute, step = steps.after_period(market, dispute)
                yield DisputeChanged(dispute=dispute, step=step)
        for cycle_id, grant in (
            list(register.uninvoiced.items()) if market.calendar.is_business_day(market.today) else ()
        ):
            dispute = register.disputes[grant.dispute_id]
            yield corrections.invoice(market, self._invoices, dispute, grant, register.can_bear)
            made = (it for it in dispute.corrections if (it.decision_id, it.means) == (grant.decision_id, "invoice"))
            yield self._corrected(dispute, dict.fromkeys(made, invoice_id_in(cycle_id, dispute.participant_id)))

    def follow_statements(self) -> Iterator[Event]:
        """Note the corrections that today's statements have made."""
        for dispute in self._register.live():
            made_on = {}
            for it in (it for it in dispute.corrections if it.means == "statement" and not it.made_on):
                if statement_id := self._statement_after(dispute, it.item, it.after_version):
                    made_on[it] = statement_id
            if made_on:
                yield self._corrected(dispute, made_on)

    def warn(self) -> Iterator[Event]:
        market, waiting, due, uncorrected = self._market, {}, {}, {}
        soon = market.calendar.business_days_after(market.today, _WARNING_BUSINESS_DAYS)
        for dispute in self._register.live():
            name = dispute.dispute_id
            if dispute.status == "not_started":
                waiting[name] = (
                    f"{dispute.participant_id} disputes {dollars(dispute.filing.total)}. "
                    f"Data can be asked for until {steps.data_request_day(market, dispute)}."
                )
            elif dispute.awaiting == "review":
                waiting[name] = f"{dispute.participant_id} has rejected the exceptions."
            if dispute.settle_by and dispute.settle_by <= soon and dispute.awaiting in ("decision", "data"):
                due[name] = f"It must be decided by {dispute.settle_by} to be settled on the RTM final statement."
            if outstanding := sum(it.amount for it in steps.made_elsewhere(dispute)):
                uncorrected[name] = f"{dollars(outstanding)} was granted, for upstream or mended data to correct."
        yield from self._alerts.exactly("dispute_waiting", waiting)
        yield from self._alerts.exactly("dispute_due", due)
        yield from self._alerts.exactly("dispute_uncorrected", uncorrected)

    def _filed(self, filed: DisputeFiled) -> DisputeChanged:
        known = self._register.disputes.get(filed.dispute_id)
        if known and (known.status, known.participant_id) != ("rejected", filed.participant_id):
            raise Refused("already_filed", "only a rejected dispute can be filed again, and only by its participant")
        dispute, cause = Judging(self._market, self._days, self._register, self._invoices, filed).judged(bool(known))
        return DisputeChanged(dispute=dispute, step="file", note=cause, reference=filed.key)

    def _stepped(self, taken: DisputeStepTaken) -> DisputeChanged:
        if not (dispute := self._register.disputes.get(taken.dispute_id)):
            raise Refused("unknown_dispute", f"{taken.dispute_id} has not been filed")
        after = steps.after_step(self._market, dispute, taken)
        if taken.step == "corrected":
            self._check_corrected(dispute, taken.invoice_id)
        return DisputeChanged(
            dispute=after, step=taken.step, taken_by=taken.taken_by, note=taken.note, reference=taken.key
        )

    def _check_corrected(self, dispute: Dispute, invoice_id: str) -> None:
        """A dispute closes no sooner than its correction, so that must be in the books."""
        invoice, party = self._invoices.find(invoice_id, dispute.participant_id), dispute.participant_id
        if not invoice or invoice.invoice_date < day_of(dispute.filed) or invoice_id == dispute.filing.invoice_id:
            raise Refused("not_corrected", f"{invoice_id} is not an invoice that {party} has had since it filed")
        for place in (it.item for it in steps.made_elsewhere(dispute)):
            item = dispute.items[place]
            if item.means == "statement" and not self._statement_after(dispute, place, item.version):
                raise Refused("not_corrected", f"{item.operating_day} has had no statement since {item.against}")

    def _refused(self, event: DisputeFiled | DisputeStepTaken, refusal: Refused) -> Iterator[Event]:
        step, person = ("file", "") if isinstance(event, DisputeFiled) else (event.step, event.taken_by)
        yield DisputeStepRefused(
            dispute_id=event.dispute_id,
            step=step,
            taken_by=person,
            reference=event.key,
            code=refusal.code,
            cause=str(refusal),
        )
        if not event.entry_id:  # which the dispute's own routes give, and their caller is told
            yield from self._alerts.sound("dispute_step_refused", event.key, f"{event.source}: {refusal}.")

    def _grants(self) -> Iterator[Event]:
        for grant in list(self._register.unanswered.values()):
            dispute, made = self._register.disputes[grant.dispute_id], []
            for correction in grant.corrections:
                day, energy_market = dispute.items[correction.item].operating_day, dispute.filing.market
                if dispute.items[correction.item].means == "statement" and day and energy_market:
                    version = self._days.open[day].accounts[energy_market].number
                    correction = correction.model_copy(update={"after_version": version})
                    yield from corrections.charges(self._days, dispute, correction, self._register.can_bear)
                made.append(correction)
            yield DisputeChanged(
                dispute=steps.after_grant(self._market, dispute, made),
                step="grant",
                taken_by=grant.entered_by,
                note=grant.reason,
                reference=grant.decision_id,
            )

    def _corrected(self, dispute: Dispute, made_on: dict[Correction, str]) -> DisputeChanged:
        after = steps.after_corrections(self._market, dispute, made_on)
        return DisputeChanged(dispute=after, step="corrected", note=f"on {', '.join(dict.fromkeys(made_on.values()))}")

    def _statement_after(self, dispute: Dispute, place: int, version: int) -> str:
        """The id of the participant's latest statement for an item's day, if that is later than `version`."""
        day, energy_market = dispute.items[place].operating_day, dispute.filing.market
        account = self._days.account(day, energy_market) if day and energy_market else None
        if not account or account.number <= version:
            return ""
        return unpacked(StatementsIssued, account.last).statement_id(dispute.participant_id)
