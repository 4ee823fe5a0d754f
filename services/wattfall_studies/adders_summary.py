"""Adders as rows, and in words: what their prices lack, and how they compare with those published."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from wattfall_core.declaration import Report
from wattfall_core.model import Point
from wattfall_core.money import PRICE_PLACES, decimal
from wattfall_core.wording import a_few
from wattfall_studies.adders import Adder

ADDERS = Report("Path adders, in dollars per MWh", "date@ source sink block adder#")
_LAST_DIGIT = 10 ** (PRICE_PLACES - 4)  # ERCOT publishes four decimals
_MOST_NAMED = 20


def rows_of(adders: Sequence[Adder]) -> list[dict[str, str]]:
    return [
        {
            "date": row.day.isoformat(),
            "source": row.source,
            "sink": row.sink,
            "block": row.block,
            "adder": "" if value is None else decimal(value, PRICE_PLACES),
        }
        for row, value, _ in adders
    ]


def shortcomings(adders: Sequence[Adder]) -> Iterator[str]:
    blank = sum(it.value is None for it in adders)
    doubtful = sum(it.value is not None and bool(it.faults) for it in adders)
    if blank:
        yield f"No adder for {blank:,} of {len(adders):,} rows, for want of prices."
    if doubtful:
        yield f"Incomplete price history behind {doubtful:,} of {len(adders):,} rows; --strict leaves those blank."
    points: dict[str, set[Point]] = defaultdict(set)
    for adder in adders:
        for fault in adder.faults:
            points[fault.cause].add(fault.point)
    for cause, named in sorted(points.items()):
        yield f"  {cause}: {a_few(sorted(named), _MOST_NAMED)}"


def comparison(adders: Sequence[Adder]) -> Iterator[str]:
    published = [(row, value, row.published) for row, value, _ in adders if row.published is not None]
    gaps = [(abs(value - theirs), row) for row, value, theirs in published if value is not None]
    if published:
        yield f"Compared {len(gaps):,} of {len(published):,} published adders."
    if not gaps:
        return
    for name, most in (("$0.00005", _LAST_DIGIT // 2), ("$0.0001", _LAST_DIGIT), ("$0.01", 100 * _LAST_DIGIT)):
        count = sum(gap <= most for gap, _ in gaps)
        yield f"  Within {name}: {count:,} ({count / len(gaps):.1%})"
    gap, row = max(gaps, key=lambda it: it[0])
    yield f"  Largest gap: ${decimal(gap, PRICE_PLACES)}, {row.source} to {row.sink}, {row.block}, {row.day}"
