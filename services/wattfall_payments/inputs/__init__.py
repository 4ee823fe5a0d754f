"""The tables and file formats that payments reads.

`cash.py` has the tables of money, `defaults.py` those of plans and opening balances, and `decisions.py` those of the
operator's decisions. `bank_files/` reads BAI2 and camt.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.inputs.market import OperatorDescribed, ParticipantRegistered
from wattfall_core.money import dollars
from wattfall_core.problems import Problem
from wattfall_payments.bank.instructions import country_code
from wattfall_payments.inputs import cash, decisions
from wattfall_payments.inputs.bank_files import SUFFIXES, BankFiles
from wattfall_payments.inputs.escrows import ESCROW
from wattfall_tables.table import Folder, Format, Inputs


def _warnings(folder: Folder) -> Iterator[Problem]:
    if folder.is_whole(cash.INVOICES.name):
        yield from _short_cycles(it for it in folder.inputs if isinstance(it, InvoiceSubmitted))
    yield from _partial_addresses(folder.inputs)


def _short_cycles(invoices: Iterable[InvoiceSubmitted]) -> Iterator[Problem]:
    """Warn of each date's DAM or RTM invoices that sum to less than their fees, as some must be missing."""
    cycles: dict[tuple[date, str], list[InvoiceSubmitted]] = defaultdict(list)
    for invoice in invoices:
        cycles[invoice.invoice_date, invoice.kind].append(invoice)
    for (day, kind), cycle in sorted(cycles.items()):
        total, fees = sum(it.amount for it in cycle), sum(it.admin_fee for it in cycle)
        if total < fees:
            cause = f"the {kind.upper()} invoices of {day} sum to {dollars(total)}, below their fees of {dollars(fees)}"
            yield cycle[0].source.problem(
                f"{cause}; the cycle will be held until the missing ones come", code="short_cycle"
            )


def _partial_addresses(inputs: Sequence[Input]) -> Iterator[Problem]:
    """Warn of each address that a payment file could not carry."""
    for it in inputs:
        address = it.address if isinstance(it, OperatorDescribed | ParticipantRegistered) else {}
        if address and not (address.get("city") and country_code(address.get("country", ""))):
            yield it.source.problem(
                "a wire needs the address's city, and a country like US or Canada", code="partial_address"
            )


INPUTS = Inputs(
    tables=(*cash.TABLES, ESCROW, *decisions.TABLES),
    formats=(
        Format("bank", SUFFIXES, reader=BankFiles, xml="no camt.053 or camt.054 bank file", is_parsed_whole=True),
    ),
    warnings=_warnings,
)
