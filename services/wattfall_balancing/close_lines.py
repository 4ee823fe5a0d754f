"""The close-lines report: the parts that add up to each figure of a monthly close."""

from collections.abc import Mapping

from wattfall_core.events.balancing import CongestionBilled, CongestionSettled, MonthClosed, RevenueShared
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.money import Cents, plain, summed
from wattfall_core.state import Changes, State, applies
from wattfall_core.times import Month

Lines = dict[tuple[str, str, str], Cents]  # by figure, kind and subject


class CloseLinesView(State):
    """Gathers a month's lines as its money comes and goes, and publishes them when it closes."""

    def __init__(self, changes: Changes) -> None:
        self._changes = changes
        self._open: dict[Month, Lines] = {}
        self._closed: set[Month] = set()

    def _add(self, month: Month, figure: str, kind: str, amounts: Mapping[str, Cents]) -> None:
        if month not in self._closed:  # or it is a later run's, which has its own report
            lines = self._open.setdefault(month, {})
            for subject, amount in amounts.items():
                lines[figure, kind, subject] = lines.get((figure, kind, subject), 0) + amount

    @applies
    def _settled(self, event: CongestionSettled | CongestionBilled) -> None:
        if isinstance(event, CongestionBilled) or not event.on_statements:
            self._add(event.month, "account", "day", {str(event.day): event.to_account})

    @applies
    def _revenue_shared(self, event: RevenueShared) -> None:
        self._add(event.month, "revenue", "pool", event.pools)

    @applies
    def _invoiced(self, event: CycleInvoiced) -> None:
        cycle = event.cycle
        if event.issuer != "balancing" or not event.trace:
            return
        refunds = summed((it.cycle_id, it.amount) for it in cycle.funds)
        to_participants = {party: -amount for party, amount in event.trace.parts.items()}
        if cycle.kind == "card":
            self._add(cycle.period, "card_refund", "cycle", refunds)
            self._add(cycle.period, "card_to_load", "participant", to_participants)
            return
        to_holders = event.trace.inputs[0].parts  # as `balancing_invoices` orders them
        self._add(cycle.period, "balancing_refund", "cycle", refunds)
        self._add(cycle.period, "to_holders", "participant", to_holders)
        self._add(cycle.period, "to_load", "participant", to_participants)
        self._add(cycle.period, "to_load", "participant", {party: -amount for party, amount in to_holders.items()})

    @applies
    def _month_closed(self, event: MonthClosed) -> None:
        month = event.month
        from_days = sum(amount for (figure, _, _), amount in self._open.get(month, {}).items() if figure == "account")
        self._add(month, "account", "option_charges", {"": event.account - from_days})
        spent = {name: -getattr(event, name) for name in ("to_holders", "balancing_refund", "to_load")}
        self._add(month, "to_fund", "figure", {"account": event.account, **spent})
        self._add(month, "fund", "brought_forward", {"": event.fund - event.to_fund})
        self._add(month, "fund", "figure", {"to_fund": event.to_fund})
        self._closed.add(month)
        lines = [(*key, amount) for key, amount in sorted(self._open.pop(month, {}).items()) if amount]
        if any(figure != "fund" for figure, *_ in lines):
            rows = [
                {"figure": figure, "kind": kind, "subject": it, "amount": plain(amount)}
                for figure, kind, it, amount in lines
            ]
            self._changes.show("close-lines", month, lambda: {"month": month, "rows": rows})
