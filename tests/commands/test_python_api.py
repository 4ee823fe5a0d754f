"""The Python API. docs/python.md shows its main use, and runs as a test too."""

import gc
import json
import signal
import subprocess
import sys
import threading
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path

import polars as pl
import pytest

import wattfall
from codes import refused_as
from support import MARKETS, Books, Market
from support import wattfall as command
from wattfall import BadInput, Store
from wattfall.python_api.frames import frame
from wattfall_core.catalogue import REPORTS
from wattfall_core.declaration import Report
from wattfall_runtime import embedded
from wattfall_runtime.sqlite.playing import exclusive

FOLDER = MARKETS / "haircut" / "market"
INVOICES = "D-1 dam 2025-02-20 A 999999999.99\nD-2 dam 2025-02-20 B -999999999.99"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return Market(tmp_path_factory.mktemp("api"), invoices=INVOICES).play("2025-02-21")


@pytest.fixture
def store(market):
    return Store(market.store)


def test_importing_it_loads_no_library():
    code = "import sys; was = set(sys.modules); import wattfall; print(*set(sys.modules) - was)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert {it for it in loaded if it.split(".")[0] not in sys.stdlib_module_names} == {
        "wattfall",
        "wattfall_core",
        "wattfall_core.problems",
    }
    assert dir(wattfall) == wattfall.__all__
    assert not hasattr(wattfall, "frame")


async def test_it_works_inside_a_running_event_loop_and_leaves_the_process_as_it_was(tmp_path, request):
    request.addfinalizer(partial(gc.set_threshold, *gc.get_threshold()))
    thresholds, threads = (50_000, 10, 10), threading.active_count()
    gc.set_threshold(*thresholds)
    store = Store(tmp_path / "books")
    assert store.play(FOLDER, until=date(2025, 12, 31)) > 0
    assert store.play(FOLDER, until="2025-12-31") == 0
    expected = pl.read_csv(FOLDER.parent / "expected/2025-12-31/debts.csv", infer_schema=False)
    assert store.report("debts")["outstanding"].to_list() == [Decimal(it) for it in expected["outstanding"]]
    assert gc.get_threshold() == thresholds
    for watchdog in (it for it in threading.enumerate() if it.name == "watchdog"):
        watchdog.join(60)
    assert threading.active_count() <= threads


@pytest.mark.parametrize("name", REPORTS)
def test_no_report_has_a_float_and_an_empty_one_has_its_types(store, name):
    schema = store.report(name).schema
    assert schema == frame(REPORTS[name], []).schema
    assert list(schema) == REPORTS[name].columns
    assert all(schema[it] == pl.Decimal(38, 2) for it in REPORTS[name].marked("$"))
    assert not any(it.is_float() for it in schema.values())


def test_no_digit_is_lost():
    rows = [{"amount": "90071992547409.93", "price": "0.12345678"}, {"amount": "", "price": "-3"}]
    assert frame(Report("", "amount$ price#"), rows).rows() == [
        (Decimal("90071992547409.93"), Decimal("0.12345678")),
        (None, Decimal(-3)),
    ]


def test_a_what_if_is_the_commands(market, store, tmp_path):
    (tmp_path / "rules.toml").write_text("parameters.uplift_wait_days = 1")
    flags = "--stops-paying ALDER=2025-02-22 --post ALDER=0.10 --rulebook card-refund --until 2025-02-27 --format json"
    done = command("what-if", tmp_path / "rules.toml", *flags.split(), "--store", market.store)
    study = store.what_if(
        tmp_path / "rules.toml",
        stops_paying={"ALDER": date(2025, 2, 22)},
        post={"ALDER": 0.1},
        rulebook="card-refund",
        until="2025-02-27",
    )
    printed = pl.DataFrame(json.loads(done.stdout))
    assert study.table.cast(pl.String).fill_null("").to_dicts() == printed.drop("as_of", "assumptions").to_dicts()
    assert study.notes == done.stderr.splitlines()
    assert study.table.row(by_predicate=pl.col("counter_party") == "ALDER", named=True)["drawn"] == Decimal("0.10")


def test_a_time_without_a_zone_is_the_markets(tmp_path):
    market = Market(tmp_path, invoices=INVOICES)
    store = Store(market.store)
    store.play(market.folder, until=datetime(2025, 2, 25, 16, 59))
    store.play(market.folder, until=datetime(2025, 2, 25, 22, 59, 59, tzinfo=UTC))
    assert store.report("debts").is_empty()
    store.play(market.folder, until="2025-02-25T17:00")
    assert store.report("debts")["invoice_id"].to_list() == ["D-1"]


