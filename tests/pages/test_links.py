"""The manual's links lead somewhere."""

import re

import pytest

from pages.blocks import PAGES, ROOT, name_of


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_pages_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", it.lower()).replace(" ", "-") for it in headings], anchor


def test_the_contents_list_every_page():
    docs = ROOT / "docs"
    listed = {docs / it for it in re.findall(r"\]\((.+?)\)", (docs / "README.md").read_text())}
    assert set(docs.rglob("*.md")) - listed == {docs / "README.md"}
