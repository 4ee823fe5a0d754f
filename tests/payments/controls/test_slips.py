"""A decision that names nothing is refused when it is entered."""

import pytest

from support import Market
from treasury import CYCLE, SHORT

SLIPS = {
    "freeze KESTRAL": "KESTRAL is not a counter-party; did you mean KESTREL?",
    "unfreeze K": "K is not a counter-party",
    "release_holdback Z": "Z is not a counter-party",
    "exempt KESTREL": "KESTREL is not a participant",
    "end_exemption Z": "Z is not a participant",
    "write_off D9": "D9 is not an invoice",
    "write_off LATER": "LATER is not an invoice",
    "late_fee_cost D9 - 1": "D9 is not an invoice",
    "stop_late_fees D9": "D9 is not an invoice or a counter-party",
    "correct D9 invoices 1": "D9 is not an invoice",
    "correct W9 receipts 1": "W9 is not a recent receipt",
    "correct S9 security 1": "S9 is not a row that posted security",
    "finance rtm A 1": "rtm is not an open cycle",
    f"finance {CYCLE} Z 1": "Z is not a participant, or a lender",
    "match W9 A": "W9 is not a receipt or a bank entry",
    "match W1 D9": "D9 is not a participant or an invoice",
    "dismiss W9": "W9 is not a receipt",
    "resend WF1": "WF1 is not an instruction",
    "acknowledge W1 overpayment": "W1 is not the subject of an open overpayment alert",
    "confirm_change K": "K is not a change that waits",
    "return_security S9": "S9 is not a return of security that waits",
    "refund W9": "W9 is not a receipt",
    "book_security W1 Z": "Z is not a participant",
}
SOUND = ["freeze KESTREL", "write_off D1", f"finance {CYCLE} operator:bank 1", "match W1 D1", "book_security W1 K"]


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    invoices = f"{SHORT}\nLATER dam 2025-03-05 K 1"
    market = Market(tmp_path_factory.mktemp("slips"), invoices=invoices, receipts="W1 2025-03-03T10:00 - 5")
    rows = (f"X{n} 2025-03-04 why desk-1 {it}" for n, it in enumerate([*SLIPS, *SOUND]))
    market.add_table("\n".join(["decision_id time reason entered_by action subject target amount", *rows]))
    return market.add_table("decision_id time approved_by verdict\nX0 2025-03-05 desk-2 approve").play("2025-03-05")


@pytest.mark.parametrize(("number", "slip"), list(enumerate(SLIPS)))
def test_a_slip_is_refused_with_an_alert_and_a_later_approval_changes_nothing(market, number, slip):
    [row] = market.rows("decisions", decision_id=f"X{number}")
    assert (row["state"], row["cause"][: len(SLIPS[slip])]) == ("refused", SLIPS[slip])
    [alert] = market.rows("alerts", kind="decision_refused", subject=f"X{number}")
    assert alert["raised"].startswith("2025-03-04")


def test_one_whose_subject_exists_waits_even_if_it_could_not_be_done_yet(market):
    assert len(market.rows("decisions", state="waiting")) == len(SOUND)
