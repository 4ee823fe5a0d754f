"""Bank files that 0.1.0 took, and that are now read differently, are not taken again.

`taken_by_0.1.0/journal.gz` is what that release exported after it had run the folder beside it to 2025-03-06.
"""

import shutil
from pathlib import Path

import pytest

from bank_support import bai2, line
from support import Books, wattfall

TAKEN, DAY = Path(__file__).parent / "taken_by_0.1.0", "2025-03-06"
HEAD = "b2f1c99062eb8c6a5d17d4465b7ae8e08937f60d5d1ab3ef65a37380a910b94a"


@pytest.fixture
def books(tmp_path):
    assert wattfall("import", TAKEN / "journal.gz", "--store", tmp_path / "store").returncode == 0
    return Books(shutil.copytree(TAKEN / "market", tmp_path / "market"), tmp_path / "store")


def test_the_same_folder_adds_nothing_though_it_would_give_other_books_afresh(books, tmp_path):
    assert books.play(DAY).audit().head == HEAD
    afresh = Books(books.folder, tmp_path / "afresh").play(DAY)
    assert (books.total("bank-entries"), afresh.total("bank-entries")) == (450, 450 - 66 - 11)


def test_a_new_correction_cancels_what_the_old_release_took(books):
    correction = bai2("2025-03-03", line(60, "INV-1001", "R1", "A"), opening=0, created="2200", status=3)
    (books.folder / "corrected-3.bai").write_text(correction)
    assert sorted(books.play(DAY).lines("receipts", "taken_back", state="returned")) == ["4.00", "66.00"]
