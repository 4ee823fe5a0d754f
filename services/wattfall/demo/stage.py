"""The reports as they stood at the end of a day."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from wattfall_core.money import CENT_PLACES, Cents, scaled
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.listing import Row, rows_of

_REPORTS = "participants invoices cycles debts security claims payouts forecast rights trial-balance"


@dataclass(frozen=True)
class Stage:
    day: date
    reports: dict[str, list[Row]]

    def rows(self, report: str, **where: str) -> list[Row]:
        return [row for row in self.reports[report] if all(row[column] == it for column, it in where.items())]

    def firm_of(self, row: Row) -> str:
        return self.rows("participants", participant_id=row["participant_id"])[0]["counter_party"]


async def stage_of(status: StatusStore, day: date) -> Stage:
    reports = {name: await rows_of(status, name) for name in _REPORTS.split()}
    # The documents behind this report also say how much of an exposure is forecast uplift.
    return Stage(day, reports | {"exposure": await status.listing("exposure")})


def cents(row: Row, column: str = "amount") -> Cents:
    return scaled(Decimal(row[column]), CENT_PLACES)


def total(rows: Iterable[Row], column: str = "amount") -> Cents:
    return sum(cents(row, column) for row in rows)
