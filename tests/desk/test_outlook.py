"""The outlook: it equals what the books later show, and each scenario assumes what the manual says."""

from datetime import date
from decimal import Decimal

import pytest

from outlook_firms import DAY, FIRMS, LAST, LETTER_ENDS, POINTS, TODAY, Firm, span, write
from support import PUBLIC_DATA
from wattfall_core.problems import BadInput
from wattfall_credit.liability.drivers import driver
from wattfall_credit.liability.terms import Term
from wattfall_desk.outlook.answer import OUTLOOK
from wattfall_desk.updating import updated


@pytest.mark.parametrize("kind", FIRMS)
async def test_given_what_then_happens_it_equals_the_later_books_to_the_cent(kind, tmp_path):
    firm, folder, store = Firm(kind), tmp_path / "folder", tmp_path / "store"
    firm.write_expected(firm.write(folder, TODAY))
    async with updated(folder, [], store, TODAY) as run:
        foreseen = (await OUTLOOK.answer(run.books)).tables
    async with updated(firm.write(folder, LAST), [], store, LAST) as run:
        assert not run.not_recorded
        history = {it["date"]: it for it in await run.books.rows("liability-history")}
        fce = {it["date"]: it["fce"] for it in await run.books.rows("exposure-history")}
        calls = [it for it in await run.books.rows("calls") if it["kind"] == "margin"]
        last = {it["component"]: it["amount"] for it in await run.books.rows("liability")}

    rows = foreseen["outlook-components"]
    assert [it["date"] for it in rows] == [str(it) for it in span(TODAY, LAST)]
    for row in rows:  # the history has only the days on which something changed
        shown = history[max(it for it in history if it <= row["date"])]
        names = ("eal", "mce", "tpea", "tpes", "tpe", "aclc", "acld", "shortfall")
        assert {it: row[it] for it in names} == {it: shown[it] for it in names}, row["date"]
        assert row["fce"] == fce[max(it for it in fce if it <= row["date"])]
    assert rows[-1] == {"date": str(LAST), **last}
    assert len({it["tpe"] for it in rows}) > 15
    assert next(it["date"] for it in rows if it["security"] == last["security"]) == str(LETTER_ENDS + DAY)

    call, sent = foreseen["outlook-calls"][0], min(calls, key=lambda it: it["sent"])
    assert (call["date"], call["due"]) == (sent["sent"][:10], sent["due"])
    assert call["amount"] == next(it["shortfall"] for it in rows if it["shortfall"] != "0.00")


@pytest.mark.skipif(not (WORKED := PUBLIC_DATA.parent / "in-force" / "firms" / "generator").is_dir(), reason="no data")
async def test_a_folder_needs_nothing_added(tmp_path):
    async with updated(WORKED, [], tmp_path, date(2026, 11, 20)) as run:
        call = (await OUTLOOK.answer(run.books)).tables["outlook-calls"][0]
    assert (call["date"], call["driver"], call["driver_is"]) == ("2026-12-03", "security", "2910000.00")


def steady_retailer(folder, cash=2_000_000, letter=0):
    """It buys $40,000 a day in the DAM and $10,000 in real time, at $40, and has only estimates of the last days."""
    firm = Firm("retailer")
    firm.amounts = {key: 40_000 if key[1] == "dam" else 10_000 for key in firm.amounts}
    firm.volumes, firm.factors = [(it, "ELM", "load", 1250, 40) for it in span(date(2026, 8, 1), TODAY)], []
    firm.write(folder, TODAY)
    estimates = [(it, "ELM_1", "rtm", 10_000) for it in span(date(2026, 8, 24), TODAY)]
    estimates += [(it, "ELM_1", "dam", 40_000) for it in span(TODAY - DAY, TODAY + DAY)]
    write(folder, "estimates", "operating_day participant_id market estimate", estimates)
    posted = [(TODAY, "ELM", "cash", cash, "")] + [(TODAY, "ELM", "letter_of_credit", letter, LETTER_ENDS)] * bool(
        letter
    )
    write(folder, "security", "date counter_party form amount expires", posted)
    return folder


def with_prices(folder, by_day):
    hours = [(day, f"{hour:02}:00", "HB_NORTH", it) for day, it in by_day.items() for hour in range(1, 25)]
    write(folder, "prices", "DeliveryDate HourEnding SettlementPoint SettlementPointPrice", hours)
    return folder


