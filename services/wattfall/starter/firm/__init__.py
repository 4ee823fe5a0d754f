"""The invented firm that `wattfall init --desk` writes: a retailer that also holds CRRs. It is the same every time."""

from collections.abc import Iterator

from wattfall.starter.firm import bills, blank, own, public

FIRM = public.FIRM


def files() -> Iterator[tuple[str, str]]:
    """Each file's name within the folder, and its text."""
    for folder, module in ("ercot", public), ("firm", own), ("bills", bills), ("blank", blank):
        yield from ((f"{folder}/{name}", text) for name, text in module.files())
