"""The hand-written pages name each choice that the generated ones do not explain, and cite only code that exists."""

import ast
import re
from pathlib import Path
from typing import get_args

import pytest

from wattfall_core import rulebooks
from wattfall_core.catalogue import COMMON_ALERTS, DECLARATIONS, REPORTS
from wattfall_core.events.billing import CycleKind
from wattfall_core.events.inputs.decisions import Action
from wattfall_core.events.inputs.metering import Determinant
from wattfall_intake.folder import settings

ROOT = Path(__file__).parents[1]
PAGES = {page.stem: page.read_text() for page in (ROOT / "docs").glob("*.md")}


def rows(text):
    return [line[1:-1].split("|") for line in re.findall(r"^\|.*\|$", text, re.MULTILINE)]


def words(text):
    """Those in backticks."""
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", text))))


def section(page, heading):
    return PAGES[page].split(f"\n## {heading}\n")[1].split("\n## ")[0]


def alert_kinds():
    for file in (it for folder in ("services", "shared") for it in (ROOT / folder).rglob("*.py")):
        if not re.search(r"\.(sound|exactly)\b|AlertRaised\(", source := file.read_text()):
            continue
        for function in (it for it in ast.walk(ast.parse(source)) if isinstance(it, ast.FunctionDef)):
            if function.name in ("sound", "exactly"):  # these pass their callers' kinds on
                continue
            for call in (it for it in ast.walk(function) if isinstance(it, ast.Call)):
                if re.search(r"\b(sound|exactly|AlertRaised)$", ast.unparse(call.func)):
                    [kind] = call.args[:1] or [it.value for it in call.keywords if it.arg == "kind"]
                    assert isinstance(kind, ast.Constant), f"{file}:{call.lineno} must spell out its alert's kind"
                    yield kind.value


def test_the_declared_alerts_are_those_that_are_raised_and_each_has_a_cause_and_remedy():
    declared = [pair for it in DECLARATIONS.values() for pair in it.alerts.items()] + [*COMMON_ALERTS.items()]
    assert {kind for kind, _ in declared} == set(alert_kinds())
    assert [kind for kind, it in declared if not (it.cause and it.remedy)] == []


def test_the_decisions_are_those_that_exist():
    assert {it for row in rows(PAGES["decisions"]) for it in words(row[0])} == set(get_args(Action))


def test_the_invoices_report_names_each_kind():
    assert set(get_args(CycleKind)) - words(REPORTS["invoices"].notes) == set()


@pytest.mark.parametrize(
    ("page", "heading", "names"),
    [
        ("market-folder", "market.toml", (*settings._KEYS, *settings._OPERATOR_KEYS, *settings._SCENARIO_KEYS)),
        ("market-folder", "market.toml", settings._CONTROLS_KEYS),
        ("defaults", "Uplift", get_args(Determinant)),
        ("rules", "Rulebooks", [it.stem for it in Path(rulebooks.__file__).parent.glob("*.toml")]),
    ],
)
def test_each_choice_is_named(page, heading, names):
    assert set(names) - words(section(page, heading)) == set()


def test_each_section_of_the_drafts_has_code_and_tests_that_exist():
    drafts = section("rules", "The drafts, section by section")
    cited = [row for row in rows(drafts) if row[0] not in (" Section ", "---")]
    assert cited
    for number, _, *cells in cited:
        for cell, folders in zip(cells, (("services/", "shared/"), "tests/"), strict=True):
            files = re.findall(r"\[(.+?)\]\(\.\./(.+?)\)", cell)
            assert files, number
            assert all(path.startswith(folders) and path.endswith(name) for name, path in files), number
            assert all((ROOT / path).is_file() for _, path in files), number
