"""Traces of the services in one process. Those of a cluster are in cluster/test_public_topics.py."""

import sys
from subprocess import check_output

import pytest

from codes import refused_as
from receivers import receiving
from support import Books, Market, wattfall
from treasury import CYCLE, SHORT
from wattfall_runtime import tracing


@pytest.fixture
def collector(monkeypatch):
    with receiving() as server:
        monkeypatch.setenv("OTEL_EXPORTER_OTLP_ENDPOINT", server.url)
        yield server


def run(market, until="2025-03-07"):
    done = wattfall("run", market.folder, "--store", market.store, "--until", until)
    assert done.returncode == 0, done.stderr


def test_one_trace_follows_a_short_pay_and_nothing_else_changes(tmp_path, collector, monkeypatch):
    market = Market(tmp_path, invoices=SHORT)
    run(market, "2025-03-05")
    run(market)

    root, *answers = trace = collector.trace_of_short_pay("D1")
    assert [it.service.removeprefix("wattfall-") for it in trace][:4] == ["intake", "payments", "credit", "forecast"]
    assert (root.name, root.parent, root.attributes["wattfall.market_time"]) == (
        "turn due",
        "",
        "2025-03-06T17:00:00-06:00",
    )
    assert {(it.trace, it.parent) for it in answers} == {(root.trace, root.id)}
    assert answers[0].attributes["wattfall.cycles"] == [CYCLE]
    assert "ExposureAssessed" in answers[1].attributes["wattfall.events"]

    # The second run read the first one's turns again, and a what-if plays on a copy.
    spans = collector.spans()
    assert len({(it.attributes["wattfall.turn"], it.attributes["wattfall.step"]) for it in spans}) == len(spans)
    assert wattfall("what-if", "--store", market.store, "--post", "KESTREL=50").returncode == 0
    assert collector.spans() == spans

    monkeypatch.delenv("OTEL_EXPORTER_OTLP_ENDPOINT")
    assert Books(market.folder, tmp_path / "untraced").play("2025-03-07").audit().head == market.audit().head


def test_sampling_keeps_or_drops_a_turn_whole(tmp_path, collector, monkeypatch):
    monkeypatch.setenv("OTEL_TRACES_SAMPLER", "parentbased_traceidratio")
    monkeypatch.setenv("OTEL_TRACES_SAMPLER_ARG", "0.5")
    run(market := Market(tmp_path, invoices=SHORT), "2025-03-14")
    spans = collector.spans()
    roots = {it.id for it in spans if not it.parent}
    assert {it.parent for it in spans if it.parent} == roots
    assert 0 < len(roots) < int(market.rows("progress", service="intake")[0]["turn"])


def test_a_bad_variable_is_refused(collector, monkeypatch):
    monkeypatch.setenv("OTEL_BSP_MAX_QUEUE_SIZE", "0")
    with refused_as("bad_setting", "The OTEL_* variables"):
        tracing.spans.__wrapped__()


@pytest.mark.parametrize("off", ["OTEL_EXPORTER_OTLP_ENDPOINT=", "OTEL_SDK_DISABLED=true", "OTEL_TRACES_EXPORTER=none"])
def test_the_sdk_is_not_even_imported_unless_asked_for(collector, monkeypatch, off):
    monkeypatch.setenv(*off.split("="))
    code = "import sys, wattfall_runtime.embedded as it; print(it.spans(), 'opentelemetry' in sys.modules)"
    assert check_output([sys.executable, "-c", code], text=True) == "None False\n"
