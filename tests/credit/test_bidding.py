"""Screening, locks and DAM limits. A MW of July's PeakWD is 352 MWh."""

from collections import defaultdict
from random import Random
from types import SimpleNamespace

import pytest

from bidders import Auction, buy, notice
from controlled import ON, secure
from small_auctions import Bid, bids
from studies.wrong_rows import broken_by
from support import prices
from treasury import decide
from wattfall_core.bids import blocks_in
from wattfall_core.calendars import BLOCKS, hours_of
from wattfall_core.money import divide
from wattfall_core.problems import BadInput
from wattfall_core.times import months
from wattfall_credit.bidding.invariants import BIDDING_INVARIANTS
from wattfall_credit.bidding.screening import PathPrices, floors, screen

PATH, DOLLAR = ("1", "2", "PeakWD"), 10**6
LIMITS = "counter_party credit_limit auction_id participant_id\n"
PROFILES = "counter_party represents commenced\n"
ROW = "auction_id counter_party participant_id state credit other_locks own_limit limit screening lock binds"


def dollars_an_hour(*rows, adder=0, eacp=0):
    screening = screen(bids(*rows), PathPrices({PATH: adder * DOLLAR}, {"2025-07": {PATH: eacp * DOLLAR}}))
    assert sum(screening.parts) == screening.total
    return [it / 352_00 for it in screening.parts]


@pytest.mark.parametrize(
    ("bid", "adder", "eacp", "each"),
    [
        (Bid(1, 2, 1, 2), -3, -1, 5),
        (Bid(1, 2, 1, 2), -1, -4, 6),
        (Bid(1, 2, 1, 2), 3, 1, 2),
        (Bid(1, 2, 1, -2), -3, 0, 3),
        (Bid(1, 2, 1, 2, "OPT"), -3, -1, 2),
        (Bid(1, 2, -1, -2), -3, -1, 2),
        (Bid(1, 2, -1, 2), -3, -1, 0),
        (Bid(1, 2, -1, -2, "OPT"), -3, -1, 0),
    ],
)
def test_each_line_of_the_requirement(bid, adder, eacp, each):
    assert dollars_an_hour(bid, adder=adder, eacp=eacp) == [each]


def test_a_curve_counts_at_its_costliest_price():
    curve = Bid(1, 2, 30, 1), Bid(1, 2, 10, 5)
    assert dollars_an_hour(*curve) == [0, 50]  # 10 × $5 is more than 40 × $1
    assert dollars_an_hour(*curve, adder=-3) == [120, 40]  # 40 × $4 is more than 10 × $8
    assert dollars_an_hour(Bid(1, 2, -10, -5), Bid(1, 2, -30, -2), Bid(1, 2, -99, 1)) == [20, 60, 0]
    assert dollars_an_hour() == []


@pytest.mark.parametrize("seed", range(10))
def test_screening_agrees_with_trying_every_price(seed):
    random, term = Random(seed), months("2025-10", "2025-12")
    paths = [(*ends, block) for ends in ("12", "21") for block in BLOCKS]
    adders, *eacps = ({it: random.randint(-5 * DOLLAR, DOLLAR) for it in random.sample(paths, 4)} for _ in range(4))
    given = PathPrices(adders, dict(zip(term, eacps, strict=True)))

    def invented():
        hedge, mw = random.choice(["OBL", "OBL", "OPT"]), random.choice([1, 1, -1]) * random.randint(1, 500) / 10
        price, hours = random.randint(-8 if hedge == "OBL" else 1, 12) / 4, random.choice([*BLOCKS, "24-Hours"])
        return Bid(*random.sample([1, 2], 2), mw, price, hedge, hours, *sorted(random.choices(term, k=2)))

    book, curves, floor_of = bids(*(invented() for _ in range(80))), defaultdict(list), defaultdict(list)
    for n, (hedge, power, price) in enumerate(zip(book.hedge, book.power, book.price, strict=True)):
        for month in months(book.first_month[n], book.last_month[n]):
            for path in ((book.source[n], book.sink[n], it) for it in blocks_in(book.time_of_use[n])):
                is_bought = hedge == "OBL" and power > 0
                floor = min(0, adders.get(path, 0), given.eacps[month].get(path, 0)) if is_bought else 0
                curves[hedge, power > 0, path, month, floor].append((price, abs(power)))
                floor_of[n] += [floor] * hours_of(month)[path[2]]
    total = 0
    for (hedge, is_bid, path, month, floor), curve in curves.items():
        if is_bid:
            costs = [(max(0, tried) - floor) * sum(mw for it, mw in curve if it >= tried) for tried, _ in curve]
        else:
            costs = [-min(0, tried) * sum(mw for it, mw in curve if it <= tried) for tried, _ in curve]
        total += max(costs) * hours_of(month)[path[2]] * (is_bid or hedge == "OBL")
    assert screen(book, given).total == divide(total, 10**7)
    assert floors(book, given) == [divide(sum(it), len(it)) for it in floor_of.values()]


