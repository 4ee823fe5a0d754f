"""The bank corrects a day, deletes it, or gives its details later."""

from random import Random

import pytest

from bank_support import BankMarket, bai2, camt, charge, detail, entry, line

pytestmark = pytest.mark.usefixtures("eager_snapshots")

DAY = "2025-03-06"
ALDERS, BIRCHS = line(600, "INV-1001", "R1", "A"), line(400, "INV-1002", "R2", "B")
TOO_MUCH = line(660, "INV-1001", "R1", "A")
BOTH = ["A 600.00", "B 400.00"]
SUM = camt(DAY, entry(DAY, 1000, reference="R1"), balances=(0, 1000))
PARTS = detail("INV-1001", "A", 600), detail("INV-1002", "B", 400)


def update(*lines, created="2000"):
    return bai2(DAY, *lines, opening=0, created=created)


def correction(*lines, created="2100"):
    return bai2(DAY, *lines, opening=0, created=created, status=3)


def statement(amount, created):
    wire = entry(DAY, amount, detail("INV-1001", "A"), reference="R1")
    return camt(DAY, wire, balances=(0, amount), created=created)


DELETION = bai2(DAY, created="2100", status=2)

# Reports in the order in which the bank wrote them, and the receipts that they come to.
STORIES = {
    "another amount": ([update(TOO_MUCH, BIRCHS), correction(ALDERS, BIRCHS)], BOTH),
    "another sender": ([update(line(400, "", "R2", "K")), correction(BIRCHS)], ["B 400.00"]),
    "a wire fewer": ([update(ALDERS, BIRCHS), correction(BIRCHS)], ["B 400.00"]),
    "a wire more": ([update(ALDERS), correction(ALDERS, BIRCHS)], BOTH),
    "no wire at all": ([update(ALDERS), correction()], []),
    "in the same minute": ([update(TOO_MUCH), correction(ALDERS, created="2000")], ["A 600.00"]),
    "other references": ([update(TOO_MUCH, BIRCHS), correction(ALDERS, line(400, "", "X2", "B"))], BOTH),
    "one of two equal wires": (
        [update(*[line(300, "", "", "A")] * 2), correction(line(300, "", "", "A"))],
        ["A 300.00"],
    ),
    "only the balance": ([update(ALDERS), bai2(DAY, created="2100", status=3)], ["A 600.00"]),
    "corrected back": (
        [update(ALDERS, BIRCHS), correction(BIRCHS), correction(ALDERS, BIRCHS, created="2200")],
        BOTH,
    ),
    "deleted and sent again": ([update(ALDERS, BIRCHS), DELETION, update(ALDERS, BIRCHS, created="2200")], BOTH),
    "deleted and amended": ([update(TOO_MUCH, BIRCHS), DELETION, update(ALDERS, BIRCHS, created="2200")], BOTH),
    "a sum and its details": ([SUM, camt(DAY, entry(DAY, 1000, *PARTS, reference="R1"))], BOTH),
    "details under another reference": ([SUM, camt(DAY, entry(DAY, 1000, *PARTS, reference="N7"))], BOTH),
    "a sum under another reference": ([camt(DAY, entry(DAY, 1000, *PARTS, reference="N7")), SUM], BOTH),
    "details with a charge": (
        [SUM.replace("1000", "965"), camt(DAY, entry(DAY, 965, *PARTS, reference="R1", more=charge(35)))],
        BOTH,
    ),
    "a sender that comes later": (
        [bai2(DAY, line(600, "WIRE", "R1"), final=False, created="1000"), update(ALDERS)],
        ["A 600.00"],
    ),
    "a sender that comes later, renumbered": (
        [bai2(DAY, line(600, "WIRE", "T1"), final=False, created="1000"), update(ALDERS)],
        ["A 600.00"],
    ),
}


def arrive(market, reports, arrival):
    """Reports that come `alone` are as over HTTP: no earlier one is read with them."""
    for number, report in enumerate(reports):
        market.put(f"{0 if arrival == 'alone' else number}.txt", report)
        if arrival != "together":
            market.play(DAY, audited=False)
    return market.play(DAY)


@pytest.mark.parametrize("story", STORIES)
@pytest.mark.parametrize("arrival", ["together", pytest.param("in turn", marks=pytest.mark.slow), "alone"])
def test_the_last_word_stands_however_the_reports_arrive(tmp_path, story, arrival):
    reports, expected = STORIES[story]
    market = arrive(BankMarket(tmp_path), reports, arrival)
    assert market.received() == expected
    assert market.total("receipts", "applied") == sum(int(it[2:5]) for it in expected)
    assert market.lines("reconciliation", "unmatched unexplained") == ["0.00 0.00"]
    head = market.audit().head
    assert market.play(DAY).audit().head == head


def test_a_report_that_comes_after_its_correction_adds_nothing(tmp_path):
    market = arrive(BankMarket(tmp_path), [correction(ALDERS), update(TOO_MUCH)], "alone")
    assert market.received() == ["A 600.00"]


