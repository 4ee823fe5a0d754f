"""Payment plans, and defaults that were under way when the books opened."""

from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Literal

from wattfall_core.events.inputs.base import Input, Mention, Source
from wattfall_core.model import CounterPartyId, InvoiceId, Model, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.times import at


class Instalment(Model):
    due_date: date
    amount: Cents


class PlanAgreed(Input):
    """A payment plan for a firm's overdue invoices: those named, or else all that are overdue then.

    A later one with its id changes the schedule.
    """

    rank = 58
    answered_by = ("payments",)
    key_column = "plan_id"
    sent_by = "operator"

    plan_id: str
    agreed: date
    counter_party: CounterPartyId
    invoices: tuple[InvoiceId, ...] = ()
    instalments: tuple[Instalment, ...]
    repeated: Source | None = None  # a row that repeats one of another file, for which intake refuses a new plan

    @property
    def key(self) -> str:
        return f"{self.plan_id} of {self.agreed}"

    def effective(self, opening_time: time) -> datetime:
        return at(self.agreed, opening_time)

    def content(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self, exclude={"source", "repeated"}, exclude_defaults=True)


class OpeningDebt(Model):
    invoice_id: InvoiceId
    participant_id: ParticipantId
    amount: Cents


class DefaultCarriedOver(Input):
    """One short-paid cycle from earlier books. Its debts equal its claims and rights."""

    rank = 51
    answered_by = ("payments",)
    key_column = "invoice_date"
    starts_clock = True
    sent_by = "operator"

    day: date
    kind: Literal["dam", "rtm", "settlement"]
    invoice_date: date
    due_date: date
    debts: tuple[OpeningDebt, ...]
    claims: dict[ParticipantId, Cents] = {}
    rights: dict[date, dict[ParticipantId, Cents]] = {}  # by the day of their funding
    last_uplift: date | None = None

    @property
    def key(self) -> str:
        return f"{self.kind}-{self.invoice_date}"

    def effective(self, opening_time: time) -> datetime:
        return at(self.day, opening_time)

    def mentions(self) -> Iterator[Mention]:
        funders = (funder for bearers in self.rights.values() for funder in bearers)
        for party in dict.fromkeys([*(debt.participant_id for debt in self.debts), *self.claims, *funders]):
            yield Mention(party, self.source, "participant_id")
