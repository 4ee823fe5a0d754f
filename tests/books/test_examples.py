"""Whole markets against reports that other implementations of the rules agree on."""

import csv
from collections import Counter
from decimal import Decimal

import pytest

from support import MARKETS, Books

AMOUNTS = {"amount", "withheld", "cut", "outstanding", "unpaid_at_due", "paid_late", "drawn", "offset", "recovered"}
AMOUNTS |= {"die", "security", "past_due"}
STATISTICAL = {"fceobl", "fceopt", "fce"}  # computed in floating point


def totals(rows, columns):
    sums = Counter()
    for row in rows:
        if row.get("side") != "bears":
            key = tuple(row[it] for it in columns if it not in AMOUNTS | STATISTICAL)
            sums.update({(*key, it): Decimal(row[it]) for it in columns if it in AMOUNTS | STATISTICAL})
    return sums


@pytest.mark.parametrize("example", sorted(it for it in MARKETS.iterdir() if it.is_dir()), ids=lambda it: it.name)
def test_example(example, tmp_path):
    books, files = Books(example / "market", tmp_path), sorted(example.glob("expected/*/*.csv"))
    assert files
    for day in sorted({file.parent for file in files}):
        books.play(day.name)
        for file in (it for it in files if it.parent == day):
            reader = csv.DictReader(file.read_text().splitlines())
            expected, got = totals(reader, reader.fieldnames), totals(books.rows(file.stem), reader.fieldnames)
            wrong = {
                key: (expected[key], got[key])
                for key in expected.keys() | got.keys()
                if abs(expected[key] - got[key]) > (Decimal("0.02") if key[-1] in STATISTICAL else 0)
            }
            assert wrong == {}, f"{file.stem} on {day.name}"
