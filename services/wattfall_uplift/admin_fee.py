"""The administrative fee: a rate on each QSE's load, exports and generation other than RMR (Protocols 9.5.4)."""

from collections.abc import Iterator, Mapping
from datetime import date

from wattfall_core.billing import invoices_of
from wattfall_core.events.balancing import AdminFeeAssessed
from wattfall_core.events.base import Event
from wattfall_core.events.billing import ENERGY_KINDS, FEES, Cycle, CycleInvoiced, Item
from wattfall_core.events.inputs.metering import VolumesMetered
from wattfall_core.events.payments import CycleOpened
from wattfall_core.events.statements import AdminFeeTakenOver
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import CENT_PLACES, ENERGY_PLACES, PRICE_PLACES, Cents, Price, divide, summed, trimmed
from wattfall_core.state import State, applies
from wattfall_core.terms import energy_terms
from wattfall_core.trace import Trace, figure, sum_by_party
from wattfall_uplift.activity import CHARGEABLE, Volumes

_PER_CENT = 4 * 10 ** (PRICE_PLACES + ENERGY_PLACES - CENT_PLACES)  # volumes are summed in quarters


def fee_for(day: date, rate: Price, volumes: Mapping[tuple[ParticipantId, str], int]) -> Trace:
    """Each QSE's fee for an operating day, from its volumes of each CHARGEABLE quantity in quarters."""
    volumes = {key: max(0, volume) for key, volume in volumes.items()}  # a day's load can sum to less than zero
    by_qse = summed((qse, volume) for (qse, _), volume in volumes.items())
    return figure(
        f"Fee for {day}",
        summed((qse, divide(rate * volume, _PER_CENT)) for qse, volume in by_qse.items()),
        *(
            figure(label, {qse: divide(it, 4) for (qse, of), it in volumes.items() if of == name and it}, unit="MWh")
            for name, label in CHARGEABLE.items()
        ),
        formula=f"${trimmed(rate, PRICE_PLACES)} × ({' + '.join(CHARGEABLE.values())})",
        rounding="once for the day",
    )


class AdminFees(State):
    """What each operating day has been charged, and the days whose volumes are new. Statements may take a day over."""

    def __init__(self, market: Market, volumes: Volumes) -> None:
        self._market, self._volumes = market, volumes
        self._assessed: dict[date, AdminFeeAssessed] = {}
        self._new_days: set[date] = set()
        self._on_statements: set[date] = set()
        self._due_days: list[date] = []
        self._upstream: dict[str, Cycle | None] = {}  # the latest cycle of each kind, if it carried fees

    def issue(self) -> Iterator[Event]:
        """Invoice all days with new data in one cycle. A day charged before keeps its rate, and owes the change."""
        items, days = [], []
        for day in self._due_days:
            before = self._assessed.get(day)
            rate = before.rate if before else self._market.parameters_on(day).admin_fee_rate
            if not rate:
                continue
            fee = owed = fee_for(day, rate, self._volumes.chargeable[day])
            if before:
                change = summed([*fee.parts.items(), *((qse, -amount) for qse, amount in before.fees.items())])
                earlier = figure("Charged before", before.fees)
                owed = figure(f"Correction for {day}", change, fee, earlier, formula="fee − charged before")
            if owed.parts:
                yield AdminFeeAssessed(day=day, rate=rate, fees=fee.parts)
                description = f"Administrative fee at ${trimmed(rate, PRICE_PLACES)} per MWh"
                description += ", corrected" if before else ""
                items.append(Item(description=description, period=day.isoformat(), amounts=owed.parts))
                days.append(owed)
        if (invoiced := sum_by_party("Administrative fee", *days, section="9.5.4")).parts:
            yield CycleInvoiced(issuer="uplift", cycle=self._cycle(invoiced.parts), items=tuple(items), trace=invoiced)

    def charged_twice(self) -> dict[str, str]:
        """An alert's text for each kind of cycle in which upstream charges the fee while a rate is set here too."""
        return {
            kind: f"Upstream's invoices in {cycle.cycle_id} carry an admin_fee, and admin_fee_rate charges one too. "
            "Set the rate to zero, or have upstream leave the fee out."
            for kind, cycle in sorted(self._upstream.items())
            if cycle
            and all(self._market.parameters_on(it).admin_fee_rate for it in (cycle.invoice_date, self._market.today))
        }

    def _cycle(self, amounts: dict[ParticipantId, Cents]) -> Cycle:
        today = self._market.today
        cycle_id, (due, payout) = f"admin_fee-{today}", energy_terms(self._market, "admin_fee", today)
        return Cycle(
            cycle_id=cycle_id,
            kind="admin_fee",
            invoice_date=today,
            due_date=due,
            payout_date=payout,
            invoices=invoices_of(cycle_id, amounts),
            keeps=summed((FEES, amount) for amount in amounts.values()),
        )

    @applies
    def _metered(self, event: VolumesMetered) -> None:
        self._new_days.add(event.day)

    @applies
    def _job_due(self, event: JobDue) -> None:
        if event.job == "uplift" and "uplift" not in event.without:
            self._due_days, self._new_days = sorted(self._new_days - self._on_statements), set()

    @applies
    def _taken_over(self, event: AdminFeeTakenOver) -> None:
        self._on_statements.add(event.operating_day)

    @applies
    def _fee_assessed(self, event: AdminFeeAssessed) -> None:
        self._assessed[event.day] = event

    @applies
    def _opened(self, event: CycleOpened) -> None:
        """A netted invoice shows no fee, but its cycle keeps it. Payments checks one that has statements of ours."""
        if (cycle := event.cycle).kind in ENERGY_KINDS:
            is_netted_in = cycle.statements and not cycle.batches and cycle.keeps.get(FEES)
            self._upstream[cycle.kind] = cycle if is_netted_in or any(it.admin_fee for it in cycle.invoices) else None
