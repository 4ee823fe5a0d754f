"""A service's version changes with whatever can shape its state, and with little else."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace

import pytest

from simulator.planted import planted
from simulator.states import CACHES, require_same_states
from wattfall_core.packing import dump, pack, unpack
from wattfall_runtime import backup, state_versions
from wattfall_runtime.bytecode import digest_of
from wattfall_runtime.chain import Chain
from wattfall_runtime.snapshots import fingerprint
from wattfall_runtime.state_versions import definition_of, name_of
from wattfall_runtime.worker import UNSEEN, Worker, service_names

JOURNAL = Path(__file__).parents[1] / "released/0.1.0/journal.gz"  # which has every kind of event of that release


def versions(*names):
    state_versions._description_of.cache_clear()
    return {it: definition_of.__wrapped__(it).version for it in names or service_names()}


@pytest.fixture(scope="module")
def before():
    import_module("wattfall_statements.formulas")  # it is imported late, and having imported it must change no version
    definition_of.cache_clear()  # an earlier test may have had a rule replaced when it was filled
    return versions()


@pytest.fixture(autouse=True)
def forget_what_was_planted():
    yield
    state_versions._description_of.cache_clear()


def changed(before, *names):
    return {name for name, it in versions(*names).items() if it != before[name]}


def test_another_process_finds_the_same_versions_in_another_folder_and_imports_no_slow_library(before, tmp_path):
    for package in Path(__file__).parents[2].glob("s*/wattfall_*"):
        (tmp_path / package.name).symlink_to(package)
    script = "from wattfall_runtime.state_versions import *; print(*(definition_of(it).version for it in sys.argv[1:]))"
    names = [it for it in reversed(before) if it != "intake"]  # conftest.py replaces one of intake's methods
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": str(tmp_path)}
    script += "; assert 'polars' not in sys.modules"
    printed = subprocess.check_output([sys.executable, "-c", script, *names], env=environment, text=True)
    assert printed.split() == [before[it] for it in names] and all(before.values())


@pytest.mark.parametrize(
    ("function", "old", "new", "expected"),
    [
        ("wattfall_core.state:Fold.apply", "-> None:", '-> None:\n        """Words."""\n\n        # More.', ""),
        ("wattfall_payments.waterfall:distribute_recoveries", "if book.held", "if not book.held", ""),
        ("wattfall_forecast.service:Forecast.decide", "if self.triggers", "if not self.triggers", ""),
        ("wattfall_forecast.service:Triggers._fell_due", "|=", "=", "forecast"),
        ("wattfall_credit.service:Credit.decide", "if it != self.name", "if it == self.name", "credit"),
        ("wattfall_credit.service:Credit.slimmed", "in WITH_LOTS", "not in WITH_LOTS", "credit"),
        ("wattfall_credit.service:Credit.prepare", "if self._remote", "if not self._remote", "credit"),
        ("wattfall_credit.valuation.share:ValuationShare.slimmed", "kind in _A", "kind not in _A", "credit"),
        ("wattfall_balancing.load:Load._at_peak", "-it.total", "it.total", "balancing forecast"),
        ("wattfall_core.service:Outages._returned", "None)", "0)", "balancing credit forecast payments"),
    ],
)
def test_what_a_change_to_one_function_changes(before, function, old, new, expected):
    with planted(function, old, new):
        assert changed(before, "balancing", "credit", "forecast", "payments") == {*expected.split()}


def test_a_module_that_is_not_imported_counts_whole_with_what_it_uses(before):
    parts = definition_of("statements").parts
    assert "wattfall_statements.assessment.assessed" in parts
    assert any(it.startswith("wattfall_statements.formulas.") for it in parts)
    sources = '"Words."\ndef f():\n    return 1', '"Others."\n\ndef f():\n    return 1'
    digests = [digest_of(compile(it, "", "exec")).digest for it in (*sources, sources[0].replace("1", "2"))]
    assert digests[0] == digests[1] != digests[2]


def test_the_code_that_reads_the_journal_counts_for_every_service(before, monkeypatch):
    real, edited = state_versions.code_of, compile("", "", "exec")
    monkeypatch.setattr(state_versions, "code_of", lambda it: edited if it == "wattfall_runtime.chain" else real(it))
    assert changed(before, "balancing", "uplift") == {"balancing", "uplift"}


def test_a_rulebook_counts_for_a_service_that_reads_it(before, monkeypatch):
    """Payments keeps each change of a parameter as text, in the rulebook's unit."""
    real, code = Path.read_bytes, fingerprint()
    monkeypatch.setattr(Path, "read_bytes", lambda it: real(it) + b"#" * (it.name == "combined.toml"))
    assert changed(before, "payments", "uplift") == {"payments"}
    assert fingerprint.__wrapped__() != code