def short(lines):
    return [it.replace(".00", "") for it in lines]


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    """Two auctions close on Thursday 12 June. WEST to NORTH has an adder of -$3.

    A trader's TPE is $522,500, so ALDER has an ACLC of $100,000. CEDAR has no profile. KESTREL misses a call on the
    11th. HERON's lock is stated.
    """
    cash = {"ALDER": 674_750, "BIRCH": 1_574_750, "CEDAR": 600_000, "HERON": 674_750}
    security = "\n".join(f"2025-06-09 {firm} cash {amount}" for firm, amount in cash.items())
    market = Auction(
        tmp_path_factory.mktemp("locks"),
        'rulebook = "ercot-2026"',
        security=f"{security}\n2025-06-09 KESTREL letter_of_credit 674750",
        prices=prices("2025-05-01", "2025-06-09", WEST=30, NORTH=27),
    )
    market.add_table(PROFILES + "\n".join(f"{it} neither 2024-01-01" for it in ("ALDER", "BIRCH", "HERON", "KESTREL")))
    market.add_table(
        """date counter_party figure stated
        2025-06-09 HERON acl_locked 90000
        2025-06-09 KESTREL tpea_adjustment 900000"""
    )
    market.add_table(LIMITS + "ALDER 60000 JUL25\nALDER - JUL25B\nBIRCH 7040 - BC\nHERON 999999 - HC")
    market.add_table(notice("JUL25B"))
    market.bid(buy("AC", 10, 5), buy("AC", 30, 1), buy("BC", 50, 2, "OPT"), buy("CC", 5, 2, "OPT"))
    market.bid(buy("HC", 50, 1, "OPT"), buy("KC", 5, 0, path="NORTH WEST"), name="more")
    market.bid(buy("AC", 100, 2, "OPT", "NORTH WEST"), auction="JUL25B")

    def after(day):
        market.play(day, audited=day != "2025-06-12")
        reports = {it: market.rows(it) for it in ("bidding-credit", "bid-screening", "dam-limits")}
        return SimpleNamespace(
            rows=lambda name: [dict(it) for it in reports[name]],
            credit=short(market.lines("bidding-credit", ROW)),
            parts=short(market.lines("bid-screening", "bid_id screening", counter_party="ALDER")),
            liability={it["component"]: it["amount"] for it in market.rows("liability", counter_party="ALDER")},
            explained=market.explain("JUL25.ALDER"),
        )

    stages = {"before": after("2025-06-10"), "closed": after("2025-06-12"), "invoiced": after("2025-06-14")}
    return SimpleNamespace(market=market, **stages)


def test_a_bidder_reads_its_limit_and_its_lock_before_the_close(played):
    assert {
        "JUL25 ALDER - preview 100000 0 60000 60000 56320 56320 no",
        "JUL25B ALDER - preview 100000 0 - 100000 70400 70400 no",  # a blank limit is none
        "JUL25 BIRCH - preview 1000000 0 - 1000000 35200 35200 no",
        "JUL25 BIRCH BC preview - - 7040 7040 35200 - yes",
        "JUL25B BIRCH - preview 1000000 0 - 1000000 0 0 no",
        "JUL25 CEDAR - preview 100000 - - 100000 - - -",
        "JUL25 HERON - preview 100000 90000 - 10000 17600 10000 yes",
    } <= set(played.before.credit)
    assert played.before.parts == ["JUL25.AC.main.1 14080", "JUL25.AC.main.2 42240", "JUL25B.AC.main.1 70400"]
    assert played.before.liability["acld"] == "100000.00"
    [lock] = played.before.explained
    assert [lock["value"], *(it["value"] for it in lock["inputs"])] == ["$56,320.00", "$60,000.00", "$56,320.00"]


def test_a_lock_comes_off_the_next_auction_and_the_dam_until_it_is_invoiced(played):
    assert [it for it in played.closed.credit if "ALDER" in it] == [
        "JUL25 ALDER - locked 100000 0 60000 60000 56320 56320 no",
        "JUL25B ALDER - locked 100000 56320 - 43680 70400 43680 yes",
    ]
    locked, freed = played.closed.liability, played.invoiced.liability
    assert short(locked[it] for it in ("aclc", "acld", "remainder_collateral")) == ["100000", "0", "74750"]
    assert freed["acld"] == freed["aclc"] != "0.00"
    assert played.closed.parts == played.invoiced.credit == played.invoiced.explained == []


