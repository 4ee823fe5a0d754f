"""A decision that names something unknown is refused when it is entered."""

import pytest

from support import Market
from treasury import CYCLE, SHORT

MISNAMED = {
    "freeze KESTRAL": "unknown_subject",
    "unfreeze K": "unknown_subject",
    "release_holdback Z": "unknown_subject",
    "exempt KESTREL": "unknown_subject",
    "end_exemption Z": "unknown_subject",
    "write_off D9": "unknown_subject",
    "write_off LATER": "unknown_subject",
    "late_fee_cost D9 - 1": "unknown_subject",
    "stop_late_fees D9": "unknown_subject",
    "correct D9 invoices 1": "unknown_subject",
    "correct W9 receipts 1": "unknown_subject",
    "correct S9 security 1": "unknown_subject",
    "finance rtm A 1": "unknown_subject",
    f"finance {CYCLE} Z 1": "unknown_target",
    "match W9 A": "unknown_subject",
    "match W1 D9": "unknown_target",
    "dismiss W9": "unknown_subject",
    "resend WF1": "unknown_subject",
    "acknowledge W1 overpayment": "unknown_subject",
    "confirm_change K": "unknown_subject",
    "return_security S9": "unknown_subject",
    "refund W9": "unknown_subject",
    "book_security W1 Z": "unknown_target",
}
SOUND = ["freeze KESTREL", "write_off D1", f"finance {CYCLE} operator:bank 1", "match W1 D1", "book_security W1 K"]


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    invoices = f"{SHORT}\nLATER dam 2025-03-05 K 1"
    market = Market(tmp_path_factory.mktemp("misnamed"), invoices=invoices, receipts="W1 2025-03-03T10:00 - 5")
    rows = (f"X{n} 2025-03-04 why desk-1 {it}" for n, it in enumerate([*MISNAMED, *SOUND]))
    market.add_table("\n".join(["decision_id time reason entered_by action subject target amount", *rows]))
    return market.add_table("decision_id time approved_by verdict\nX0 2025-03-05 desk-2 approve").play("2025-03-05")


@pytest.mark.parametrize(("number", "decision"), list(enumerate(MISNAMED)))
def test_it_is_refused_with_an_alert_and_a_later_approval_changes_nothing(market, number, decision):
    [row] = market.rows("decisions", decision_id=f"X{number}")
    assert (row["state"], row["code"]) == ("refused", MISNAMED[decision])
    [alert] = market.rows("alerts", kind="decision_refused", subject=f"X{number}")
    assert alert["raised"].startswith("2025-03-04")


def test_one_whose_subject_exists_waits_even_if_it_could_not_be_done_yet(market):
    assert len(market.rows("decisions", state="waiting")) == len(SOUND)


def test_the_refusal_suggests_a_near_spelling(market):
    assert market.rows("decisions", decision_id="X0")[0]["cause"].endswith("did you mean KESTREL?")
