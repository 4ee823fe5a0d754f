"""Which of the services' tables and formats a firm's folder may hold: all that are not named here."""

from collections.abc import Sequence

from wattfall_core.events.inputs.base import Input
from wattfall_tables.catalogue import formats
from wattfall_tables.findings import Findings
from wattfall_tables.table import FileReader, Table

# These would play a whole market's cycles, or name other firms.
_OPERATORS_TABLES = {
    "intake and credit": "paths",
    "payments": "invoices receipts returns opening_balances plans bank_entries bank_balances bounces escrow decisions "
    "approvals",
    "auctions": "awards auctions pcrrs option_bids transfers branches point_buses contingencies flowgates "
    "auction_notices credit_limits lot_bids",
    "statements": "upstream_charges disputes dispute_steps",
    "balancing": "load congestion_rent crr_totals",
    "uplift": "activity volumes exemptions daily_load excluded_load",
}
_NOT_FOR_A_FIRM = frozenset(" ".join(_OPERATORS_TABLES.values()).split())
_OPERATORS_FORMATS = ("bank",)


def suits_a_firm(table: Table) -> bool:
    """Whether a desk reads it. One that is not `in_folder` is then read by a desk and by no market."""
    return table.name not in _NOT_FOR_A_FIRM


def document_readers(findings: Findings, settings: Sequence[Input]) -> dict[str, FileReader]:
    """A new reader for each format that holds no table, by the format's name."""
    return {
        it.name: it.reader(findings, settings) for it in formats() if it.reader and it.name not in _OPERATORS_FORMATS
    }