def assumed(answer, table, item, column="amount"):
    rows = (it for it in answer.tables["outlook-inputs"] if (it["table"], it["item"]) == (table, item))
    return {date.fromisoformat(it["operating_day"] or it["date"]): Decimal(it[column]) for it in rows}


async def test_on_flat_prices_a_letters_expiry_brings_the_call(tmp_path):
    async with updated(steady_retailer(tmp_path / "f", 500_000, 1_500_000), [], tmp_path / "s", TODAY) as run:
        before = await run.books.rows("liability")
        answer = await OUTLOOK.answer(run.books)
        assert run.books.day == TODAY and await run.books.rows("liability") == before
        assert await OUTLOOK.answer(run.books) == answer
    assert set(assumed(answer, "estimates", "dam").values()) == {40_000}
    call = answer.tables["outlook-calls"][0]
    # Saturday's call counts from Monday.
    assert (call["date"], call["due"][:16], call["driver"]) == ("2026-09-26", "2026-09-30T15:00", "security")
    assert not call["free_from"]
    explained = {it["figure"]: it for it in answer.tables["outlook-explanation"]}["Shortfall of security"]
    assert (explained["date"], explained["amount"]) == (call["date"], call["amount"])


async def test_a_shock_moves_the_amounts_and_factors_and_its_collateral_comes_free_after_the_look_back(tmp_path):
    start, when = date(2026, 9, 1), {"shock_from": "2026-09-01", "shock_days": "3"}
    async with updated(steady_retailer(tmp_path / "f"), [], tmp_path / "s", TODAY) as run:
        answer = await OUTLOOK.answer(run.books, {"shock_price": "4000", **when})
        held = await OUTLOOK.answer(run.books, {"shock_times": "100", "forward_factors": "hold", **when})
    for it in (answer, held):
        real_time = assumed(it, "estimates", "rtm")
        assert [real_time[start + n * DAY] for n in (-1, 0, 2, 3)] == [10_000, 1_000_000, 1_000_000, 10_000]
    rfaf = assumed(answer, "factors", "rfaf", "value")
    assert min(rfaf) == start and rfaf[start] == round(Decimal(3 * 100 + 18) / 21, 6)
    assert rfaf[date(2026, 9, 10)] == round(Decimal(14) / (3 * 100 + 11), 6) and rfaf[LAST] == 1
    assert not assumed(held, "factors", "rfaf", "value")

    calls = answer.tables["outlook-calls"]
    # The DAM of the first day clears on the day before.
    assert (calls[0]["date"], calls[0]["driver"], calls[0]["driver_is"]) == ("2026-08-31", "udaa", "4160000.00")
    peak = max(Decimal(it["shortfall"]) for it in answer.tables["outlook"])
    assert sum(Decimal(it["amount"]) for it in calls) == peak == Decimal(calls[-1]["posted"])
    # All three days are in the RTM window through 20 September, and URTA looks back 40 days.
    assert calls[0]["free_from"] == "2026-10-30"


async def test_a_storm_is_february_2021_or_else_the_dearest_days(tmp_path):
    lately = dict.fromkeys(span(date(2026, 8, 1), TODAY), 40) | {date(2026, 8, 9): 400, date(2026, 8, 10): 800}
    storm = {day: 2000 + 40 * n for n, day in enumerate(span(date(2021, 2, 10), date(2021, 2, 19)))}
    folder, options = steady_retailer(tmp_path / "f"), {"scenario": "storm", "shock_days": "2"}
    for prices, amounts in ((lately, [100_000, 200_000, 10_000]), (storm | lately, [500_000, 510_000, 10_000])):
        async with updated(with_prices(folder, prices), [], tmp_path / "s", TODAY) as run:
            answer = await OUTLOOK.answer(run.books, options)
        assert list(assumed(answer, "estimates", "rtm").values())[:3] == amounts
        assert min(assumed(answer, "estimates", "dam")) == TODAY + 2 * DAY  # tomorrow's has cleared


