"""Every command that saves a file refuses a name that it cannot live up to."""

import pytest

from support import Market, wattfall


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return Market(tmp_path_factory.mktemp("saving"), invoices="D1 dam 2025-03-03 A 9").play("2025-03-03").store


@pytest.mark.parametrize(
    ("line", "file", "cause"),
    [
        ("report debts", "debts.pdf", "cannot be saved as .pdf"),
        ("stress-test", "ranked.XLS", "cannot be saved as .xls"),
        ("invoice D1", "invoice.csv", "cannot be saved as .csv"),
        ("statement ALDER", "statement.xml", "cannot be saved as .xml"),
        ("report debts", "none/debts.csv", "none is not a folder"),
    ],
)
def test_nothing_is_saved_under_a_wrong_name(store, tmp_path, line, file, cause):
    done = wattfall(*line.split(), "--store", store, "-o", file, cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert cause in " ".join(done.stderr.replace("│", "").split())


@pytest.mark.parametrize(("flags", "start"), [("-o a.txt", "invoice_id  "), ("-o a.xls --format csv", "invoice_id,")])
def test_a_plain_suffix_or_a_named_format_is_taken(store, tmp_path, flags, start):
    wattfall("report", "debts", "--store", store, *flags.split(), cwd=tmp_path)
    assert next(tmp_path.iterdir()).read_text().startswith(start)
