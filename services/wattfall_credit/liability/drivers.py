"""Finds the term of Total Potential Exposure that did most to bring a firm towards a call."""

from collections.abc import Mapping
from typing import NamedTuple

from wattfall_core.money import Cents
from wattfall_credit.liability.terms import Term

# What EAL adds up. Of the terms in one group, only the largest counts.
_IN_EAL = (
    ("rtle", "rtlf", "iel"),
    ("urta", "rtlcns"),
    *((it,) for it in ("dale", "oia", "udaa", "ufa", "uta", "card", "ile", "oia_a", "udaa_a")),
)


class Driver(NamedTuple):
    """A component of the liability report, with its amounts on two days."""

    component: str
    label: str
    before: Cents
    now: Cents


def driver(before: Mapping[str, Term], now: Mapping[str, Term]) -> Driver:
    """Follow the largest rise down the formula, through the terms that win their maxima now. Both are `Liability.rows`.

    A fall in security counts as a rise. With nothing `before`, it finds the largest term.
    """

    def amount(rows: Mapping[str, Term], *group: str) -> Cents:
        return max((rows[it].total for it in group if it in rows), default=0)

    def rise(group: tuple[str, ...]) -> Cents:
        change = amount(now, *group) - amount(before, *group)
        return -change if group == ("security",) else change

    def most_risen(*groups: tuple[str, ...]) -> str:
        group = max((it for it in groups if not now.keys().isdisjoint(it)), key=rise)
        return max((it for it in group if it in now), key=lambda it: now[it].total)

    name = most_risen(("tpea",), ("tpes",), ("security",))
    if name == "tpes":
        name = most_risen(("fce",), ("ia",))
    elif name == "tpea" and (name := most_risen(("eal", "mce"), ("pul",))) == "eal":
        name = most_risen(*_IN_EAL)
    return Driver(name, now[name].label, amount(before, name), now[name].total)
