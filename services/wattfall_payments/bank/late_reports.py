"""Holds the cut-off while a bank report is late, so that nobody's security is drawn for a wire that is in it."""

from collections.abc import Iterator
from datetime import date

from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.events.bank import BankReportAccountedFor, BankReportAwaited, CutOffHeld, CutOffResumed
from wattfall_core.events.base import Event
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.bank import BankEntryReported
from wattfall_core.state import State, applies
from wattfall_core.times import DAY, at
from wattfall_core.timetable import has_run
from wattfall_payments.bank.entries import Entries
from wattfall_payments.bank.reconciliation import Reconciliation
from wattfall_payments.refusal import Refusal


class LateReports(State):
    """Which days' reports are overdue. It does nothing unless the market sets `bank_report_due`."""

    def __init__(self, alerts: Alerts, entries: Entries, reconciliation: Reconciliation) -> None:
        self._market, self._alerts = entries.market, alerts
        self._entries, self._reconciliation = entries, reconciliation
        self.are_awaited = True  # a study turns this off: no bank reports on the days that it invents
        self.held: date | None = None  # the day of the latest cut-off that waits
        self._awaited: set[date] = set()
        self._waived: set[str] = set()
        self._final: set[date] = set()  # the days of which a final report has given an entry

    def missing(self) -> list[date]:
        """The days whose reports are late, and still hold the cut-off."""
        return sorted(self._awaited) if self.are_awaited and self._market.controls.bank_report_due is not None else []

    def review(self) -> Iterator[Event]:
        """Record each late report that has since come, or been waived."""
        yield from (BankReportAccountedFor(day=it) for it in sorted(self._awaited) if self._is_accounted_for(it))

    def agenda(self) -> Iterator[Work]:
        """Any turn may find a report late."""
        if self._market.controls.bank_report_due is not None:
            yield Work()

    def look(self) -> Iterator[Event]:
        """Record each report that has just become late.

        On a day when both the market and the banks are open, the reports of the bank days since the last such day are
        due by `bank_report_due`, or by the cut-off if that is sooner.
        """
        market, due = self._market, self._market.controls.bank_report_due
        if not self.are_awaited or due is None or not market.calendar.is_joint_day(day := market.today):
            return
        if market.now < at(day, due) and not has_run(market, day, "cut_off"):
            return
        while (day := day - DAY) >= (market.first_day or date.max):
            if market.calendar.is_bank_day(day) and day not in self._awaited and not self._is_accounted_for(day):
                yield BankReportAwaited(day=day)
            if market.calendar.is_joint_day(day):
                return

    def warn(self) -> Iterator[Event]:
        effect = f"The cut-off of {self.held} is held" if self.held else "The next cut-off will be held"
        text = "The bank's report of {0} has not come whole. {1} until it does, or you decide waive_bank_report on {0}."
        return self._alerts.exactly("bank_report_late", {str(it): text.format(it, effect) for it in self.missing()})

    def waive(self, day: str) -> list[Event]:
        """Check the decision `waive_bank_report`. Raises Refusal unless that day's report is missing, late or not."""
        market = self._market
        if market.controls.bank_report_due is None:
            raise Refusal("no_report_awaited", "this market sets no bank_report_due, so no cut-off waits for a report")
        try:
            named = date.fromisoformat(day)
        except ValueError:
            raise Refusal("not_a_bank_day", f"{day} is not a date like 2026-01-31") from None
        if str(named) != day or named > market.today or not market.calendar.is_bank_day(named):
            raise Refusal("not_a_bank_day", f"{day} is no bank day up to today")
        if self._is_accounted_for(named):
            raise Refusal("report_not_missing", f"the report of {day} has come, or is already waived")
        return []

    def _is_accounted_for(self, day: date) -> bool:
        """Whether a day's final report has come whole, or is waived.

        A balance may come ahead of its entries. It does not count while it has money that none of them gives.
        """
        if str(day) in self._waived:
            return True
        if day not in (rows := self._reconciliation.rows()):
            return day in self._final
        previous = day - DAY
        while not self._market.calendar.is_bank_day(previous):
            previous -= DAY
        return previous not in rows or any(rows[day][it] <= rows[previous][it] for it in ("missing", "unexplained"))

    @applies
    def _entry_reported(self, event: BankEntryReported) -> None:
        if event.final_count and self._entries.is_settlement(event.account):
            self._final.add(event.day)

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        if event.decision.action == "waive_bank_report":
            self._waived.add(event.decision.subject)

    @applies
    def _found_late(self, event: BankReportAwaited) -> None:
        self._awaited.add(event.day)

    @applies
    def _accounted_for(self, event: BankReportAccountedFor) -> None:
        self._awaited.remove(event.day)

    @applies
    def _held(self, event: CutOffHeld) -> None:
        self.held = max(event.day, self.held or event.day)

    @applies
    def _resumed(self, event: CutOffResumed) -> None:
        self.held = None
