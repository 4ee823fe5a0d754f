"""Whether a filing is complete and in time, and how much of it is recoverable."""

from collections.abc import Iterator
from datetime import date

from wattfall_core.dispute_deadlines import Deadline, Disputed, Periods, confidential_deadline
from wattfall_core.events.disputes import Dispute, DisputedAmount, DisputedItem, DisputeFiled, Filing
from wattfall_core.events.statements import ADMIN_FEE, EnergyMarket, StatementsIssued
from wattfall_core.market import Market
from wattfall_core.times import day_of, month_of
from wattfall_statements.days import Account, Days, unpacked
from wattfall_statements.disputes.deadlines import deadline_in, kind_of, last_scheduled
from wattfall_statements.disputes.register import Invoices, Register
from wattfall_statements.disputes.steps import Refused
from wattfall_statements.versions import scheduled_day


def missing(filing: Filing) -> Iterator[str]:
    """The columns that a filing must fill, and has not."""
    needed = {
        "contact_name": filing.contact_name,
        "contact_email or contact_phone": filing.contact_email or filing.contact_phone,
        "market or invoice_id": filing.market or filing.invoice_id,
        "operating_day": filing.invoice_id or len(filing.days) == len(filing.amounts),
        "charge_type": filing.charge_type,
        "amount": all(it.amount for it in filing.amounts),
        "dispute_type": filing.dispute_type,
        "reasons": filing.reasons,
    }
    return (name for name, given in needed.items() if not given)


class Judging:
    """Judges one filing, on the latest statement of each of its days or on its invoice."""

    def __init__(self, market: Market, days: Days, register: Register, invoices: Invoices, filed: DisputeFiled) -> None:
        self._market, self._days, self._register, self._invoices = market, days, register, invoices
        self._filed, self._filing, self._party = filed, filed.filing, filed.participant_id
        self._day = day_of(filed.filed)
        self._faults: list[Refused] = []

    def judged(self, is_completion: bool) -> tuple[Dispute, str]:
        """The dispute, and the cause if it is rejected. What no completion can mend is named first."""
        filing, items = self._filing, []
        for disputed in filing.amounts:
            try:
                items += self._item(disputed)
            except Refused as fault:
                self._faults.append(fault)
        if len({month_of(it) for it in filing.days}) > 1:
            self._faults.append(Refused("several_months", "its days are not all of one calendar month"))
        if (released := filing.confidentiality_expired) and not (
            all(it.issued <= released or (it.operating_day or date.max) <= released for it in items)
            and released <= self._day
        ):
            self._faults.append(Refused("incomplete", f"its data cannot have been released on {released}"))
        if lacking := list(missing(filing)):
            self._faults.append(Refused("incomplete", f"it lacks {', '.join(lacking)}"))
        dispute = Dispute(
            dispute_id=self._filed.dispute_id,
            participant_id=self._party,
            filed=self._filed.filed,
            filing=filing,
            status="rejected",
            items=tuple(items),
        )
        if self._faults:
            return dispute.model_copy(update={"rejection": self._faults[0].code}), "; ".join(map(str, self._faults))
        settle_by = min(filter(None, map(self._settle_by, items)), default=None)
        status = "open" if is_completion else "not_started"
        return dispute.model_copy(update={"status": status, "awaiting": "decision", "settle_by": settle_by}), ""

    def _item(self, disputed: DisputedAmount) -> list[DisputedItem]:
        """Nothing, if the filing does not say what is disputed."""
        day, energy_market = disputed.operating_day, self._filing.market
        if self._filing.invoice_id:
            return [self._of_invoice(disputed)]
        if not (day and energy_market):
            return []
        if not (account := self._days.account(day, energy_market)):
            return [self._of_calendar(disputed, day, energy_market)]
        if not account.number:
            raise Refused("no_statement", f"no {energy_market.upper()} statement has been issued for {day}")
        return [self._of_statement(disputed, account)]

    def _of_invoice(self, disputed: DisputedAmount) -> DisputedItem:
        invoice_id = self._filing.invoice_id
        if not (invoice := self._invoices.find(invoice_id, self._party)):
            raise Refused("unknown_invoice", f"{self._party} has no invoice {invoice_id}")
        if invoice.only_statements:
            raise Refused("has_statement", f"{invoice_id} only nets statements, so dispute the statement")
        deadline = self._deadline("invoice", invoice.invoice_date, None, invoice_id)
        return _item(disputed, invoice.invoice_date, deadline, against=invoice_id, means="invoice")

    def _of_statement(self, disputed: DisputedAmount, account: Account) -> DisputedItem:
        latest, code = unpacked(StatementsIssued, account.last), self._filing.charge_type
        statement_id = latest.statement_id(self._party)
        kind = kind_of(latest.market, latest.run, has_true_up=not account.next_run)
        deadline = self._deadline(kind, latest.issued, latest.operating_day, statement_id)
        limits = [latest.billed] * deadline.only_the_change + [latest.amounts] * (code == ADMIN_FEE)
        taken = self._register.taken(statement_id, code)
        return _item(
            disputed,
            latest.issued,
            deadline,
            against=statement_id,
            limit=min((max(0, it.get(self._party, {}).get(code, 0) - taken) for it in limits), default=None),
            means="statement",
            version=latest.number,
            lacks_bearer=code != ADMIN_FEE
            and not any(map(self._register.can_bear, latest.amounts.keys() - {self._party})),
        )

    def _of_calendar(self, disputed: DisputedAmount, day: date, energy_market: EnergyMarket) -> DisputedItem:
        """A day that upstream settles, or that is closed. Its statements are taken to have come as scheduled."""
        if not (scheduled := last_scheduled(self._market, day, energy_market, self._day)):
            raise Refused("no_statement", f"no {energy_market.upper()} statement is due yet for {day}")
        kind, issued = scheduled
        deadline = self._deadline(kind, issued, day, f"the {energy_market.upper()} of {day}")
        return _item(disputed, issued, deadline, means="invoice" if day in self._days.closed else "elsewhere")

    def _deadline(self, kind: Disputed, issued: date, day: date | None, name: str) -> Deadline:
        """The deadline that applies. A filing that misses it gets a fault."""
        deadline = deadline_in(self._market, kind, issued, day)
        if released := self._filing.confidentiality_expired:
            revealed = confidential_deadline(released, Periods.of(self._market.parameters_on(issued)))
            deadline = revealed if deadline.fault(self._day) or not revealed.fault(self._day) else deadline
        if code := deadline.fault(self._day):
            cause = f"the last day to dispute {name} was {deadline.last_day}, {deadline.rule}"
            self._faults.append(Refused(code, cause))
        return deadline

    def _settle_by(self, item: DisputedItem) -> date | None:
        """A dispute that comes soon after the RTM initial statement should be settled on the final."""
        market, day = self._market, item.operating_day
        if not day or self._filing.invoice_id or self._filing.market != "rtm":
            return None
        initial = item.issued if item.version == 1 else scheduled_day(market, day, "rtm", "initial")
        is_soon = self._day <= market.calendar.business_days_after(
            initial, market.parameters.dispute_early_business_days
        )
        last_day = market.calendar.business_day_before(scheduled_day(market, day, "rtm", "final"))
        return last_day if is_soon and self._day <= last_day else None


def _item(disputed: DisputedAmount, issued: date, deadline: Deadline, **more: object) -> DisputedItem:
    about = {"operating_day": disputed.operating_day, "amount": disputed.amount or 0, "issued": issued}
    return DisputedItem.model_validate(about | {"deadline": deadline.last_day, "rule": deadline.rule} | more)
