"""Refunds, security and late money aimed at troubled markets. Set RANDOM_MARKETS=200 to try more of them."""

import os
from datetime import timedelta
from decimal import Decimal
from random import Random

import pytest

from controlled import secure
from random_markets import TroubledMarket
from treasury import DEBT, decide, returned

SEEDS = range(int(os.environ.get("RANDOM_MARKETS", "0"))) or [3]


def aim(market, day, random):
    """Write off debts and pay them after all, and move the firms' credit and security about."""

    def some(rows, count):
        return random.sample(rows, min(count, len(rows)))

    def part(amount):
        return f"{max(Decimal(amount) * random.choice([1, 1, Decimal('0.3'), Decimal('1.5')]), Decimal('0.01')):.2f}"

    first, second, third = (day + timedelta(it) for it in (1, 2, 6))
    debts, decisions, receipts = market.rows("debts"), [], []
    for debt in some([it for it in debts if Decimal(it["outstanding"])], 3):
        decisions.append(f"{first} write_off {debt['invoice_id']} - {part(debt['outstanding'])}")
    for n, debt in enumerate(some([it for it in debts if Decimal(it["written_off"])], 3)):
        quote = random.choice([debt["invoice_id"], "-"])
        receipts.append(f"L{day}-{n} {first}T10:00 {debt['participant_id']} {part(debt['written_off'])} {quote}")
    receipts += (f"O{day}-{it} {first}T10:00 {it} {random.randint(1, 10**6)}" for it in some([*"ABCEHKO"], 2))
    for name, *_ in map(str.split, receipts):
        decisions += (
            f"{second} {it} {name} - {random.choice(['-', '1.50'])}" for it in some(["refund", "book_security"], 2)
        )
        if random.random() < 0.3:
            returned(market, f"{name} {third}")
    for n, held in enumerate(some([it for it in market.rows("security") if Decimal(it["held"])], 3)):
        secure(market, f"S{day}-{n} {first} {held['counter_party']} {held['form']} -{part(held['held'])}")
        decisions.append(f"{second} return_security S{day}-{n}")
    decide(market.add(receipts="\n".join(receipts)), *decisions)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_books_stay_sound_and_their_reports_agree(tmp_path, seed):
    market, random = TroubledMarket(tmp_path, seed), Random(seed)
    with (market.folder / "market.toml").open("a") as file:
        file.write("\n[controls]\nenabled = true\n")
    for day in (market.start + timedelta(it) for it in (12, 30, 50, 70)):
        aim(market.play(day, audited=False), day, random)
    market.play(market.start + timedelta(100))
    for debt in market.rows("debts"):
        parts = [Decimal(debt[it]) for it in DEBT.split()[2:]]
        assert min(parts) >= 0 and sum(parts) == Decimal(debt["unpaid_at_due"])
    for report in ("claims", "rights"):
        assert all(min(Decimal(it["written_off"]), Decimal(it["outstanding"])) >= 0 for it in market.rows(report))
    assert market.total("exposure", "past_due") == market.total("debts", "outstanding")
    assert market.total("exposure", "security") == market.total("security", "held")
    done = set(market.lines("decisions", "action", state="carried_out"))
    assert done >= {"write_off", "refund", "book_security"} or len(SEEDS) > 1