async def test_crrs_settle_and_are_valued_at_the_scenarios_prices(tmp_path):
    firm = Firm("holder")
    worst = max(span(date(2026, 8, 25), TODAY), key=lambda it: firm.amounts[it, "dam", "initial"])
    day = worst + 7 * DAY
    one_day = {"shock_from": str(day), "shock_days": "1"}
    async with updated(firm.write(tmp_path / "f", TODAY), [], tmp_path / "s", TODAY) as run:
        priced = set(run.books.credit.prices.days)
        flat = await OUTLOOK.answer(run.books)
        shock = await OUTLOOK.answer(run.books, {"shock_times": "50", **one_day})
        storm = await OUTLOOK.answer(run.books, {"storm_from": str(worst), **one_day})
        assert set(run.books.credit.prices.days) == priced
    usual = assumed(flat, "estimates", "dam")
    assert usual[date(2026, 8, 31)] == firm.amounts[date(2026, 8, 24), "dam", "initial"]
    assert assumed(shock, "estimates", "dam") == usual | {day: 50 * usual[day]}
    assert storm.tables["outlook"] == flat.tables["outlook"]  # a flat day has those very prices
    assert Decimal(shock.tables["outlook-components"][10]["fce"]) > Decimal(
        flat.tables["outlook-components"][10]["fce"]
    )


async def test_a_day_with_only_prices_scales_the_recent_amounts_and_a_new_table_replaces_the_last(tmp_path):
    folder, first, second = steady_retailer(tmp_path / "f"), date(2026, 9, 1), date(2026, 9, 2)
    for day, other in ((first, second), (second, first)):
        write(folder, "expected_days", "operating_day dam_price rt_price", [(day, 60, 100)])
        async with updated(folder, [], tmp_path / "s", TODAY) as run:
            answer = await OUTLOOK.answer(run.books)
        dam, real_time = assumed(answer, "estimates", "dam"), assumed(answer, "estimates", "rtm")
        assert (dam[day], real_time[day], dam[other], real_time[other]) == (60_000, 25_000, 40_000, 10_000)


async def test_without_security_it_projects_tpe_and_no_call(tmp_path):
    (steady_retailer(tmp_path / "f") / "security.csv").unlink()
    async with updated(tmp_path / "f", [], tmp_path / "s", TODAY) as run:
        tables = (await OUTLOOK.answer(run.books)).tables
    assert not tables["outlook-calls"] and len(tables["outlook"]) == 46
    assert all(it["tpe"] and not it["shortfall"] and not it["aclc"] for it in tables["outlook"])


async def test_options_that_make_no_scenario_are_refused(tmp_path):
    bad = [
        ("scenario", {"scenario": "shock"}),
        ("scenario", {"scenario": "storm"}),
        ("scenario", {"scenario": "expected"}),
        ("storm_from", {"storm_from": "2021-02-10"}),
        ("shock_price", {"shock_times": "2", "shock_price": "100"}),
        ("shock_times", {"scenario": "flat", "shock_times": "2"}),
        ("shock_days", {"shock_days": "2"}),
        ("shock_from", {"shock_times": "2", "shock_from": str(TODAY)}),
        ("explain_day", {"explain_day": str(LAST + DAY)}),
        *(("shock_times", {"shock_times": it}) for it in ("0", "-1", "nan", "inf", "1e9", "3x", "1e-9")),
    ]
    async with updated(steady_retailer(tmp_path / "f"), [], tmp_path / "s", TODAY) as run:
        for option, options in bad:
            with pytest.raises(BadInput) as refused:
                await OUTLOOK.answer(run.books, options)
            assert [(it.file, it.code) for it in refused.value.problems] == [(option, "bad_argument")]


@pytest.mark.parametrize(
    ("row", "column"),
    [
        (("2026-09-02", "", "", 30, "", 100, "", ""), "rt_price"),
        (("2026-09-02", "", "", "", 30, "", 100, ""), "dam_price"),
        (("2026-09-01", "", "", 30, 30, "", "", ""), "operating_day"),
        (("2026-09-01", "", POINTS[0], 30, 30, "", "", 2), "rfaf"),
        (("2026-09-02", "OAK_1", "", 30, 30, "", "", ""), "participant_id"),
    ],
)
async def test_a_bad_expected_day_is_named(row, column, tmp_path):
    header = "operating_day participant_id location dam_price rt_price load_mwh dam_bid_mwh rfaf"
    write(steady_retailer(tmp_path / "f"), "expected_days", header, [("2026-09-01", "", "", 30, 30, 1, 1, 1), row])
    with pytest.raises(BadInput) as refused:
        async with updated(tmp_path / "f", [], tmp_path / "s", TODAY):
            pass
    assert [(it.file, it.row, it.column) for it in refused.value.problems] == [("expected_days.csv", 3, column)]


