"""A what-if says what a real run would give, and leaves the real books alone."""

import asyncio
import csv
import io
import json
import os
import shutil
from collections import Counter
from datetime import date, time, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl
import pytest

from asking import ask, lines, small_market
from random_markets import RandomMarket
from support import FIRMS, Books, wattfall
from wattfall.cli.books import journal_of
from wattfall.cli.options import Target
from wattfall_core.times import at
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.sqlite.database import FILE
from wattfall_runtime.sqlite.playing import owning, running
from wattfall_studies.change import Change
from wattfall_studies.stress import stress_test
from wattfall_studies.what_if import what_if

NOBODY = 65534
FIGURES = ("received", "drawn", "claims", "rights", "debt", "will_receive", "will_bear")


def figures(books):
    """By counter-party, from the real reports."""
    firms, totals = {it["participant_id"]: it["counter_party"] for it in books.rows("participants")}, Counter()
    for figure, report, column, sign, where in (
        ("received", "payouts", "amount", 1, {}),
        ("received", "payouts", "withheld", -1, {}),
        ("drawn", "security", "drawn", 1, {}),
        ("claims", "claims", "outstanding", 1, {}),
        ("rights", "rights", "outstanding", 1, {}),
        ("debt", "debts", "outstanding", 1, {}),
        ("will_receive", "forecast", "amount", 1, {"side": "receives"}),
        ("will_bear", "forecast", "amount", 1, {"side": "bears"}),
    ):
        for row in books.rows(report, **where):
            if firm := row.get("counter_party") or firms.get(row["participant_id"]):
                totals[firm, figure] += sign * Decimal(row[column])
    return totals


def assert_it_is_the_difference(study, baseline, variant):
    before, after, rows = figures(baseline), figures(variant), {it["counter_party"]: it for it in study.rows}
    assert len(rows) > 2
    for was, now in zip(baseline.rows("exposure"), variant.rows("exposure"), strict=True):
        firm = was["counter_party"]
        credit = {
            f"{column}_{side}": it[column]
            for column in ("exposure", "security", "status")
            for side, it in (("before", was), ("after", now))
        }
        same = {key: was[key.partition("_")[0]] for key in credit}
        row = rows.get(firm, dict.fromkeys(FIGURES, 0) | same)
        assert {it: row[it] for it in credit} == credit
        assert {it: Decimal(row[it]) for it in FIGURES} == {it: after[firm, it] - before[firm, it] for it in FIGURES}


def busy_market(home):
    """Its forecast lists every payment, so that the report sums to the totals."""
    market = RandomMarket(home, seed=8)
    settings = market.folder / "market.toml"
    kept = [it for it in settings.read_text().splitlines() if not it.startswith(("forecast_months", "uplift_spacing"))]
    settings.write_text("\n".join([*kept, "forecast_months = 120", "uplift_spacing_days = 3"]))
    return market


def changed_copy(market, home, old, new):
    folder = shutil.copytree(market.folder, home / "changed")
    text = (folder / "market.toml").read_text()
    assert old in text
    (folder / "market.toml").write_text(text.replace(old, new))
    return Books(folder, home / "changed-store")


def test_it_predicts_a_real_run_of_a_busy_market(tmp_path):
    market = busy_market(tmp_path)
    today, until = market.start + timedelta(15), market.start + timedelta(45)
    stops = dict.fromkeys([it for it in FIRMS if it not in market.stopped][:2])
    debtor, day = next(iter(stops))[0], today + timedelta(5)
    market.add(invoices=f"X1 dam {day} {debtor} 5000\nX2 dam {day} A -3000\nX3 dam {day} O -2000")
    market.play(today, audited=False)
    written = "".join(f"{firm} = {today}, " for firm in stops)
    variant = changed_copy(market, tmp_path, "stops_paying = { ", f"stops_paying = {{ {written}")
    shutil.copytree(market.store, variant.store)
    study = ask(market, both=[market.folder], stops_paying=stops, until=str(until))
    assert_it_is_the_difference(study, market.play(until, audited=False), variant.play(until, audited=False))


def test_from_the_start_it_gives_what_a_fresh_run_under_the_other_rulebook_does(tmp_path):
    market = busy_market(tmp_path)
    until = market.start + timedelta(45)
    variant = changed_copy(market, tmp_path, '"combined"', '"default-uplift"').play(until, audited=False)
    study = ask(market.play(until, audited=False), rulebook="default-uplift", from_start=True, until=str(until))
    assert_it_is_the_difference(study, market, variant)


def test_on_a_live_afternoon_those_who_owe_today_still_pay(tmp_path):
    market = small_market(tmp_path)

    async def until_two():
        async with running(market.store) as services:
            await services.play(read_market(market.folder), at(date(2025, 3, 6), time(14)))

    asyncio.run(until_two())
    assert lines(ask(market, stops_paying={"KESTREL": None}), "counter_party net")[-1] == "KESTREL 600.00"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return small_market(tmp_path_factory.mktemp("commanded")).play("2025-03-04")


