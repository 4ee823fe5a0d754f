"""Downloads while the status documents are still those of 0.1.0, as on a cluster whose gateway was upgraded first."""

import sqlite3
from contextlib import closing

from released.fixtures import releases
from serving import serving
from wattfall_runtime.sqlite.database import FILE


def test_statements_and_uplift_invoices_are_the_same_from_old_documents(tmp_path):
    release = next(it for it in releases() if it.version == "0.1.0")
    books = release.thawed(tmp_path / "store")
    with closing(sqlite3.connect(books.store / FILE)) as connection:
        old = connection.execute("SELECT body, collection, key FROM status WHERE collection != 'progress'").fetchall()
    uplift = books.rows("invoices", kind="uplift")[0]
    [party] = books.rows("participants", participant_id=uplift["participant_id"])
    firm, day = party["counter_party"], uplift["invoice_date"]
    paths = (
        f"/statements/{firm}?format=csv&counter_party=true",
        f"/statements/{uplift['participant_id']}?format=csv&to={day}",
        f"/invoices/{uplift['invoice_id']}?format=xml",
    )

    with serving(books.store) as site:  # which publishes everything again
        clients = site.client("operator"), site.client("participant", firm)

        def downloads():
            return [client.get(path).raise_for_status().text for client in clients for path in paths]

        current = downloads()
        with closing(sqlite3.connect(books.store / FILE)) as connection, connection:
            connection.executemany("UPDATE status SET body = ? WHERE collection = ? AND key = ?", old)
            assert not connection.execute("SELECT 1 FROM status WHERE body ->> '$.cause.kind' IS NOT NULL").fetchall()
        assert downloads() == current
        assert uplift["invoice_id"] in current[0]
