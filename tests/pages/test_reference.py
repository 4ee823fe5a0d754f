"""The generated reference is current, and has all that it is meant to list."""

import re
from runpy import run_path

import pytest

from pages.blocks import ROOT
from wattfall_core.parameters import Parameters, parameter_ranges
from wattfall_core.rulebooks import range_in_words
from wattfall_gateway.access.privacy import AUDIENCE
from wattfall_gateway.settings import GatewaySettings
from wattfall_tables.catalogue import loose_tables


@pytest.fixture(scope="module")
def pages():
    return run_path(ROOT / "docs/generate_reference.py")["pages"]()


def test_the_pages_are_current(pages):
    written = {it.name: it.read_text("utf-8") for it in (ROOT / "docs/reference").iterdir()}
    stale = [name for name in sorted({*pages, *written}) if pages.get(name) != written.get(name)]
    assert stale == [], "run `make docs`"


def test_each_parameter_is_listed_with_its_range(pages):
    listed = dict(re.findall(r"^\| `(\w+)` \| .+ \| .+ \| (.+) \| .+ \|$", pages["parameters.md"], re.MULTILINE))
    assert listed.keys() == Parameters.model_fields.keys()
    assert [it for it in parameter_ranges() if not listed[it].startswith(range_in_words(it))] == []


def test_each_table_and_setting_says_what_it_is():
    assert [it.name for it in loose_tables() if not it.notes] == []
    assert [name for name, it in GatewaySettings.model_fields.items() if not it.description] == []


def test_the_topics_for_all_participants_are_the_apis_public_reports(pages):
    """They also need `progress`, to know how far a topic has come."""
    [row] = re.findall(r"^\| All participants .*", pages["topics.md"], re.MULTILINE)
    public = {name for name, audience in AUDIENCE.items() if audience == "public"}
    assert set(re.findall(r"`status\.(.+?)`", row)) == public | {"progress"}