@pytest.mark.parametrize("arrival", ["together", "in turn", "alone"])
def test_a_statement_that_is_issued_anew_replaces_the_first(tmp_path, arrival):
    market = arrive(BankMarket(tmp_path), [statement(660, "20:00:00"), statement(600, "21:00:00")], arrival)
    assert (market.received(), market.total("reconciliation", "unexplained")) == (["A 600.00"], 0)


def test_a_correction_after_the_cut_off_draws_only_what_is_missing(tmp_path):
    market = BankMarket(tmp_path, security="2025-03-01 ALDER cash 1000").put("1.bai", update(ALDERS, BIRCHS))
    market.play("2025-03-07").put("2.bai", correction(line(540, "INV-1001", "R1", "A"), BIRCHS)).play("2025-03-10")
    assert market.total("security", "drawn") == 60
    assert f"bank_report_corrected {DAY}" in market.alerts()


def test_a_deletion_waits_for_the_report_that_takes_its_place(tmp_path):
    assert arrive(BankMarket(tmp_path / "unread"), [update(ALDERS), DELETION], "together").rows("bank-entries") == []
    market = arrive(BankMarket(tmp_path), [update(ALDERS, BIRCHS), DELETION], "in turn")
    assert (market.received(), market.alerts()) == (BOTH, [f"bank_report_deleted {DAY}"])
    market.put("2.txt", update(BIRCHS, created="2200")).play(DAY)
    assert (market.received(), market.alerts()) == (["B 400.00"], [f"bank_report_corrected {DAY}"])


def test_a_dropped_return_gives_the_payer_its_money_again(tmp_path):
    paid = bai2("2025-03-03", line(600, "INV-1001", "AC01", "A", code=165), opening=0)
    returned = bai2(DAY, line(-600, "AC01", "AC02", code=557), opening=600, created="2000")
    market = arrive(BankMarket(tmp_path), [paid, returned, bai2(DAY, opening=600, status=3)], "in turn")
    assert (market.received(), market.total("receipts", "applied")) == (["A 600.00"], 600)
    assert market.total("reconciliation", "unexplained") == 0


def test_a_dropped_debit_is_left_to_a_person_and_its_payout_does_not_go_again(tmp_path):
    market = BankMarket(tmp_path).put("1.bai", update(ALDERS, BIRCHS)).play("2025-03-07")
    debit = line(-700, market.instruction("C")["instruction_id"], "D1")
    market.put("2.bai", bai2("2025-03-07", debit, opening=1000, created="2000")).play("2025-03-07")
    market.put("3.bai", bai2("2025-03-07", opening=1000, status=3)).play("2025-03-07")
    assert market.instruction("C")["state"] == "debited"
    [cancelling] = market.lines("bank-entries", "entry_id", outcome="unmatched")
    market.decide("2025-03-10T09:00", "match", cancelling, market.instruction("C")["instruction_id"])
    assert market.play("2025-03-10").instruction("C")["state"] == "bounced"


def test_details_leave_a_sum_that_a_person_has_matched(tmp_path):
    market = BankMarket(tmp_path).put("1.xml", SUM).play(DAY)
    market.decide("2025-03-07T09:00", "match", *market.lines("receipts", "receipt_id"), "A").play("2025-03-07")
    market.put("2.xml", camt(DAY, entry(DAY, 1000, *PARTS, reference="N7"))).play("2025-03-07")
    assert market.received() == ["A 1000.00"]


def test_details_do_not_make_a_wire_of_ach(tmp_path):
    first = camt(DAY, entry(DAY, 1000, reference="R1", code="RCDT ACDT"), balances=(0, 1000))
    for arrival in ("together", "in turn"):
        market = arrive(
            BankMarket(tmp_path / arrival), [first, camt(DAY, entry(DAY, 1000, *PARTS, reference="R1"))], arrival
        )
        assert market.lines("receipts", "method state", taken_back="0.00") == ["ach clearing"] * 2


@pytest.mark.parametrize("seed", [*range(6), 11, 127, 182, 288])
def test_after_any_reports_the_books_have_what_the_last_correction_says(tmp_path, seed):
    dice = Random(seed)

    def wires():
        """Few amounts, senders and references, so that they often meet again."""
        references = dice.sample(["", "", "R1", "R2", "R3"], dice.randint(0, 4))
        return [(dice.choice([100, 100, 250]), it, dice.choice("AB")) for it in references]

    def report(listed, hour, status, final=True):
        lines = (line(amount, "", reference, sender) for amount, reference, sender in listed)
        return bai2(DAY, *lines, opening=0 if final else None, final=final, created=f"{hour}00", status=status)

    reports = [report(wires(), hour, dice.choice([1, 1, 2, 3]), dice.random() < 0.7) for hour in range(10, 15)]
    reports.append(report(last := wires(), 20, status=3))
    market = arrive(BankMarket(tmp_path), reports, dice.choice(["together", "in turn", "alone"]))
    assert sorted(it[2:] for it in market.received()) == sorted(f"{amount}.00" for amount, *_ in last)
    assert market.lines("reconciliation", "unmatched unexplained") == ["0.00 0.00"]
