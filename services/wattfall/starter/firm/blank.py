"""The tables that a desk reads and for which this firm has no rows, each as its header alone."""

from collections.abc import Iterator

from wattfall.starter.firm.public import table
from wattfall_tables.catalogue import all_tables

_OF_CREDIT = "issuers cash_yields load_estimates price_exclusions unbilled settlement_points calendar"
_OF_BILLS = "resource_types fuel_index_prices refund_shares resource_output shadow_prices shift_factors"
_CORRECTIONS = "price_corrections real_time_corrections"


def files() -> Iterator[tuple[str, str]]:
    names = f"{_OF_CREDIT} {_OF_BILLS} {_CORRECTIONS}".split()
    for it in (it for it in all_tables() if it.name in names):
        yield f"{it.name}.csv", table(" ".join(column.name for column in it.columns), ())
