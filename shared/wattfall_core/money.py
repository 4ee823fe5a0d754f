"""Whole cents, the one rounding rule, and the one way to split an amount."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import chain
from typing import Annotated, TypeVar

# Every quantity is an integer count of a small unit. The annotation gives the unit's decimal places.
Cents = Annotated[int, 2]
Price = Annotated[int, 6]  # millionths of a dollar per MWh
Power = Annotated[int, 3]  # thousandths of a MW
Energy = Annotated[int, 6]  # millionths of a MWh

CENT_PLACES, PRICE_PLACES, POWER_PLACES, ENERGY_PLACES = 2, 6, 3, 6
PRICE_POWER_PER_CENT: int = 10 ** (PRICE_PLACES + POWER_PLACES - CENT_PLACES)
_Key = TypeVar("_Key")


class Vectorised:
    """Amounts by key that do the arithmetic of this file themselves, to the same cent. See `columns`."""

    def total(self) -> int:
        raise NotImplementedError

    def negated(self) -> dict[str, int]:
        raise NotImplementedError

    def positive(self) -> dict[str, int]:
        raise NotImplementedError

    def less(self, taken: Mapping[str, int]) -> dict[str, int]:
        raise NotImplementedError

    def added(self, amounts: Sequence[Mapping[str, int]]) -> dict[str, int]:
        """The sum of `amounts`, of which this is one."""
        raise NotImplementedError

    def allocate(self, total: Cents) -> dict[str, Cents]:
        raise NotImplementedError


def divide(numerator: int, denominator: int) -> int:
    """Divide by a positive number and round once, half away from zero."""
    magnitude = (2 * abs(numerator) + denominator) // (2 * denominator)
    return magnitude if numerator >= 0 else -magnitude


def allocate(total: Cents, weights: Mapping[str, int]) -> dict[str, Cents]:
    """Split `total` by `weights` into parts that sum to it.

    Each exact share is floored, and the spare cents go to the largest remainders, ties to the lowest id. A negative
    total mirrors the positive one, so a reversal cancels exactly. Weights may have either sign.
    """
    if isinstance(weights, Vectorised):
        return weights.allocate(total)
    if total < 0:
        return {key: -part for key, part in allocate(-total, weights).items()}
    if total == 0:
        return dict.fromkeys(weights, 0)
    whole = sum(weights.values())
    if whole == 0:
        raise ValueError(f"cannot allocate {dollars(total)} over weights that sum to zero")
    if total == whole:
        return dict(weights)
    scale = total if whole > 0 else -total
    whole = abs(whole)
    remainders = [scale * weight % whole for weight in weights.values()]
    spare = sum(remainders) // whole
    least = sorted(remainders)[-spare] if spare else whole  # the least remainder that earns a cent
    lift = whole - least
    parts = {key: (scale * weight + lift) // whole for key, weight in weights.items()}
    if too_many := sum(parts.values()) - total:
        tied = sorted(key for key, remainder in zip(weights, remainders, strict=True) if remainder == least)
        for key in tied[-too_many:]:
            parts[key] -= 1
    return parts


def in_order(available: Cents, wanted: Iterable[tuple[_Key, Cents]]) -> dict[_Key, Cents]:
    """Meet each want in full, in the order given, until the money runs out."""
    met = {}
    for key, amount in wanted:
        if available <= 0:
            break
        if amount > 0:
            met[key] = min(amount, available)
            available -= met[key]
    return met


def summed(amounts: Iterable[tuple[str, int]]) -> dict[str, int]:
    """Add up amounts by key. The totals are in key order, and zeros are left out."""
    totals: dict[str, int] = {}
    for key, amount in amounts:
        totals[key] = totals[key] + amount if key in totals else amount
    return {key: total for key in sorted(totals) if (total := totals[key])}


def added(amounts: Iterable[Mapping[str, int]]) -> dict[str, int]:
    """Several sets of amounts, added up by key as `summed` does."""
    each = list(amounts)
    for one in each:
        if isinstance(one, Vectorised):
            return one.added(each)
    if len(each) == 1:
        return {key: amount for key, amount in sorted(each[0].items()) if amount}
    return summed(chain.from_iterable([it.items() for it in each]))


def less(amounts: Mapping[str, int], taken: Mapping[str, int]) -> dict[str, int]:
    """Subtract `taken` from `amounts`, key by key. Zeros are left out."""
    if isinstance(amounts, Vectorised):
        return amounts.less(taken)
    return {key: left for key, amount in amounts.items() if (left := amount - taken.get(key, 0))}


def total_of(amounts: Mapping[str, int]) -> int:
    return amounts.total() if isinstance(amounts, Vectorised) else sum(amounts.values())


def negated(amounts: Mapping[str, int]) -> dict[str, int]:
    return amounts.negated() if isinstance(amounts, Vectorised) else {key: -it for key, it in amounts.items()}


def positive(amounts: Mapping[str, int]) -> dict[str, int]:
    """Those of the amounts that are above zero."""
    if isinstance(amounts, Vectorised):
        return amounts.positive()
    return {key: it for key, it in amounts.items() if it > 0}


def nonzero(amounts: dict[str, int]) -> dict[str, int]:
    return amounts if isinstance(amounts, Vectorised) else {key: it for key, it in amounts.items() if it}


def scaled(number: Decimal, places: int) -> int:
    """A decimal as an integer with `places` implied decimals: 1.5 is 150 cents. Raises ValueError rather than round."""
    if not number.is_finite() or abs(number.adjusted()) > 30:
        raise ValueError("is not a usable number")
    numerator, denominator = number.as_integer_ratio()
    units, rest = divmod(numerator * 10**places, denominator)
    if rest:
        raise ValueError("has a fraction of a cent" if places == CENT_PLACES else f"has more than {places} decimals")
    return int(units)


def decimal(units: int, places: int) -> str:
    """`units` as a plain decimal with all its places."""
    digits = str(abs(units)).rjust(places + 1, "0")
    return f"{'-' if units < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def trimmed(units: int, places: int) -> str:
    """`units` as a plain decimal without trailing zeros."""
    return decimal(units, places).rstrip("0").rstrip(".")


def plain(amount: Cents) -> str:
    """An amount for machines: -1234.50."""
    digits = str(amount)
    return f"{digits[:-2]}.{digits[-2:]}" if abs(amount) >= 100 else decimal(amount, CENT_PLACES)


def cents(amount: str) -> Cents:
    """Read back an amount that `plain` wrote."""
    return int(amount.replace(".", ""))


def grouped(amount: Cents) -> str:
    """An amount for a column of them: -1,234.50."""
    return dollars(amount).replace("$", "")


def dollars(amount: Cents) -> str:
    """An amount for people: -$1,234.50."""
    whole, fraction = divmod(abs(amount), 100)
    return f"{'-' if amount < 0 else ''}${whole:,}.{fraction:02d}"
