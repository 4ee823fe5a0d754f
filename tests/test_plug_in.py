"""A service that is installed beside Wattfall works with no edit to it, on books that were kept before it came."""

import json
import shutil

import pytest

import plug_in
import serving
import support
from forking import REAL
from released.fixtures import releases

DAY, ANSWER_BY = "2025-06-02", "2025-06-12"
COMPLAINTS = "Complaint ID;Date;Participant ID;Amount\nC-1;{};{};12,50\n"


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Commands are started afresh, since the usual forks have loaded their services already."""
    monkeypatch.setenv("PYTHONPATH", plug_in.install(tmp_path / "site-packages"))
    for module in (support, serving):
        monkeypatch.setattr(module, "program", lambda: REAL)


def test_its_file_route_report_and_privacy_work_on_the_first_releases_books(installed, tmp_path):
    books = releases()[0].thawed(tmp_path / "store")
    books.folder = shutil.copytree(books.folder, tmp_path / "market")
    debts = books.rows("debts")
    firms = {it["counter_party"]: it["participant_id"] for it in books.rows("participants")}
    (firm, member), (other, others_member), *_ = firms.items()
    (books.folder / "from the desk.csv").write_text(COMPLAINTS.format(DAY, member))

    assert "Their next run fills it" in support.wattfall("report", "complaints", "--store", books.store).stderr
    done = support.wattfall("run", books.folder, "--until", DAY, "--store", books.store)
    assert done.returncode == 0, done.stderr
    listed = support.wattfall("report", "complaints", "--format", "json", "--store", books.store)
    first = {"complaint_id": "C-1", "participant_id": member, "amount": "12.50", "answer_by": ANSWER_BY}
    assert json.loads(listed.stdout) == [first]
    assert [it["invoice_id"] for it in books.rows("debts")] == [it["invoice_id"] for it in debts]

    with serving.serving(books.store) as site:
        row = {"complaint_id": "C-2", "date": DAY, "participant_id": others_member, "amount": "7"}
        assert site.client("participant", other).post("/inputs/complaints", json=row).status_code == 403
        unknown = site.client("upstream_feed").post("/inputs/complaints", json=row | {"participant_id": "NOBODY"})
        assert unknown.status_code == 422
        assert site.client("upstream_feed").post("/inputs/complaints", json=row).status_code == 200

        def seen_by(*who):
            return [it["complaint_id"] for it in site.client(*who).get("/reports/complaints").json()["rows"]]

        assert (seen_by("operator"), seen_by("participant", firm)) == (["C-1", "C-2"], ["C-1"])
        assert site.client("participant", firm).get("/documents/complaints/C-2").status_code == 404

        paths = site.client("operator").get(f"{site.url}/openapi.json").json()["paths"]
        for route, method in (("/api/v1/inputs/{table}", "post"), ("/api/v1/reports/{name}", "get")):
            assert "complaints" in paths[route][method]["parameters"][0]["schema"]["enum"]
        channels = site.client("operator").get(f"{site.url}/asyncapi.json").json()["channels"]
        assert {"in.complaints", "status.complaints"} <= channels.keys()
        assert "ComplaintAcknowledged" in channels["events.complaints"]["messages"]

    assert support.wattfall("audit", "--store", books.store).returncode == 0
