"""Traces: a figure together with how it came about, which is what `wattfall explain` shows.

A rule computes with traces, and takes its result from the last of them, so the two cannot disagree:

    paid = allocation("Paid on the claim", figure("cash", 100_00), figure("own claim", claims), "all claims")
    paid.parts  # what each claimant gets
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from wattfall_core.model import OR_COLUMN, Model
from wattfall_core.money import (
    ENERGY_PLACES,
    Cents,
    added,
    allocate,
    decimal,
    divide,
    dollars,
    total_of,
    trimmed,
)

Unit = Literal["$", "MWh"]


class Trace(Model):
    """A figure and its inputs.

    One trace serves all the parties to a split: where `amount` or `note` is a mapping, `told_to` picks one party's
    value, so nobody's explanation shows another's share.
    """

    label: str
    amount: int | Annotated[dict[str, int], OR_COLUMN] | None = None
    unit: Unit = "$"
    formula: str = ""
    section: str = ""
    rounding: str = ""
    note: str | dict[str, str] = ""
    by_counter_party: bool = False
    is_split: bool = False  # the inputs start with the total, the party's weight, and the sum of the weights
    document: str = ""  # the report and key of the invoice, receipt or payout that the label names: "invoices/D1"
    inputs: tuple["Trace", ...] = ()

    @property
    def parts(self) -> dict[str, int]:
        """Each party's amount, of a figure that has one for each."""
        assert self.amount is not None and not isinstance(self.amount, int), f"{self.label} is not by party"
        return self.amount

    @property
    def total(self) -> int:
        """The amount, summed over the parties if each has its own."""
        amount = self.amount
        return amount or 0 if amount is None or isinstance(amount, int) else total_of(amount)

    def told_to(self, participant: str = "", counter_party: str = "") -> dict[str, Any]:
        """One party's explanation: a tree of JSON nodes, with only its amounts. Empty if it has no part in the figure.

        Staff see the whole tree. The party itself is shown only the nodes that are marked `own`.
        """
        return self._node(participant, counter_party, is_own=True)

    def _node(self, participant: str, counter_party: str, is_own: bool) -> dict[str, Any]:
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
            "document": self.document,
            "own": is_own,
            "is_split": self.is_split,
            "inputs": [
                told
                for place, part in enumerate(self.inputs)
                if (told := part._node(participant, counter_party, is_own and self._is_own(place, part)))
            ],
        }
        return {name: value for name, value in node.items() if value}

    def _is_own(self, place: int, part: "Trace") -> bool:
        """Whether an input tells only of the party's own firm. A total that two share gives the other away."""
        if self.is_split and place in (0, 2):  # unless it is the firm's share that is split among its participants
            return part.by_counter_party and isinstance(part.amount, dict)
        serves_many = isinstance(self.amount, dict) and len(self.amount) > 1
        return isinstance(part.amount, dict) or not serves_many

    def _amount(self, participant: str, counter_party: str) -> int | None:
        if isinstance(self.amount, dict):
            return self.amount.get(counter_party if self.by_counter_party else participant)
        return self.amount


class FromFiles(Trace):
    """A figure that came as input, for a status document and never for the journal.

    Its note ends with the files and rows. Those tell who else is in a file, so the firm is shown `own_note` instead.
    """

    sources: tuple[str, ...]

    def _node(self, participant: str, counter_party: str, is_own: bool) -> dict[str, Any]:
        node = super()._node(participant, counter_party, is_own)
        if node and self.sources:
            node["own_note"] = note = node.get("note", "")
            node["note"] = "; ".join(filter(None, (note, *(f"from {it}" for it in self.sources))))
        return node


def figure(label: str, amount: int | Mapping[str, int] | None, *inputs: Trace, **details: Any) -> Trace:
    """An amount, or one for each party, with the figures that it rests on. `details` are further fields of Trace."""
    return Trace(label=label, amount=amount, inputs=inputs, **details)  # type: ignore[arg-type]


def sum_of(label: str, *inputs: Trace, **details: Any) -> Trace:
    """The inputs added up to one amount."""
    return figure(label, sum(it.total for it in inputs), *inputs, **details)


def sum_by_party(label: str, *inputs: Trace, **details: Any) -> Trace:
    """The inputs added up for each party, leaving out those whose sum is zero."""
    return figure(label, added(it.parts for it in inputs), *inputs, **details)


def difference(label: str, first: Trace, *others: Trace, **details: Any) -> Trace:
    """The first amount, less the others."""
    return figure(label, first.total - sum(it.total for it in others), first, *others, **details)


def allocation(label: str, total: Trace, weight: Trace, whole: Trace | str, **details: Any) -> Trace:
    """`total` shared pro rata by each party's `weight`, to the cent. `whole` is the weights' sum, or just its label."""
    return split(label, allocate(total.total, weight.parts), total, weight, whole, **details)


def split(
    label: str, parts: Cents | Mapping[str, Cents], total: Trace, weight: Trace, whole: Trace | str, **details: Any
) -> Trace:
    """Like `allocation`, for parts that are already known: some of the shares, or those of a second stage."""
    if isinstance(whole, str):
        whole = figure(whole, total_of(weight.parts), unit=weight.unit)
    formula = f"{total.label} × {weight.label} ÷ {whole.label}"
    return figure(label, parts, total, weight, whole, formula=formula, is_split=True, **details)


def _shown(amount: int, unit: Unit) -> str:
    if unit == "$":
        return dollars(amount)
    whole, point, fraction = trimmed(abs(amount), ENERGY_PLACES).partition(".")
    return f"{'-' if amount < 0 else ''}{int(whole):,}{point}{fraction} MWh"


def _rounding_of_share(part: Cents, numerator: int, whole: int) -> str:
    """The exact share, and which way it was rounded."""
    if part * whole == numerator:
        return "exact"
    if whole < 0:
        numerator, whole = -numerator, -whole
    exact = decimal(divide(numerator * 10**4, whole), 6)
    if abs(part * whole) > abs(numerator):
        return f"{exact}, rounded up: spare cents go to the largest remainders"
    return f"{exact}, rounded down"
