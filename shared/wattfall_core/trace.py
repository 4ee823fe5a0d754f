"""How a figure came about, recorded by the code that computed it."""

from collections.abc import Mapping
from typing import Any, Literal

from wattfall_core.model import Model
from wattfall_core.money import ENERGY_PLACES, Cents, decimal, divide, dollars, trimmed

Unit = Literal["$", "MWh"]


class Trace(Model):
    """A figure and its inputs.

    One trace serves all the parties to a split: where `amount` or `note` is a mapping, `told_to` picks one party's
    value, so nobody's explanation shows another's share.
    """

    label: str
    amount: int | dict[str, int] | None = None
    unit: Unit = "$"
    formula: str = ""
    section: str = ""
    rounding: str = ""
    note: str | dict[str, str] = ""
    by_counter_party: bool = False
    is_split: bool = False  # the inputs start with the total, the party's weight, and the sum of the weights
    inputs: tuple["Trace", ...] = ()

    def told_to(self, participant: str = "", counter_party: str = "") -> dict[str, Any]:
        """The tree as one party sees it. Empty if the party has no part in it."""
        amount = self._amount(participant, counter_party)
        if amount is None and self.amount is not None:
            return {}
        party = counter_party if self.by_counter_party else participant
        rounding = self.rounding
        if self.is_split and amount is not None:
            total, weight, whole = (part._amount(participant, counter_party) or 0 for part in self.inputs[:3])
            rounding = _rounding_of_share(amount, total * weight, whole)
        node = {
            "label": self.label,
            "value": "" if amount is None else _shown(amount, self.unit),
            "formula": self.formula,
            "section": self.section,
            "rounding": rounding,
            "note": self.note if isinstance(self.note, str) else self.note.get(party, ""),
            "inputs": [told for part in self.inputs if (told := part.told_to(participant, counter_party))],
        }
        return {name: value for name, value in node.items() if value}

    def _amount(self, participant: str, counter_party: str) -> int | None:
        if isinstance(self.amount, dict):
            return self.amount.get(counter_party if self.by_counter_party else participant)
        return self.amount


def figure(label: str, amount: int | Mapping[str, int] | None, *inputs: Trace, **details: Any) -> Trace:
    return Trace(label=label, amount=amount, inputs=inputs, **details)  # type: ignore[arg-type]


def split(
    label: str, parts: Cents | Mapping[str, Cents], total: Trace, weight: Trace, whole: Trace | str, **details: Any
) -> Trace:
    """The trace of `allocate`. `whole` is the sum of the weights, or just its label."""
    if isinstance(whole, str):
        assert isinstance(weight.amount, dict)
        whole = figure(whole, sum(weight.amount.values()), unit=weight.unit)
    formula = f"{total.label} × {weight.label} ÷ {whole.label}"
    return figure(label, parts, total, weight, whole, formula=formula, is_split=True, **details)


def _shown(amount: int, unit: Unit) -> str:
    if unit == "$":
        return dollars(amount)
    whole, point, fraction = trimmed(abs(amount), ENERGY_PLACES).partition(".")
    return f"{'-' if amount < 0 else ''}{int(whole):,}{point}{fraction} MWh"


def _rounding_of_share(part: Cents, numerator: int, whole: int) -> str:
    if part * whole == numerator:
        return "exact"
    if whole < 0:
        numerator, whole = -numerator, -whole
    exact = decimal(divide(numerator * 10**4, whole), 6)
    if abs(part * whole) > abs(numerator):
        return f"{exact}, rounded up: spare cents go to the largest remainders"
    return f"{exact}, rounded down"