def test_a_constant_counts_by_its_value(before, monkeypatch):
    monkeypatch.setattr("wattfall_credit.incremental.windows._PARTS", 1009)
    assert changed(before, "credit", "uplift") == {"credit"}


def test_the_default_of_an_events_field_counts_and_its_description_does_not(before, monkeypatch):
    field = resolve_name("wattfall_core.events.payments:CycleFellDue").model_fields["short_pays"]
    monkeypatch.setattr(field, "description", "Other words")
    assert not changed(before, "payments")
    monkeypatch.setattr(field, "default", "another")
    assert changed(before, "payments")


@pytest.fixture(scope="module")
def replays(before):
    """Each service after the released journal, with the functions that it ran."""
    chain = Chain()
    entries = [it for written in backup._entries(JOURNAL) for it in chain.offer(written)]
    workers, ran = Worker.of_each_service(UNSEEN), {}
    for name, worker in workers.items():
        calls = ran[name] = {}
        sys.setprofile(lambda frame, *_, calls=calls: calls.setdefault(frame.f_code, frame.f_globals.get("__name__")))
        try:
            for entry in entries:
                worker.read(entry)
        finally:
            sys.setprofile(None)
    return workers, ran


@pytest.mark.parametrize("name", service_names())
def test_a_replay_runs_no_code_and_keeps_no_class_that_the_version_leaves_out(replays, name):
    workers, ran = replays
    functions = {
        f"{module}.{code.co_qualname}"
        for code, module in ran[name].items()
        if str(module).partition(".")[0] in state_versions._OWN and "<" not in code.co_qualname
    }
    decoding = {
        it for it in functions if it.startswith("wattfall_core.events.base.")
    }  # which the journal's format fixes
    kept = {name_of(it) for it in dump(workers[name].service).classes}
    assert len(functions) > 10
    assert (functions - decoding | kept) - definition_of(name).parts == set()


def test_all_that_fills_a_known_cache_counts(replays):
    """The simulator finds that nothing else in a state depends on what was decided or shown."""
    workers, _ = replays
    checked = set()
    for name, worker in workers.items():
        for kind in dump(worker.service).classes:
            caches = {it.partition(".")[2] for it in CACHES if it.startswith(f"{kind.__name__}.")}
            for method in (it for member in vars(kind).values() for it in state_versions._functions_of(member)):
                if caches.intersection(method.__code__.co_names):
                    checked.add(kind.__name__)
                    assert name_of(method) in definition_of(name).parts
    assert checked >= {it.partition(".")[0] for it in CACHES if "." in it}


def test_deciding_and_reporting_leave_nothing_in_the_forecasts_snapshot(replays):
    forecast = unpack(pack(replays[0]["forecast"].service))
    forecast.triggers.outdated = True
    twin = unpack(pack(forecast))
    [revised] = forecast.decide([])
    assert forecast._detail(revised) and forecast.not_in_snapshots == ("decide", "_detail")
    require_same_states(*({"it": SimpleNamespace(service=it)} for it in (unpack(pack(forecast)), twin)))
