"""The shape of the source, beyond the layers that import-linter holds."""

import re
import tomllib
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path
from typing import get_args

import grimp
import pytest

from wattfall_core.catalogue import COMMON_ALERTS, DECLARATIONS, REPORTS, unique
from wattfall_core.events.turns import Job

ROOT = Path(__file__).parents[1]
PACKAGES = sorted(it.parent.name for top in ("services", "shared") for it in (ROOT / top).glob("*/__init__.py"))


def source(folder):
    return "".join(it.read_text() for it in (ROOT / folder).rglob("*.py"))


def test_every_package_is_in_the_layers():
    linter = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    assert (
        sorted(linter["root_packages"]) == sorted(" | ".join(linter["contracts"][0]["layers"]).split(" | ")) == PACKAGES
    )


def test_no_imports_go_round_in_a_circle():
    """Late imports and those for types count too."""
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {it: graph.find_modules_directly_imported_by(it) for it in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules)


def test_the_libraries_are_at_most_a_third_of_the_source():
    assert 2 * source("shared").count("\n") <= source("services").count("\n")


@pytest.mark.parametrize("name", [it for it in PACKAGES if it != "wattfall"])
def test_only_wattfall_exports_anything(name):
    assert import_module(name).__all__ == []


@pytest.mark.parametrize("name", DECLARATIONS)
def test_a_service_declares_the_alerts_and_reports_that_it_makes(name):
    declared, text = DECLARATIONS[name], source(f"services/wattfall_{name}")
    raised = set(re.findall(r'alerts\.(?:sound|exactly)\(\s*"(\w+)"', text))
    assert raised <= {*declared.alerts, *COMMON_ALERTS}
    assert set(re.findall(r'\.show\(\s*"([\w-]+)"', text)) <= declared.reports.keys()
    assert declared.jobs.keys() <= set(get_args(Job))


def test_two_services_cannot_declare_one_name():
    with pytest.raises(TypeError, match="'debts'"):
        unique("report", [("debts", REPORTS["debts"]), ("debts", REPORTS["claims"])])
