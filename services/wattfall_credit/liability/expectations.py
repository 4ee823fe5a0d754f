"""Keeps what a firm expects of the days to come. No formula reads it: it is for those who play credit forward."""

from wattfall_core.state import State, applies
from wattfall_credit.events import DaysExpected, Expected


class Expectations(State):
    """The rows of the latest `expected_days` table."""

    def __init__(self) -> None:
        self.rows: tuple[Expected, ...] = ()

    @applies
    def _expected(self, event: DaysExpected) -> None:
        self.rows = event.rows
