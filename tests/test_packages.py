"""The lists that a new event or service must be in, and the mark of what is private."""

import pkgutil
from importlib import import_module
from pathlib import Path

import pytest

from wattfall import events
from wattfall.cluster.names import SERVICES
from wattfall.runtime.worker import service_names

PACKAGES = sorted(it.parent.name for it in (Path(__file__).parents[1] / "services").glob("*/__init__.py"))


@pytest.mark.parametrize("package", [events, events.inputs], ids=lambda it: it.__name__)
def test_each_module_of_events_is_registered(package):
    """Or a command that only reads would take its events for a newer release's."""
    assert {it.name for it in pkgutil.iter_modules(package.__path__)} - {"base"} <= set(package.__all__)


def test_a_cluster_runs_the_services_that_a_store_does():
    assert sorted(SERVICES) == service_names()


@pytest.mark.parametrize("name", PACKAGES)
def test_a_service_exports_nothing(name):
    assert import_module(name).__all__ == []
