"""The days whose DAM is settled by the statements service: the CRRs' lines for it, and when those count as cash."""

from collections.abc import Iterator, Sequence
from datetime import date

from wattfall_balancing.funds import Funds
from wattfall_core.events.balancing import CongestionBilled, CongestionSettled, SettledHour
from wattfall_core.events.statements import ChargesAssessed, ChargeType, StatementsIssued
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, summed
from wattfall_core.state import State, applies
from wattfall_core.times import HOUR, at, hours_in, month_of

SHORTFALL: ChargeType = "DACRRSAMT"
ALL_CRRS: ChargeType = "DACRRAMT"  # our own code, for totals that do not tell the kinds of CRR apart


def amounts_of(hour: SettledHour) -> dict[ChargeType, dict[ParticipantId, Cents]]:
    """An hour's amounts by charge type and owner. A positive one is owed to the operator."""
    crrs = hour.amounts
    if crrs is None:
        crrs = {ALL_CRRS: summed([*hour.charged.items(), *((it, -credit) for it, credit in hour.credited.items())])}
    return {name: amounts for name, amounts in (crrs | {SHORTFALL: hour.shortfalls}).items() if amounts}


def charges_for(day: date, hours: Sequence[SettledHour]) -> ChargesAssessed:
    """Each owner's hourly lines for a day's next DAM statement."""
    hourly: dict[ChargeType, dict[ParticipantId, list[Cents]]] = {}
    midnight, length = at(day), hours_in(day)
    for hour in hours:
        number = (hour.hour_start - midnight) // HOUR
        for name, amounts in amounts_of(hour).items():
            owners = hourly.setdefault(name, {})
            for owner, amount in amounts.items():
                owners.setdefault(owner, [0] * length)[number] = amount
    fields = {"issuer": "balancing", "operating_day": day, "market": "dam", "hourly": hourly}
    return ChargesAssessed.model_validate(fields)


class Unbilled(State):
    """What settled hours add to the balancing account once a statement bills them.

    A small correction may never be resettled. It then brings no cash, and must not be shared out.
    """

    def __init__(self) -> None:
        self._waiting: dict[date, list[tuple[Cents, dict[ParticipantId, Cents]]]] = {}
        self._billed: dict[date, list[tuple[Cents, dict[ParticipantId, Cents]]]] = {}

    def enter(self, funds: Funds) -> Iterator[CongestionBilled]:
        """Enter in the account what statements have billed since this was last asked."""
        for day, changes in sorted(self._billed.items()):
            yield CongestionBilled(
                day=day,
                month=funds.account_month(month_of(day)),
                to_account=sum(excess for excess, _ in changes),
                shortfalls=summed(part for _, shortfalls in changes for part in shortfalls.items()),
            )

    @applies
    def _settled(self, event: CongestionSettled) -> None:
        if event.on_statements:
            self._waiting.setdefault(event.day, []).append((event.to_account, event.shortfalls))

    @applies
    def _issued(self, event: StatementsIssued) -> None:
        if event.market == "dam" and (changes := self._waiting.pop(event.operating_day, None)):
            self._billed.setdefault(event.operating_day, []).extend(changes)

    @applies
    def _entered(self, event: CongestionBilled) -> None:
        del self._billed[event.day]
