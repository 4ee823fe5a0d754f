"""What `wattfall audit` holds the reports of instruments and issuers to."""

from collections.abc import Iterator

from wattfall_core.declaration import Invariant, Rows
from wattfall_core.money import cents, dollars, summed
from wattfall_payments.collateral.issuers import name_key


def instruments_add_up(instruments: Rows, history: Rows, security: Rows) -> Iterator[str]:
    changes = summed((f"{it['instrument']} of {it['counter_party']}", cents(it["amount"])) for it in history)
    for row in instruments:
        if changes.get(name := f"{row['instrument']} of {row['counter_party']}", 0) != cents(row["held"]):
            yield f"{name} stands at {dollars(cents(row['held']))}, which is not the sum of its history"
    numbered, held = (
        summed((f"{it['form']} of {it['counter_party']}", cents(it["held"])) for it in rows)
        for rows in (instruments, security)
    )
    for name, amount in numbered.items():
        if amount > held.get(name, 0):
            yield f"the numbered {name} is {dollars(amount)}, which is more than is held in that form"


def issuers_add_up(issuers: Rows, instruments: Rows) -> Iterator[str]:
    held = summed((name_key(it["issuer"]), cents(it["held"])) for it in instruments if it["issuer"])
    shown = summed((name_key(it["issuer"]), cents(it["issued"])) for it in issuers)
    for name in sorted(held.keys() | shown.keys()):
        if held.get(name) != shown.get(name):
            yield f"the total of the issuer {name} is not the sum of its instruments"


INVARIANTS = (
    Invariant(
        "An instrument is the sum of its history, and part of its firm's security in that form",
        ("instruments", "instrument-history", "security"),
        instruments_add_up,
    ),
    Invariant("An issuer's total is the sum of its instruments", ("issuers", "instruments"), issuers_add_up),
)
