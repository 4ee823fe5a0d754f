"""Tuning for a process that holds the books."""

import gc


def collect_seldom() -> None:
    """The books hold millions of objects that never form cycles, so looking for cycles often is wasted."""
    gc.set_threshold(100_000, 20, 100)
