import asyncio
import csv
from collections import Counter
from datetime import date, timedelta

import pytest

from random_markets import TroubledMarket
from support import Books, Market, wattfall
from wattfall.cli.books import journal_of, status_of
from wattfall.cli.options import Target
from wattfall_core.catalogue import COLLECTIONS, REPORTS
from wattfall_runtime import past
from wattfall_runtime.chain import Chain
from wattfall_runtime.reports.listing import condition, rows_of
from wattfall_runtime.worker import Worker, installed_service, service_names


async def documents(store, as_of=None):
    async with status_of(Target(store), as_of) as status:
        reports = {name: await rows_of(status, name) for name in REPORTS}
        return reports | {it: await status.listing(it) for it in COLLECTIONS if it not in REPORTS}


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    market = TroubledMarket(tmp_path_factory.mktemp("busy"), seed=0)
    return market.play(market.start + timedelta(60), audited=False)


def test_every_report_as_of_a_day_is_that_of_a_store_played_only_to_that_day(busy, tmp_path):
    day = busy.start + timedelta(45)
    then = asyncio.run(documents(Books(busy.folder, tmp_path).play(day, audited=False).store))
    assert then["claims"] and then["exposure-by-month"] and then["forecast"]
    assert asyncio.run(documents(busy.store, day)) == then != asyncio.run(documents(busy.store))


async def test_only_alerts_have_several_owners_or_replaying_one_would_give_half_a_report(busy):
    workers = [Worker(installed_service(name)) for name in service_names()]
    async with journal_of(Target(busy.store)) as journal:
        await past.Replay(Chain(), {it.service.name: it for it in workers}).read_on(journal.read(), None)
    owners = Counter(name for it in workers for name in {collection for collection, _ in it.service.changes.take()})
    assert [name for name, count in owners.items() if count > 1] == ["alerts"]


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return Market(
        tmp_path_factory.mktemp("past"),
        invoices="D1 dam 2025-03-03 K 900\nD2 dam 2025-03-03 A -900\nD3 dam 2025-04-01 K 80\nD4 dam 2025-04-01 A -80",
        receipts="R1 2025-03-12T10:00 K 400",
    ).play("2025-04-10")


def report(market, *arguments):
    return wattfall("report", *arguments, "--store", market.store, "--format", "csv")


def test_a_debt_is_shown_as_it_was(market):
    done = report(market, "debts", "--as-of", "2025-03-11", "--where", "outstanding>=900")
    (debt,) = csv.DictReader(done.stdout.splitlines())
    assert (debt["invoice_id"], debt["recovered"], debt["outstanding"]) == ("D1", "0.00", "900.00")
    assert market.lines("debts", "outstanding", invoice_id="D1") == ["500.00"]


@pytest.mark.parametrize(
    ("day", "cause"),
    [
        ("2025-03-02", "is before the books' first day, 2025-03-03"),
        ("2025-04-11", "is after the books' last day, 2025-04-10"),
    ],
)
def test_a_day_outside_the_books_is_refused(market, day, cause):
    done = report(market, "debts", "--as-of", day)
    assert (done.returncode, done.stdout, done.stderr) == (2, "", f"{day}: {cause}\n")


async def test_only_the_service_that_owns_a_report_is_replayed(market, monkeypatch):
    started, start = [], past.installed_service
    monkeypatch.setattr(past, "installed_service", lambda name: started.append(name) or start(name))
    async with status_of(Target(market.store), date(2025, 4, 9)) as status:
        assert len(await rows_of(status, "debts")) == 2
    assert started == ["payments"]


@pytest.mark.parametrize(
    ("name", "where", "kept"),
    [
        ("invoices", ["amount>=80"], ["D1", "D3"]),
        ("invoices", ["amount>80"], ["D1"]),
        ("invoices", ["amount=80"], ["D3"]),
        ("invoices", ["amount>=-100", "amount <= 100"], ["D3", "D4"]),
        ("invoices", ["due_date<=2025-03"], ["D1", "D2"]),
        ("invoices", ["due_date>=2025-03-07", "participant_id=A"], ["D4"]),
        ("receipts", ["time<=2025-03-12", "invoice_id="], ["R1"]),
        ("receipts", ["time<2025-03-12"], []),
        ("receipts", ["invoice_id!=D1"], ["R1"]),
        ("invoices", ["amount!=80.0", "due_date not in 2025-03"], ["D4"]),
        ("invoices", ['invoice_id in D1, "D2,D3",D4'], ["D1", "D4"]),
        ("invoices", ["invoice_id=D1,D4"], []),
    ],
)
async def test_where_compares_numbers_as_numbers_and_takes_in_whole_days_and_months(market, name, where, kept):
    async with status_of(Target(market.store)) as status:
        rows = await rows_of(status, name, conditions=[condition(REPORTS[name], it) for it in where])
    assert sorted(row[REPORTS[name].columns[0]] for row in rows) == kept


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ("amount", "in quotes"),
        ("colour>=1", "no column 'colour'"),
        ("amount>=lots", "not a number"),
        ("amount>=NaN", "not a number"),
        ("due_date<=3/4/2025", "not a date"),
        ("due_date=2025-02-30", "not a date"),
        ("kind>=dam", "holds no numbers"),
        ("amount in 1,lots", "not a number"),
        ('kind in "dam', "double quotes"),
        ("kind in ", "commas between"),
    ],
)
def test_a_condition_that_cannot_be_meant_is_refused(where, cause):
    with pytest.raises(ValueError, match=cause):
        condition(REPORTS["invoices"], where)
