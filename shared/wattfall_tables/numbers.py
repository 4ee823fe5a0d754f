"""Numbers as people write them, read exactly as whole counts of a small unit."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from wattfall_core import ranges
from wattfall_core.money import CENT_PLACES, ENERGY_PLACES, POWER_PLACES, PRICE_PLACES, scaled
from wattfall_tables.notation import Notation

_PLAIN = re.compile(r"(-?[0-9]{1,9})(?:\.([0-9]{1,6}))?")
_CURRENCY = re.compile(r"US\$|\$|USD", re.IGNORECASE)
_SIGNED = re.compile(r"\((?P<bracketed>.+)\)|-(?P<after>.+)|(?P<before>.+)-|\+?(?P<positive>.+)")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_DIGITS_AND_MARKS = re.compile(r"[0-9][0-9., ]*")
_FORMS = {
    mark: re.compile(
        rf"(?=[{mark}]?[0-9])(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{group} '’])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*)"
        rf"(?:[{mark}](?P<fraction>[0-9]*))?(?P<exponent>[eE][-+]?[0-9]{{1,3}})?"
    )
    for mark, group in (".,", ",.")
}


@dataclass(frozen=True)
class Number:
    """A Parser of exact quantities, which gives an integer with `places` implied decimals. It never rounds."""

    places: int
    below: int
    unit: str
    least: int | None = None  # in small units: 0 forbids negatives, 1 also zero

    def __call__(self, text: str, notation: Notation) -> int:
        plain = _PLAIN.fullmatch(text) if notation.decimal_mark == "." else None
        if plain and len(fraction := plain[2] or "") <= self.places:
            units = int(plain[1] + fraction.ljust(self.places, "0"))
        else:
            units = self._units(_decimal(text, _for_money(text, notation) if self.places == CENT_PLACES else notation))
        if abs(units) >= self.below * 10**self.places:
            raise self._too_large()
        if self.least is not None and units < self.least:
            raise ValueError("must be more than zero" if self.least else "must not be negative")
        return units

    def _units(self, number: Decimal) -> int:
        if number.copy_abs() >= self.below:
            raise self._too_large()
        try:
            return scaled(number, self.places) if number else 0
        except ValueError:
            fault = "a fraction of a cent" if self.places == CENT_PLACES else f"more than {self.places} decimals"
            raise ValueError(f"has {fault}; nothing is rounded for you, so write at most {self.places}") from None

    def _too_large(self) -> ValueError:
        return ValueError(f"is too large; its size must be below {self.below:,} {self.unit}")


@dataclass(frozen=True)
class Whole:
    """A Parser of a count, or of a number that names something, such as a bus."""

    least: int
    most: int

    def __call__(self, text: str, notation: Notation) -> int:
        number: int | Decimal
        if text.isascii() and text.isdecimal() and len(text) < 20:
            number = int(text)
        else:  # a spreadsheet that writes a long number with an exponent has lost its last digits
            number = _decimal(text, notation) if _DIGITS_AND_MARKS.fullmatch(text) else -1
        if not self.least <= number <= self.most or number % 1:
            raise ValueError(f"is not a whole number from {self.least:,} to {self.most:,}")
        return int(number)


def percent(text: str, notation: Notation) -> int:
    """A whole percentage from 1 to 100, with or without its sign."""
    if notation.workbook and text in ("1", "1.0"):
        raise ValueError("is what a workbook keeps for 100%; enter 100 as a plain number, or 1% as text")
    return Whole(1, 100)(text.removesuffix("%").rstrip(), notation)


@dataclass(frozen=True)
class Real:
    """A Parser of floats, for properties of a network. Unlike money, they need not be exact."""

    is_positive: bool = False

    def __call__(self, text: str, notation: Notation) -> float:
        number = float(_decimal(text, notation))
        if self.is_positive and number <= 0:
            raise ValueError("must be more than zero")
        if number and not 1e-12 <= abs(number) <= 1e12:
            raise ValueError("is out of range; its size must be from 1e-12 to 1e12")
        return number


NUMBERS = (Number, Real, Whole)
AMOUNT = Number(CENT_PLACES, ranges.DOLLARS, "dollars")
POSITIVE_AMOUNT = Number(CENT_PLACES, ranges.DOLLARS, "dollars", least=1)
PART_OF_AMOUNT = Number(CENT_PLACES, ranges.DOLLARS, "dollars", least=0)
PRICE = Number(PRICE_PLACES, ranges.DOLLARS_PER_MWH, "dollars per MWh")
POWER = Number(POWER_PLACES, ranges.MEGAWATTS, "MW", least=0)
ENERGY = Number(ENERGY_PLACES, ranges.MEGAWATT_HOURS, "MWh", least=0)


def decimal_mark(separator: str, cells: Iterable[str | None]) -> str:
    """The mark that a file's numbers use, or blank if they disagree or, in a semicolon file, do not show it.

    Without semicolons, one decimal comma may be a slip, and does not decide for the other numbers.
    """
    if separator == ",":
        return "."
    shown = Counter[str]()
    for cell in set(cells):
        digits = _unsigned(cell or "")[1]
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
        if len(fitting) == 1:
            shown[fitting[0]] += 2 if "." in digits and "," in digits else 1
    if len(shown) == 1:
        [(mark, count)] = shown.items()
        return "" if mark == "," and separator != ";" and count < 2 else mark
    return "" if shown or separator == ";" else "."


def _for_money(text: str, notation: Notation) -> Notation:
    """The notation for one amount. Cents have no third decimal, so 1,250 is ambiguous whatever other numbers show."""
    mark = notation.decimal_mark
    is_doubted = (mark == "," or notation.separator == ";") and mark in text
    return notation._replace(decimal_mark="") if is_doubted else notation


def _unsigned(text: str) -> tuple[str, str]:
    """A number's sign and its digits, without the currency. Both are blank if it is no number."""
    bare = " ".join(_CURRENCY.sub(" ", text, count=1).replace("−", "-").split())
    signed = _SIGNED.fullmatch(bare) if len(bare) <= 100 else None
    if not signed:
        return "", ""
    return "" if signed["positive"] else "-", signed[str(signed.lastgroup)].strip()


def _decimal(text: str, notation: Notation) -> Decimal:
    if "".join(text.split()) == "$-":  # zero in a spreadsheet's accounting format
        return Decimal(0)
    sign, digits = _unsigned(text)
    marks = "." if notation.separator == "," else ".,"
    if _EITHER_WAY.fullmatch(digits):
        marks = notation.decimal_mark
        if not marks:
            whole, rest = digits[:-4], digits[-3:]
            raise ValueError(f"could be {whole}{rest} or a decimal; write {whole}{rest} or {digits}0")
    for mark in marks:
        if form := _FORMS[mark].fullmatch(digits):
            whole = form["whole"].replace(form["gap"] or " ", "")
            number = Decimal(f"{sign}{whole or 0}.{form['fraction'] or 0}{form['exponent'] or ''}")
            return _as_shown(number) if notation.workbook else number
    if _FORMS[","].fullmatch(digits):
        raise ValueError("has a comma that does not separate thousands; write decimals with a point, like 1234.50")
    raise ValueError("is not a number; write it like 1234.50 or -1234.50")


def _as_shown(number: Decimal) -> Decimal:
    """A workbook's float without its binary noise. A spreadsheet shows 15 digits."""
    size = abs(binary := float(number))
    if size < 1e12:
        return Decimal(f"{binary:.15g}")
    # Here 15 digits could hide a fraction of a cent, and from 2^46 on a float cannot tell one cent from the next.
    return Decimal(repr(binary)) if size < 2**46 else number
