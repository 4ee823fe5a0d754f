"""What the manual says of the settings' defaults and of who may read a topic is what the code does."""

import re

from pages.blocks import ROOT
from wattfall_gateway.access.privacy import AUDIENCE
from wattfall_gateway.settings import GatewaySettings

DOCS = ROOT / "docs"


def test_each_default_is_as_listed():
    page = (DOCS / "deployment.md").read_text()
    listed = dict(re.findall(r"^\| `WATTFALL_(\w+)` \| `([^`]+)` \|", page, re.MULTILINE))
    defaults = {name.upper(): it.default for name, it in GatewaySettings.model_fields.items()}
    assert listed == {
        name: str(it).lower() for name, it in defaults.items() if isinstance(it, str | int | float) and it != ""
    }


def test_the_topics_for_all_participants_are_the_apis_public_reports():
    """They also need `progress`, to know how far a topic has come."""
    [row] = re.findall(r"^\| All participants \|.*", (DOCS / "topics.md").read_text(), re.MULTILINE)
    public = {name for name, audience in AUDIENCE.items() if audience == "public"}
    assert set(re.findall(r"`(.+?)`", row)) == public | {"progress"}
