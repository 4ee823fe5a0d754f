"""The firms' security, and the invented banks and insurer that issue it."""

from collections.abc import Iterator
from datetime import date
from itertools import cycle

from wattfall.demo.market import plot
from wattfall.demo.market.firms import FIRMS, Row
from wattfall_core.times import months_later

_TOP_UP, _OFFERED, _ASKED_BACK = 2_750_000, 45_000_000, 2_000_000  # dollars
_MIXES = (  # percentages by form
    {"cash": 25, "letter_of_credit": 55, "surety_bond": 20},
    {"cash": 40, "letter_of_credit": 60},
    {"cash": 100},
    {"letter_of_credit": 100},
)
_LARGE_BANK, _SMALL_BANK, _INSURER = "Pecan Bank", "Mesquite Trust", "Mesa Surety"
_FIRST_EXPIRY = date(2025, 8, 15)


def issuers() -> Iterator[Row]:
    for name, kind, sp, moodys, net_worth, size in (
        (_LARGE_BANK, "bank", "AA-", "A1", 12_000_000_000, ""),
        (_SMALL_BANK, "bank", "A", "A3", 2_000_000_000, ""),
        (_INSURER, "insurer", "A+", "", "", "XV"),
    ):
        ratings = {"sp": sp, "moodys": moodys, "net_worth": net_worth, "am_best_size": size}
        yield {"date": plot.OPENING, "issuer": name, "kind": kind, **ratings}


def security() -> Iterator[Row]:
    for number, (firm, mix) in enumerate(zip(FIRMS, cycle(_MIXES)), 1):
        for form, percent in mix.items():
            yield _row(plot.OPENING, firm.id, form, firm.security * 10 * percent) | _terms(number, firm.id, form)
    yield _row(plot.TOPPED_UP, plot.DEFAULTER, "cash", _TOP_UP)
    # Neither of these is booked: the first is more than its bank may issue, and the second waits for two people.
    terms = {"security_id": "LC-2001", "instrument": "LC-2001", "issuer": _SMALL_BANK}
    yield _row(plot.EVE, plot.UNHEDGED, "letter_of_credit", _OFFERED) | terms
    yield _row(plot.EVE, plot.OVERSECURED, "cash", -_ASKED_BACK) | {"security_id": "return-1"}


def _row(day: date, firm: str, form: str, amount: int) -> Row:
    blanks = dict.fromkeys(("security_id", "instrument", "issuer", "expires"), "")
    return {"date": day, "counter_party": firm, "form": form, "amount": f"{amount}.00", **blanks}


def _terms(number: int, firm: str, form: str) -> Row:
    if form == "cash":
        return {}
    expires = months_later(_FIRST_EXPIRY, number)
    if form == "surety_bond":
        return {"instrument": f"SB-{500 + number}", "issuer": _INSURER, "expires": expires}
    return {
        "instrument": f"LC-{1000 + number}",
        "issuer": _LARGE_BANK if number % 4 else _SMALL_BANK,
        "expires": plot.EXPIRY if firm == plot.EXPIRING else expires,
    }
