"""What moved an exposure, by day and cause, and how `wattfall explain` shows it."""

import asyncio
import json
from datetime import date

import pytest

from credit_support import MAY, SHORT_WINDOWS, holder_of
from support import Market, pays_on_time, prices, table, wattfall
from wattfall_core.problems import BadInput
from wattfall_credit.changes import with_change
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.status import SqliteStatus


def outline(tree):
    return [f"{it['label']} {it['value']}" for it in tree["inputs"]]


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """W is $1 under N, but $5 under on Saturday 19 April. Another holder's award lowers an EACP on the 25th."""
    awards = f"AC BUY OBL N W {MAY} PeakWE 2 0.5\nAC BUY OBL S N {MAY} PeakWE 1 0\nAC BUY OPT W N {MAY} PeakWE 1 0.5"
    market = holder_of(
        tmp_path_factory.mktemp("moved"),
        awards,
        SHORT_WINDOWS + 'independent_amount_with_crrs = { 2025-04-19 = "500" }',
        prices=prices("2025-04-10", "2025-04-25", N=20, S=19.5, W=lambda day, _: 15 if day.day == 19 else 19),
        invoices="D1 dam 2025-04-21 A 30",
    )
    return market.add({"MAY monthly 2025-04-24": f"BC SELL OBL N W {MAY} PeakWE 1 -7"}).play("2025-04-25")


def test_each_days_change_is_split_by_cause(moved):
    assert moved.lines("exposure-changes", "date cause fce exposure", counter_party="ALDER") == table("""
        2025-04-18  awards      80.00    80.00
        2025-04-18  invoices   240.00   240.00
        2025-04-19  prices    1280.00  1280.00
        2025-04-19  rules        0.00   500.00
        2025-04-21  invoices     0.00    30.00
        2025-04-24  time      -240.00  -240.00
        2025-04-24  payments     0.00   -30.00
        2025-04-25  awards     720.00   720.00
    """)
    assert moved.lines("exposure-history", "date fce exposure", counter_party="ALDER") == table("""
        2025-04-17     0.00     0.00
        2025-04-18   320.00   320.00
        2025-04-19  1600.00  2100.00
        2025-04-21  1600.00  2130.00
        2025-04-24  1360.00  1860.00
        2025-04-25  2080.00  2580.00
    """)


def test_explain_shows_months_paths_and_the_change_since_any_day(moved):
    def explained(*flags):
        return json.loads(wattfall("explain", "ALDER", "--json", "--store", moved.store, *flags).stdout)

    _, crrs, _, change = explained()
    assert outline(crrs["inputs"][2]) == ["N → W, PeakWE $2,240.00"]
    assert outline(crrs["inputs"][3]) == ["W → N, PeakWE -$160.00"]
    assert [outline(it) for it in change["inputs"]] == [["awards $720.00"]] * 2

    _, crrs, _, change = explained("--as-of", "2025-04-21", "--since", "2025-04-18")
    assert "window that ended 2025-04-19" in crrs["inputs"][0]["inputs"][0]["inputs"][1]["note"]
    assert outline(crrs["inputs"][2]) == ["N → W, PeakWE $1,600.00", "S → N, PeakWE -$80.00"]
    assert outline(change["inputs"][0]) == ["prices $1,280.00", "invoices $30.00", "rules $500.00"]
    assert change["inputs"][0]["note"] == "from $320.00 to $2,130.00"


@pytest.mark.parametrize(("figure", "firm", "code"), [("ALDER", "ALDER", "out_of_range"), ("D1", "", "bad_argument")])
def test_since_needs_a_firm_and_a_day_that_has_come(moved, figure, firm, code):
    with reading(moved.store) as connection, pytest.raises(BadInput) as refused:
        asyncio.run(with_change(SqliteStatus(connection), [], firm, date(2025, 4, 26), "--since"))
    [problem] = refused.value.problems
    assert (problem.code, problem.file) == (code, "--since")
    done = wattfall("explain", figure, "--since", "2025-04-26", "--store", moved.store)
    assert done.returncode == 2 and problem.cause in done.stderr


def test_a_provisional_row_does_not_move_the_ends_of_a_change(moved):
    class Ahead(SqliteStatus):
        async def get(self, collection, key):
            body = await super().get(collection, key)
            return body | {"provisional": "yes", "exposure": "9.99"} if collection == "exposure" else body

    with reading(moved.store) as connection:
        final, ahead = (
            asyncio.run(with_change(it(connection), [], "ALDER", date(2025, 4, 18), "--since"))
            for it in (SqliteStatus, Ahead)
        )
    assert ahead == final and final[0]["inputs"]


def test_staff_are_told_whose_defaults_moved_forecast_uplift(tmp_path):
    """KESTREL defaults, and a week later BIRCH. ELM bears the uplift of both, until KESTREL pays after all."""
    market = Market(
        tmp_path,
        pays_on_time(KESTREL="2025-01-01", BIRCH="2025-01-01"),
        security="2025-03-03 KESTREL cash 30",
        invoices="D1 dam 2025-03-03 K 100\nD2 dam 2025-03-03 A -100\nD3 dam 2025-03-10 B 20\nD4 dam 2025-03-10 A -20",
        activity="\n".join(f"2025-0{month} E URTAML 1" for month in (1, 2, 3)),
        receipts="W1 2025-03-18T10:00:00 K 70",
    )

    def defaults(since, **asker):
        with reading(market.store) as connection:
            [change] = asyncio.run(with_change(SqliteStatus(connection), [], "ELM", since, "--since", **asker))
        [uplift] = change["inputs"][0]["inputs"]
        return [f"{it['label']}: {it['note']}" for it in uplift.get("inputs", ())]

    wattfall("run", market.folder, "--store", market.store, "--until", "2025-03-14T08:00")  # before that day's cut-off
    assert defaults(date(2025, 3, 10), is_for_staff=True)[0].startswith("Short-pay of BIRCH")
    market.play("2025-03-14")
    assert defaults(date(2025, 3, 10), is_for_staff=True) == [
        "Default of BIRCH, due 2025-03-13: it left $20.00 unpaid, and now has $20.00 overdue",
        "Earlier default of KESTREL, due 2025-03-06: it now has $70.00 overdue",
    ]
    assert defaults(date(2025, 3, 10)) == []
    told = wattfall("explain", "ELM", "--since", "2025-03-03", "--store", market.store).stdout
    assert "Default of KESTREL, due 2025-03-06" in told and "it left $70.00 unpaid" in told
    market.play("2025-03-19")
    assert "Earlier default of KESTREL, due 2025-03-06: it now has $0.00 overdue" in defaults(
        date(2025, 3, 17), is_for_staff=True
    )
