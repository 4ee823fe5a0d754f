"""The lines of CARD and balancing invoices."""

from collections.abc import Mapping

from wattfall_core.events.billing import Item
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, summed
from wattfall_core.times import Month

DEDUCTION = "Deduction for the refund of DAM short-pays"


def credited(amounts: Mapping[ParticipantId, Cents]) -> dict[ParticipantId, Cents]:
    """What the operator pays is negative on an invoice."""
    return {party: -amount for party, amount in amounts.items()}


def items_of(month: Month, lines: Mapping[str, Mapping[ParticipantId, Cents]]) -> tuple[Item, ...]:
    return tuple(
        Item(description=description, period=month, amounts=amounts)
        for description, line in lines.items()
        if (amounts := summed(line.items()))
    )
