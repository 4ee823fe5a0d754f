"""The demo's treasurer: one release on the eve of the pause, and the bank's report of that day, for a visitor to load.

No market folder can ask for a release, so this gives its inputs to the services itself.
"""

from wattfall.demo.amounts import cents, total
from wattfall.demo.market import firms, plot
from wattfall_core.events.inputs.bank import ReleaseRequested, ReleaseWritten
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.decisions import DecisionApproved, DecisionEntered
from wattfall_core.money import Cents
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.reports.listing import rows_of

BANK_FILE = f"bank-{plot.EVE:%m%d}.bai"
_SOURCE = Source(file="wattfall demo")
_OVERPAID: Cents = 25_000_00
_FEE: Cents = 125_00


async def release(services: Embedded) -> str:
    """Release all that is ready, with a second person's approval. Gives the report in which the bank pays it."""
    now, key = services.intake.market.now, "release-1"

    async def give(*inputs: Input) -> None:
        await services.play(services.intake.screen(inputs), now)

    [hold] = await rows_of(services.status, "release-holds")
    await give(
        DecisionEntered(
            source=_SOURCE,
            decision_id=key,
            entered=now,
            action="approve_release",
            subject=hold["subject"],
            reason="All payouts since the market opened",
            entered_by="desk-1",
        ),
        DecisionApproved(source=_SOURCE, decision_id=key, approved=now, approved_by="desk-2"),
    )
    await give(ReleaseRequested(source=_SOURCE, request_id=key, requested_by="desk-1"))
    [made] = await rows_of(services.status, "releases")
    await give(ReleaseWritten(source=_SOURCE, message_id=made["message_id"], copy_id=key))
    cash = [it for it in await rows_of(services.status, "trial-balance") if it["account"].startswith("cash:")]
    return _bank_report(made["message_id"], cents(made), total(cash, "debit") - total(cash, "credit"))


def _bank_report(message_id: str, released: Cents, cash: Cents) -> str:
    """In BAI2. `cash` is the ledger's, which the release's payouts have already left."""
    day, opening, closing = f"{plot.EVE:%y%m%d}", cash + released, cash + _OVERPAID - _FEE
    entries = (
        ("495", released, message_id),
        ("195", _OVERPAID, f"DACT: {firms.account_number(firms.BY_ID[plot.OVERPAYING])}"),
        ("698", _FEE, "ACCOUNT ANALYSIS FEE"),
    )
    control = opening + closing + sum(amount for _, amount, _ in entries)
    lines = (
        f"01,EXAMPLEBANK,PRAIRIE,{day},2300,1,,,2/",
        f"02,PRAIRIE,EXAMPLEBANK,1,{day},,USD,2/",
        f"03,{firms.SETTLEMENT_ACCOUNT},USD,010,{opening},,,015,{closing},,/",
        *(f"16,{code},{amount},,R{number},,{text}/" for number, (code, amount, text) in enumerate(entries, 1)),
        f"49,{control},{len(entries) + 2}/",
        f"98,{control},1,{len(entries) + 4}/",
        f"99,{control},1,{len(entries) + 6}/",
    )
    return "".join(f"{line}\n" for line in lines)
