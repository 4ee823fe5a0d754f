"""A figure of Total Potential Exposure, whose explanation is put together only when somebody asks for it.

A firm is measured once for each cause of a turn, and explained once at most. A Trace costs far more than its amount.
"""

from collections.abc import Callable
from typing import NamedTuple

from wattfall_core.money import Cents
from wattfall_core.trace import Trace, figure

Workings = tuple[tuple["Term | Trace", ...], dict[str, str]]


def workings(*inputs: "Term | Trace", **details: str) -> Workings:
    """The figures that a term rests on, and further fields of its Trace."""
    return inputs, details


class Term(NamedTuple):
    """An amount with its label, and a function that tells how it came about."""

    label: str
    total: Cents
    told: Callable[[], Workings] = workings

    def trace(self) -> Trace:
        """Call it before another event is applied, since `told` may read the firm's records."""
        inputs, details = self.told()
        return figure(self.label, self.total, *(it.trace() if isinstance(it, Term) else it for it in inputs), **details)
