"""Where each counter-party stands at a moment of a run."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from wattfall_core.events.billing import is_operator
from wattfall_core.events.credit import Exposure
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents
from wattfall_payments import accounts
from wattfall_studies.study import OPERATOR, UNNAMED
from wattfall_studies.tally import Tally


class Outcome(NamedTuple):
    paid: Cents = 0
    received: Cents = 0
    drawn: Cents = 0
    will_receive: Cents = 0
    will_bear: Cents = 0
    unsettled: Cents = 0
    debt: Cents = 0
    claims: Cents = 0
    rights: Cents = 0
    position: Exposure = Exposure()

    @property
    def net(self) -> Cents:
        """Debts, claims and rights count only for what the forecast expects of them."""
        return self.received - self.paid - self.drawn + self.will_receive - self.will_bear + self.unsettled


def outcomes(tally: Tally) -> dict[CounterPartyId, Outcome]:
    """Money since the books opened. Only the difference between two runs means much."""
    forecast, invoiced = tally.forecast, Counter[ParticipantId]()
    for cycle in tally.unsettled.cycles.values():
        for funding in cycle.funds:
            invoiced.update(funding.bearers)
    return {firm: _outcome(tally, firm, members, invoiced) for firm, members in tally.members().items()} | {
        UNNAMED: Outcome(will_bear=forecast.bears.get(UNNAMED, 0)),
        OPERATOR: Outcome(will_receive=_sum(forecast.receives, filter(is_operator, forecast.receives))),
    }


def _outcome(
    tally: Tally, firm: CounterPartyId, members: list[ParticipantId], invoiced: Mapping[str, Cents]
) -> Outcome:
    def owed_to(account: Callable[[str], str]) -> Cents:
        return sum(tally.balances.owed_to(account, it) for it in members)

    cash, position, credit = tally.cash, tally.exposures[firm], tally.credit_of(firm)
    to_get = max(0, owed_to(accounts.payable) - position.past_due)  # a debtor's credits are withheld
    to_pay = -owed_to(accounts.receivable) - position.past_due
    return Outcome(
        paid=_sum(cash.applied, members) + credit,
        received=_sum(cash.received, members),
        drawn=_sum(cash.drawn, members),
        will_receive=_sum(tally.forecast.receives, members),
        will_bear=_sum(tally.forecast.bears, members),
        # Funding that is already on an invoice is in the forecast too, and must count once.
        unsettled=credit + to_get - to_pay + _sum(invoiced, members),
        debt=position.past_due,
        claims=owed_to(accounts.claims),
        rights=owed_to(accounts.rights),
        position=position,
    )


def _sum(amounts: Mapping[str, Cents], parties: Iterable[str]) -> Cents:
    return sum(amounts.get(it, 0) for it in parties)