async def test_on_a_clusters_journal_it_passes_over_repeats_and_catches_up_credit_and_the_forecast(market):
    class Lagging:
        async def read(self):
            for entry in entries:
                if not (entry.follows and entry.place.turn > 1):
                    yield entry
                    yield entry

    change = Change(stops_paying={"KESTREL": None})
    async with journal_of(Target(market.store)) as journal:
        entries, expected = [it async for it in journal.read()], await what_if(journal, change)
    assert await what_if(Lagging(), change) == expected
    assert (await what_if(Lagging(), change, from_start=True)).rows == expected.rows
    assert "Credit and the forecast are behind" in (await stress_test(Lagging())).notes[1]


@pytest.mark.slow
def test_the_studies_and_a_past_day_are_the_same_on_a_cluster(market, cluster):
    cluster.start_all()
    cluster.wattfall("run", market.folder, "--until", "2025-03-04")
    for asked in ("what-if --stops-paying KESTREL", "stress-test", "report exposure --as-of 2025-03-03"):
        assert cluster.wattfall(*asked.split()) == wattfall(*asked.split(), "--store", market.store).stdout != ""


def stored(market):
    """SQLite's shared-memory index is scratch space for readers."""
    return {it.name: it.read_bytes() for it in market.store.iterdir() if it.stat().st_size and "-shm" not in it.name}


def test_the_command_prints_who_loses_and_changes_no_byte_of_the_store(market):
    before = stored(market)
    done = wattfall("what-if", "--stops-paying", "KESTREL", "--post", "KESTREL=$100", "--store", market.store)
    assert (done.returncode, done.stderr) == (0, "")
    printed = [" ".join(it.split()) for it in done.stdout.splitlines()]
    assert "counter_party net paid received drawn will_receive will_bear debt claims" in printed
    assert "BIRCH -250.00 0.00 -200.00 0.00 200.00 250.00 0.00 200.00" in printed
    assert "BIRCH 0.00 250.00 200.00 200.00 ok call 2025-03-06: call instead of ok" in printed
    assert stored(market) == before


def test_it_works_while_a_run_holds_the_store(market):
    with owning(market.store):
        done = wattfall("what-if", "--stops-paying", "KESTREL=2025-03-06", "--store", market.store, "--format", "csv")
    assert [it["net"] for it in csv.DictReader(io.StringIO(done.stdout))] == ["-300.00", "-200.00", "-100.00", "600.00"]
    assert "Everyone pays on time but KESTREL" in done.stderr


@pytest.mark.skipif(not hasattr(os, "setresuid"), reason="needs Linux's user ids")
def test_it_works_on_a_store_that_cannot_be_written(market):
    async def asked(store):
        async with journal_of(Target(store)) as journal:
            return await what_if(journal, Change(stops_paying={"KESTREL": None}))

    expected, ids = asyncio.run(asked(market.store)), os.getresuid()
    with TemporaryDirectory() as folder:  # pytest's own folders are closed to other users
        Path(shutil.copy(market.store / FILE, folder)).chmod(0o444)
        Path(folder).chmod(0o555)
        try:
            if not os.geteuid():  # nothing is read-only for root
                os.setresuid(NOBODY, NOBODY, 0)
            study = asyncio.run(asked(Path(folder)))
        finally:
            os.setresuid(*ids)
        assert study == expected and [it.name for it in Path(folder).iterdir()] == [FILE]


def test_both_studies_save_files(market, tmp_path):
    wattfall("what-if", "--stops-paying", "KESTREL", "--store", market.store, "-o", tmp_path / "who.xlsx")
    assert [it.value for it in openpyxl.load_workbook(tmp_path / "who.xlsx").active[2][:2]] == ["BIRCH", -300]
    wattfall("stress-test", "--store", market.store, "-o", tmp_path / "ranked.json")
    ranked = json.loads((tmp_path / "ranked.json").read_text())
    assert ranked[1]["pushed_into_call"] == "BIRCH"
    assert {it["as_of"] for it in ranked} == {"2025-03-04"} and "on 2025-03-04, under" in ranked[0]["assumptions"]
    header, first, second = list(openpyxl.load_workbook(tmp_path / "who.xlsx").active.values)[:3]
    assert header[-2:] == ("as_of", "assumptions") and str(first[-2].date()) == "2025-03-04" and second[-1] is None
    assert "The change: KESTREL stops paying." in first[-1] and "both at the end of 2025-03-07" in first[-1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give a FILE"),
        (["--post", "KESTREL"], "is not like KESTREL=250000"),
        (["--post", "KESTREL=1.005"], "a cent"),
    ],
)
def test_a_bad_flag_exits_2(market, arguments, cause):
    done = wattfall("what-if", *arguments, "--store", market.store)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in " ".join(done.stderr.replace("│", "").split())
