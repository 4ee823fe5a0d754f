"""Returns up to what is free. Each firm's TPE is its independent amount of 1,000, and each asks for a cent too much."""

import pytest

from controlled import ON, secure
from support import Market
from treasury import decide
from wattfall_credit.invariants import returns_leave_cover

SETTINGS = f'rulebook = "ercot-2026"\n{ON}[parameters]\nindependent_amount_with_crrs = 1000\n'
PROFILED = ("ALDER", "BIRCH", "CEDAR", "ELM", "HERON", "KESTREL")
POSTED = {
    "ALDER": ("cash 2000", "guarantee 5000", "letter_of_credit 700 2025-03-20"),
    "BIRCH": ("cash 900", "letter_of_credit 400", "surety_bond 5000"),
    "CEDAR": ("cash 500", "surety_bond 5000"),
    "ELM": ("cash 8000",),
    "HERON": ("cash 8000",),
    "KESTREL": ("cash 2000",),
    "OSPREY": ("cash 2000", "guarantee 400"),
}
FREE = {
    "ALDER": 850,  # less NPE of 100 and 50 that is locked. Neither its guarantee nor its expiring letter counts
    "BIRCH": 150,  # level II: 115% as cash or letters of credit
    "CEDAR": 300,  # level III: the 20% above TPE as cash
    "ELM": 3000,  # it has left, so 5,000 stays
    "KESTREL": 900,  # level I: 110%
    "OSPREY": 1400,  # it has no profile, so its guarantee counts
}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("returns"), SETTINGS)
    market.add_table("\n".join(["counter_party represents commenced", *(f"{it} load 2020-01-01" for it in PROFILED)]))
    market.add_table(
        "date counter_party figure stated\n2025-03-03 ALDER crr_trades 100\n2025-03-03 ALDER acl_locked 50"
    )
    secure(market, *(f"{firm}{n} 2025-03-03 {firm} {it}" for firm in POSTED for n, it in enumerate(POSTED[firm])))
    levels = ("impose_level KESTREL 1", "impose_level BIRCH 2", "impose_level CEDAR 3")
    decide(market, *(f"2025-03-03T12:00 {it}" for it in (*levels, "leave ELM", "freeze HERON")))
    market.before = market.play("2025-03-03", audited=False).rows("returnable"), market.rows("exposure")
    market.explained = market.explain("returnable-ALDER")
    rows = [f"{firm}-{n} 2025-03-04 {firm} cash -{it}.0{n}" for n in (1, 0) for firm, it in FREE.items()]
    rows += ["HERON-0 2025-03-04 HERON cash -1", "G-0 2025-03-04 ALDER guarantee -5000"]
    secure(market, *rows)
    decide(market, *(f"2025-03-04T12:{n:02d} return_security {it.split()[0]}" for n, it in enumerate(rows)))
    return market.play("2025-03-04")


def test_a_profiled_firm_reads_what_is_free_beforehand(market):
    shown = {(it["counter_party"], it["form"]): it for it in market.before[0]}
    assert {firm: it["free"] for (firm, form), it in shown.items() if form == "cash"} == {
        firm: f"{FREE.get(firm, 0)}.00" for firm in PROFILED
    }
    assert shown["HERON", "cash"]["barred"] == "firm_frozen"
    assert (shown["ALDER", "guarantee"]["free"], shown["ALDER", "letter_of_credit"]["expiring"]) == (
        "5000.00",
        "700.00",
    )
    assert shown["BIRCH", "surety_bond"]["free"] == "5000.00"
    assert [it["value"] for it in market.explained[0]["inputs"][0]["inputs"]] == ["$2,000.00", "$1,150.00"]


def test_just_that_much_goes_back(market):
    outcomes = {it["subject"]: it["code"] or it["state"] for it in market.rows("decisions", action="return_security")}
    expected = {f"{firm}-{n}": it for firm in FREE for n, it in enumerate(("carried_out", "exposure_uncovered"))}
    assert outcomes == expected | {"HERON-0": "firm_frozen", "G-0": "carried_out"}
    assert market.total("payouts") == sum(FREE.values())
    assert market.total("returnable", "free", form="cash") == 0
    assert market.rows("calls", kind="margin") == []


def test_the_invariant_fails_if_more_shows_as_free_than_exposure_leaves(market):
    rows, exposures = market.before
    assert list(returns_leave_cover(rows, exposures)) == []
    assert len(list(returns_leave_cover([rows[0] | {"free": "1700.01"}], exposures))) == 1