@pytest.mark.parametrize(
    ("changes", "component"),
    [
        ({"rtlf": 45, "dale": 20, "eal": 115, "tpea": 115}, "dale"),  # RTLF rose more, but barely passed RTLE
        ({"rtlf": 90, "dale": 20, "eal": 160, "tpea": 160}, "rtlf"),
        ({"mce": 130, "dale": 25, "eal": 115, "tpea": 130}, "mce"),
        ({"fce": 40, "tpes": 90, "dale": 20, "eal": 110, "tpea": 110}, "fce"),
        ({"security": 100, "dale": 20, "eal": 110, "tpea": 110}, "security"),
    ],
)
def test_the_driver_is_the_largest_rise_among_the_terms_that_count(changes, component):
    before = {"rtle": 40, "rtlf": 0, "urta": 50, "dale": 10, "eal": 100, "mce": 5, "pul": 0, "tpea": 100}
    before |= {"fce": 0, "ia": 50, "tpes": 50, "security": 200}
    terms = ({name: Term(name, it) for name, it in rows.items()} for rows in (before, before | changes))
    assert driver(*terms).component == component


async def test_security_that_is_dated_ahead_counts_on_its_day_as_the_books_later_show(tmp_path):
    firm, folder, store = Firm("trader"), tmp_path / "folder", tmp_path / "store"
    _, _, cash, letter = FIRMS["trader"]
    header = "date counter_party form amount expires instrument"
    posted = [(TODAY, "ELM", "cash", cash, "", ""), (TODAY, "ELM", "letter_of_credit", letter, LETTER_ENDS, "LC1")]
    ahead = [
        (LETTER_ENDS - 3 * DAY, "ELM", "letter_of_credit", 0, "2027-09-25", "LC1"),
        (date(2026, 9, 2), "ELM", "cash", 70_000, "", ""),
        (date(2026, 9, 9), "ELM", "cash", -20_000, "", ""),
        (date(2026, 9, 10), "ELM", "letter_of_credit", 0, "2027-09-25", "LC9"),
    ]
    firm.write_expected(firm.write(folder, TODAY))
    write(folder, "security", header, [*posted, (date(2026, 9, 2), "ELM", "cash", 1, "", "")])
    async with updated(folder, [], store, TODAY):
        write(folder, "security", header, posted + ahead)  # a row may be edited until its day
    async with updated(folder, [], store, TODAY) as run:
        answer = await OUTLOOK.answer(run.books)
        assert not run.not_recorded and await OUTLOOK.answer(run.books) == answer
    security = {it["date"]: Decimal(it["security"]) - cash - letter for it in answer.tables["outlook"]}
    assert [security[f"2026-09-{it:02}"] for it in (1, 2, 8, 9, 30)] == [0, 70_000, 70_000, 50_000, 50_000]
    assert sum("security.csv" in it for it in answer.notes) == 1

    write(firm.write(folder, LAST), "security", header, posted + ahead)
    async with updated(folder, [], store, LAST) as run:
        last = {it["component"]: it["amount"] for it in await run.books.rows("liability")}
    assert answer.tables["outlook-components"][-1] == {"date": str(LAST), **last}


async def test_an_uplift_invoice_goes_from_pul_to_the_outstanding_invoices_until_it_is_paid(tmp_path):
    folder, components = steady_retailer(tmp_path / "f"), []
    write(folder, "announced_shares", "month firm_mwh market_mwh", [("2026-04", 1, 100)])
    for defaults in ([], [("2026-05", 1_000_000, "2026-09-08")]):
        write(folder, "announced_defaults", "due_month short_paid first_invoice", defaults)
        async with updated(folder, [], tmp_path / "s", TODAY) as run:
            components.append({it["date"]: it for it in (await OUTLOOK.answer(run.books)).tables["outlook-components"]})
    added = [
        tuple(Decimal(components[1][day][it]) - Decimal(components[0][day][it]) for it in ("pul", "oia"))
        for day in ("2026-09-07", "2026-09-08", "2026-09-14", "2026-09-17")
    ]
    assert added == [(10_000, 0), (0, 10_000), (0, 10_000), (0, 0)]
