"""Books that were restored may not know of a release, so they release nothing until the gap is accounted for."""

import re
from collections.abc import Iterator

from wattfall_core.alerts import Alerts
from wattfall_core.events.bank import Hold, Restore, RestoreNoted, RestoreSettled
from wattfall_core.events.base import Event
from wattfall_core.market import Market
from wattfall_core.money import dollars
from wattfall_core.state import State, applies
from wattfall_core.times import days
from wattfall_payments.bank.debits import Debits
from wattfall_payments.bank.reconciliation import Reconciliation
from wattfall_payments.refusal import Refusal

_RESTORE_ID = re.compile(r"restore-[0-9a-f]{8}")


class Restores(State):
    """Payments learns of a restore from the first release request after it."""

    def __init__(self, market: Market, alerts: Alerts, debits: Debits, reconciliation: Reconciliation) -> None:
        self._market, self._alerts, self._debits, self._reconciliation = market, alerts, debits, reconciliation
        self.open: dict[str, RestoreNoted] = {}
        self.settled: set[str] = set()

    def note(self, mark: Restore | None) -> Iterator[Event]:
        if mark and mark.restore_id not in self.open and mark.restore_id not in self.settled:
            market = self._market
            first_day = mark.first_day or market.first_day or market.today
            last_day = market.calendar.joint_day_from(max(first_day, mark.last_day or market.today))
            yield RestoreNoted(restore_id=mark.restore_id, first_day=first_day, last_day=last_day)

    def review(self) -> Iterator[Event]:
        for gap in list(self.open.values()):
            if not self._lack(gap):
                yield RestoreSettled(restore_id=gap.restore_id, by="bank_reports")
            elif not self._market.controls.enabled:
                yield RestoreSettled(restore_id=gap.restore_id, by="controls_off")
                text = (
                    f"These books were restored as of {gap.first_day}, and the controls are off, so releases go on "
                    "unchecked. Make sure with the bank that nothing is paid twice."
                )
                yield from self._alerts.sound("restore_unchecked", gap.restore_id, text)

    def holds(self) -> Iterator[Hold]:
        for gap in self.open.values():
            text = (
                f"These books were restored as of {gap.first_day}, and may not know of a later release: "
                f"{self._lack(gap)}. Add the bank's reports through {gap.last_day}. Or check with the bank, and have "
                f"two people decide confirm_restore on {gap.restore_id}."
            )
            yield Hold(kind="restore", subject=gap.restore_id, text=text)

    def confirm(self, restore_id: str) -> list[Event]:
        """It may come before the first request, since an import prints the id. No other restore has that id."""
        if not _RESTORE_ID.fullmatch(restore_id):
            raise Refusal(f"{restore_id} is no restore's id; a refused release gives it")
        if restore_id in self.settled:
            raise Refusal(f"{restore_id} no longer holds any release")
        return [RestoreSettled(restore_id=restore_id, by="decision")]

    def _lack(self, gap: RestoreNoted) -> str:
        """What keeps the bank's reports from showing all that left in the gap. Blank if nothing does."""
        rows = self._reconciliation.rows()
        if (latest := max(rows, default=None)) is None or latest < gap.last_day:
            return f"the bank's closing balance of {gap.last_day} has not come"
        before = max((it for it in rows if it < gap.first_day), default=None)
        if (unexplained := rows[latest]["unexplained"]) not in (0, rows[before]["unexplained"] if before else 0):
            return f"{dollars(unexplained)} of the bank's balance of {latest} is unexplained"
        if before is None:  # the first balance is taken on trust, and so would hide a debit that is not reported
            bank_days = filter(self._market.calendar.is_bank_day, days(gap.first_day, gap.last_day))
            if missing := next((it for it in bank_days if it not in rows), None):
                return f"the bank's closing balance of {missing} has not come"
            if (opening := rows[latest]["opening"]) < 0:
                return f"the bank's first balance is {dollars(-opening)} less than the books and its entries give"
        if debit := next((it for it in self._debits.unexplained() if gap.first_day <= it.day <= latest), None):
            return f"the bank's debit {debit.entry_id} is not explained"
        if debit := self._debits.large_own(gap.first_day):
            return f"the bank's debit {debit.entry_id} passes for a transfer or a charge, but is large enough to be one"
        return ""

    @applies
    def _noted(self, event: RestoreNoted) -> None:
        self.open[event.restore_id] = event

    @applies
    def _settled(self, event: RestoreSettled) -> None:
        self.open.pop(event.restore_id, None)
        self.settled.add(event.restore_id)