def test_only_a_limit_below_the_screening_exposure_binds(played):
    market = played.market
    assert market.outcomes("bid_id awarded_mw reason") == [
        "JUL25.AC.main.1 10 price",
        "JUL25.AC.main.2 30 price",
        "JUL25.BC.main.3 10 holder_limit",
        "JUL25.CC.main.4 5 price",
        "JUL25.HC.more.1 28.4 credit_limit",
        "JUL25.KC.more.2 0 barred",  # although it screens at nothing
        "JUL25B.AC.main.1 62 credit_limit",
    ]
    used = market.lines("auction-credit", "counter_party limit used screening locked", auction_id="JUL25")
    assert short(used[:3]) == [
        "ALDER 60000 70400 56320 56320",
        "BIRCH 1000000 7040 35200 35200",
        "CEDAR 100000 3520 - -",
    ]
    holders = market.lines("holder-credit", "participant_id limit used screening")
    assert short(holders) == ["BC 7040 7040 35200", "HC 999999 9996.80 17600"]
    assert market.explain("JUL25.BC.main.3")[0]["inputs"][-1]["value"] == "$7,040.00"


def test_the_dam_takes_the_acld_of_the_evening_before_it_runs(played):
    market, columns = played.market, "operating_day as_of limit barred"
    assert short(market.lines("dam-limits", columns, counter_party="ALDER"))[:5] == [
        "2025-06-10 2025-06-09 100000 no",  # the market's first day has no evening before
        "2025-06-11 2025-06-09 100000 no",
        "2025-06-12 2025-06-10 100000 no",
        "2025-06-13 2025-06-11 100000 no",
        "2025-06-14 2025-06-12 0 no",
    ]
    assert market.lines("dam-limits", "barred", counter_party="KESTREL")[:4] == ["no", "no", "no", "yes"]
    assert market.rows("dam-limits", counter_party="CEDAR") == []
    assert market.explain("dam-limit-2025-06-12.ALDER")[0]["value"] == "$100,000.00"


@pytest.mark.parametrize(
    ("report", "cells", "check"),
    [
        ("bidding-credit", {"lock": "60000.00"}, "locks_are_the_least"),
        ("bid-screening", {"screening": "0.00"}, "locks_are_the_least"),
        ("dam-limits", {"barred": "yes"}, "dam_limits_are_acld"),
    ],
)
def test_the_audit_fails_on_a_wrong_row(played, report, cells, check):
    assert broken_by(BIDDING_INVARIANTS, played.before, report, 0, **cells) == [check]


def test_an_auction_that_is_held_locks_until_it_is_cancelled(tmp_path):
    """A call that is met on the morning of a DAM gives back that DAM's limit."""
    security = "2025-06-09 ALDER cash 674750\n2025-06-09 BIRCH cash 674750\n2025-06-13 BIRCH cash 900000"
    market = Auction(tmp_path, 'rulebook = "ercot-2026"', network=(), security=security)
    market.add_table(PROFILES + "ALDER neither 2024-01-01\nBIRCH neither 2024-01-01")
    market.add_table("date counter_party figure stated\n2025-06-09 BIRCH tpea_adjustment 900000")
    market.bid(buy("AC", 10, 2, "OPT")).play("2025-06-13", audited=False)
    assert (market.state(), market.lines("bidding-credit", "state lock")) == ("held", ["locked 7040.00"])
    assert market.lines("dam-limits", "barred", counter_party="BIRCH")[-2:] == ["yes", "no"]
    market.replace(notice(), f"{notice()} - yes").play("2025-06-14")
    assert market.lines("liability", "amount", counter_party="ALDER", component="acld") == ["100000.00"]


def test_a_lock_holds_back_security_and_a_firm_that_has_left_has_no_credit(tmp_path):
    security = "2025-06-11 ALDER cash 674750\n2025-06-11 ELM cash 674750"
    market = Auction(tmp_path, f'rulebook = "ercot-2026"\n{ON}', network=(), security=security)
    market.add_table(PROFILES + "ALDER neither 2024-01-01\nELM neither 2024-01-01").bid(buy("AC", 10, 2, "OPT"))
    secure(market, "MORE 2025-06-13 ALDER cash -145210.01", "FREE 2025-06-13 ALDER cash -145210")  # less TPE and lock
    decide(market, "2025-06-13T09:00 leave ELM", *(f"2025-06-13T11:00 return_security {it}" for it in ("MORE", "FREE")))
    assert market.play("2025-06-13").lines("exposure", "security", counter_party="ALDER") == ["529540.00"]
    assert market.lines("dam-limits", "limit acld", counter_party="ELM")[-1] == "0.00 100000.00"


@pytest.mark.parametrize("holder", ["BC", "A"])
def test_a_holders_limit_must_name_a_holder_of_the_firm(tmp_path, holder):
    with pytest.raises(BadInput) as refused:
        Auction(tmp_path).add_table(f"{LIMITS}ALDER 5 - {holder}").play("2025-06-02")
    assert [(it.code, it.row, it.column) for it in refused.value.problems] == [("conflict", 2, "participant_id")]
