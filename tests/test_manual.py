"""The manual names everything that the product has, and the tests that it cites exist."""

import ast
import re
from collections import Counter
from pathlib import Path
from typing import get_args

import pytest
from typer.main import get_command

from wattfall.cli import app
from wattfall_core import rulebooks
from wattfall_core.catalogue import REPORTS
from wattfall_core.events.billing import CycleKind
from wattfall_core.events.inputs.decisions import Action
from wattfall_core.events.inputs.metering import QUANTITIES, Determinant
from wattfall_intake.folder import settings
from wattfall_studies.audit.faults import CHECKS
from wattfall_tables.catalogue import folder_tables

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


def test_each_alert_has_one_cause_and_remedy():
    tables = (re.findall(r"^\| Alert \|.*\n.*\n((?:\|.*\n)+)", page, re.MULTILINE) for page in PAGES.values())
    explained = [row for page in tables for table in page for row in rows(table)]
    assert all(len(row) == 3 and all(map(str.strip, row)) for row in explained)
    assert Counter(kind for row in explained for kind in words(row[0])) == Counter(set(alert_kinds()))


@pytest.mark.parametrize("table", folder_tables(), ids=lambda table: table.name)
def test_each_table_is_listed_with_its_columns(table):
    listed = rows(PAGES["market-folder"] + PAGES["decisions"] + PAGES["bank"])
    [(_, required, optional, *_)] = [row for row in listed if row[0].strip() == table.name.replace(" ", "_")]
    for names, cell in ((table.required, required), (table.optional, optional)):
        assert {it for it in names if f"`{it}`" not in cell} - words(cell) == set()


@pytest.mark.parametrize("name", REPORTS)
def test_each_report_is_listed_with_its_columns(name):
    reports = section("reports", "Reports")
    [row] = [" ".join(row) for row in rows(reports) if row[0].strip() == f"`{name}`"]
    common = reports[reports.index("mean the same everywhere") : reports.index("###")]
    assert set(REPORTS[name].columns) - words(row) - words(common) == set()


def test_the_commands_and_decisions_are_those_that_exist():
    commands = re.findall(r"`wattfall ([\w-]+)", " ".join(row[0] for row in rows(section("reports", "Commands"))))
    assert set(commands) == set(get_command(app).commands)
    assert {it for row in rows(PAGES["decisions"]) for it in words(row[0])} == set(get_args(Action))


@pytest.mark.parametrize(
    ("page", "heading", "names"),
    [
        ("market-folder", "market.toml", (*settings._KEYS, *settings._OPERATOR_KEYS, *settings._SCENARIO_KEYS)),
        ("market-folder", "market.toml", settings._CONTROLS_KEYS),
        ("market-folder", "Tables", QUANTITIES),
        ("defaults", "Uplift", get_args(Determinant)),
        ("reports", "Reports", get_args(CycleKind)),
        ("rules", "Rulebooks", [it.stem for it in Path(rulebooks.__file__).parent.glob("*.toml")]),
    ],
)
def test_each_choice_is_named(page, heading, names):
    assert set(names) - words(section(page, heading)) == set()


def test_each_audit_check_is_listed():
    assert [it for it in CHECKS.values() if it not in section("reports", "Audit")] == []


def test_each_section_of_the_drafts_has_code_and_tests_that_exist():
    drafts = section("rules", "The drafts, section by section")
    assert drafts.count("\n### ") == 5
    for number, _, code, tests in (row for row in rows(drafts) if row[0] not in (" Section ", "---")):
        files, cited = (re.findall(r"\[(.+?)\]\(\.\./(.+?)\)", it) for it in (code, tests))
        assert files and cited, number
        assert all((ROOT / path).is_file() and path.endswith(name) for name, path in files), number
        for name, path in cited:
            assert f"def {name}(" in (ROOT / path).read_text()
