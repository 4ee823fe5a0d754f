"""Export and import, on stores. The cluster's tests move a journal to Kafka and back."""

import gzip
import json
import re
import sqlite3
from contextlib import closing

import pytest

from codes import faults_of_command, refused_as
from fuzzing.seeds import export_of
from support import MARKETS, Books, wattfall
from wattfall_core.catalogue import REPORTS
from wattfall_core.problems import BadInput
from wattfall_runtime.backup import verify_export

HAIRCUT = MARKETS / "haircut" / "market"


@pytest.fixture(scope="module")
def backup(tmp_path_factory):
    home = tmp_path_factory.mktemp("backup")
    books = Books(HAIRCUT, home / "store").play("2025-12-31")
    assert wattfall("export", home / "journal.gz", "--store", books.store).returncode == 0
    return books, home / "journal.gz"


def stamps(books):
    with closing(sqlite3.connect(books.store / "wattfall.sqlite")) as connection:
        return connection.execute("SELECT hash, release, written FROM journal").fetchall()


def test_an_import_gives_the_same_entries_and_rebuilds_every_report(backup, tmp_path):
    books, file = backup
    assert books.audit().head in wattfall("import", file, "--store", tmp_path).stdout
    copy = Books(HAIRCUT, tmp_path)
    assert stamps(copy) == stamps(books)
    assert {name: copy.rows(name) for name in REPORTS} == {name: books.rows(name) for name in REPORTS}


def test_an_import_goes_on_from_a_journal_that_it_begins_with(backup, tmp_path):
    books, file = backup
    behind = Books(HAIRCUT, tmp_path).play("2025-12-01")
    assert wattfall("import", file, "--store", tmp_path).returncode == 0
    assert (behind.audit().head, behind.rows("claims")) == (books.audit().head, books.rows("claims"))
    assert "Imported 0 entries" in wattfall("import", file, "--store", tmp_path).stdout


def test_other_books_are_never_overwritten(backup, tmp_path):
    other = Books(MARKETS / "card-refund" / "market", tmp_path).play("2024-11-08")
    head, done = other.audit().head, wattfall("import", backup[1], "--store", tmp_path)
    assert (done.returncode, other.audit().head) == (2, head)
    assert "turn 1, step 0" in done.stderr
    assert faults_of_command("import", backup[1], "--store", tmp_path) == [("conflict", str(backup[1]), None, None)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda file: file[: len(file) // 2],
        lambda file: gzip.compress(gzip.decompress(file).rpartition(b'{"bytes"')[0]),
        lambda file: gzip.compress(gzip.decompress(file).replace(b"KESTREL_Q", b"KESTREL_X")),
        lambda file: b"invoice_id,amount\n",
    ],
    ids=["cut short", "its last entries gone", "altered", "another kind of file"],
)
def test_a_damaged_file_is_refused_whole(backup, tmp_path, damage):
    (tmp_path / "damaged.gz").write_bytes(damage(backup[1].read_bytes()))
    refused = faults_of_command("import", tmp_path / "damaged.gz", "--store", tmp_path / "store")
    assert refused == [("unreadable_file", str(tmp_path / "damaged.gz"), None, None)]
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda file: file.replace(b'{"bytes": ', b'{"bytes": 9999999999999', 1), "cut short after 0 entries"),
        (lambda file: file.replace(b'"release": "', b'"release": [], "was": "', 1), "cut short after 0 entries"),
        (lambda file: file.replace(b'{"bytes"', b"[" * 999, 1), "cut short after 0 entries"),
        (lambda file: file.replace(b"\nTurnOpened", b"\nTurnOpenex", 1), "entry 1 does not match its hash"),
        (lambda file: re.sub(rb'(?s)(\{"bytes".*?)(?=\{"bytes")', rb"\1\1", file, count=1), "second entry for turn 1"),
        (lambda _: export_of(b"[" * 5000), "is malformed"),
        (lambda _: export_of(b'{"format":1,"turn":"1","step":1,"author":"intake","after":[]}'), "is malformed"),
    ],
    ids=["size", "stamp", "nesting", "altered, and not newer", "repeated", "nested header", "turn"],
)
def test_damage_is_named(backup, tmp_path, damage, cause):
    (tmp_path / "damaged.gz").write_bytes(gzip.compress(damage(gzip.decompress(backup[1].read_bytes())), 1))
    with refused_as("unreadable_file", tmp_path / "damaged.gz") as refusal:
        verify_export(tmp_path / "damaged.gz")
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    "field",
    [{"author": []}, {"after": [{}]}, {"after": "ab"}, {"answerers": [[]]}, {"followers": [1]}, {"ahead": {}}],
    ids=str,
)
def test_a_field_of_the_wrong_type_in_an_entrys_header_is_refused(tmp_path, field):
    header = {"format": 2, "turn": 1, "step": 0, "author": "intake", "after": [], "answerers": [], "followers": []}
    (tmp_path / "damaged.gz").write_bytes(gzip.compress(export_of(json.dumps(header | field).encode())))
    with pytest.raises(BadInput, match="is malformed"):
        verify_export(tmp_path / "damaged.gz")