def test_a_play_that_does_nothing_warns(market, store, tmp_path):
    with pytest.warns(UserWarning, match="The books are at 2025-02-21, and never go back to 2025-02-20"):
        store.play(market.folder, until="2025-02-20")
    with pytest.warns(UserWarning, match="Nothing happens in this market by 2024-01-01"):
        Store(tmp_path).play(market.folder, until="2024-01-01")


@pytest.mark.parametrize(
    ("call", "code", "place"),
    [
        (lambda it: it.report("debt"), "unknown_name", "name"),
        (lambda it: it.report("debts", as_of="Tuesday"), "bad_argument", "as_of"),
        (lambda it: it.report("debts", as_of="2025-03-01"), "out_of_range", "2025-03-01"),
        (lambda it: it.play(FOLDER, until=None), "bad_argument", "until"),
        (lambda it: it.explain("A"), "unknown_name", "A"),
        (lambda it: it.what_if(), "bad_argument", "what_if"),
        (lambda it: it.what_if("absent.csv"), "unreadable_file", "absent.csv"),
        (lambda it: it.what_if(stops_paying=["A"]), "unknown_name", "stops_paying"),
        (lambda it: it.what_if(post={"ALDER": 0.1 + 0.2}), "bad_argument", "post['ALDER']"),
        (lambda it: it.what_if(post="ALDER=5"), "bad_argument", "post"),
        (lambda it: it.what_if(shift_prices={"HUB": float("nan")}), "bad_argument", "shift_prices['HUB']"),
        (lambda it: it.what_if(rulebook="none"), "bad_setting", "rulebook"),
    ],
)
def test_a_bad_argument_is_named(store, call, code, place):
    with refused_as(code, place):
        call(store)


def test_a_near_miss_gets_a_suggestion(store):
    with refused_as("unknown_name", "name") as refusal:
        store.report("debt")
    assert "did you mean debts" in str(refusal.value)
    with refused_as("unknown_name", "A") as refusal:
        store.explain("A")
    assert "explain ALDER" in str(refusal.value)


def test_a_bad_folder_gives_its_problems_and_makes_no_store(tmp_path):
    market = Market(tmp_path, invoices="D-1 dam 2025-02-20 A 1.005")
    with pytest.raises(BadInput) as error:
        Store(market.store).play(market.folder, until="2025-02-21")
    assert [(it.file, it.row, it.column) for it in error.value.problems] == [("02-invoices.csv", 2, "amount")]
    with refused_as("no_books", market.store):
        Store(market.store).report("debts")
    assert not market.store.exists()


def test_a_store_in_use_is_read_but_not_waited_for(market, store):
    with exclusive(market.store):
        assert store.report("invoices").height == 2
        with pytest.raises(OSError, match="is in use by another run"):
            store.play(market.folder, until="2025-02-22")


def test_an_interrupted_play_stops_and_the_next_goes_on(tmp_path, monkeypatch, request):
    abandoned, opening = threading.Event(), embedded.opening

    def interrupting(place, *arguments):
        if place.turn == 20:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            assert abandoned.wait(60)
        return opening(place, *arguments)

    # A shell has its background jobs ignore the signal.
    request.addfinalizer(
        partial(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
    )
    with monkeypatch.context() as patch:
        patch.setattr("wattfall.python_api.Event", lambda: abandoned)
        patch.setattr(embedded, "opening", interrupting)
        patch.setattr(embedded, "_SECONDS_PER_COMMIT", 0)
        with pytest.raises(KeyboardInterrupt):
            Store(tmp_path / "books").play(FOLDER, until="2025-12-31")
    books = Books(FOLDER, tmp_path / "books")
    assert books.audit().position[0] == 20
    Store(books.store).play(FOLDER, until="2025-12-31")
    assert books.everything() == Books(FOLDER, tmp_path / "quiet").play("2025-12-31").everything()


def test_an_auctions_counts_are_integers(tmp_path):
    store = Store(tmp_path / "books")
    store.play(Path(__file__).parents[2] / "docs/examples/auction", until="2025-06-13")
    counts = store.report("auctions").select("bids", "awards", "allowance")
    assert (counts.dtypes, counts["bids"].to_list()) == ([pl.Int64] * 3, [4])
