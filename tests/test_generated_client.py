"""Clients that openapi-python-client generates, from today's OpenAPI document and from the first release's, work.

The generator and its clients need an older httpx than Wattfall pins, so they run in an environment of their own.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from released.fixtures import releases
from serving import serving
from support import Books, wattfall

pytestmark = pytest.mark.install

EXAMPLE = Path(__file__).parents[1] / "docs/examples/generated_client.py"
ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "PIP_CONSTRAINT")}
EVERY_REPORT = """
import importlib, json, pkgutil, sys
from wattfall_client import AuthenticatedClient, api
from wattfall_client.api.reports import explanation
from wattfall_client.api.releases import releases

client, types = AuthenticatedClient(base_url=sys.argv[1], token=sys.argv[2]), {}
for module in pkgutil.walk_packages(api.__path__, "wattfall_client.api."):
    operation, name = importlib.import_module(module.name), module.name.rpartition(".")[2]
    if name.startswith("read_") and ".typed_reports." in module.name:
        for row in operation.sync(client=client).rows:
            for column in row.__slots__:
                types.setdefault(f"{name} {column}", set()).add(type(getattr(row, column, None)).__name__)
assert explanation.sync("BRAMBLE", client=client)[0].inputs[0].label
assert releases.sync(client=client).total == 0
print(json.dumps({name: sorted(it) for name, it in types.items()}))
"""
AS_IN_THE_FIRST_RELEASE = """
import sys
from wattfall_client import AuthenticatedClient, models
from wattfall_client.api.decisions import enter_decision
from wattfall_client.api.inputs import send_rows
from wattfall_client.api.market import market
from wattfall_client.api.reports import explanation, report, reports

client = AuthenticatedClient(base_url=sys.argv[1], token=sys.argv[2])
assert market.sync(client=client).today.isoformat() == "2025-02-28"
assert "debts" in [it.name for it in reports.sync(client=client)]
assert report.sync(models.ReportName.DEBTS, client=client).rows[0]["outstanding"] == "250000.00"
assert explanation.sync("BRAMBLE", client=client)[0]["label"]
wire = {"receipt_id": "OLD-1", "time": "2025-03-04T09:00", "participant_id": "BRAMBLE_Q", "amount": "1.00"}
body = models.SendRowsBodyType1.from_dict(wire)
assert send_rows.sync(models.SendRowsTable.RECEIPTS, client=client, body=body).waiting == 1
decision = models.Decision(action=models.DecisionAction.FREEZE, subject="BRAMBLE", reason="unpaid")
assert enter_decision.sync(client=client, body=decision)["state"] == "waiting"
"""


def run(*words, cwd, **variables):
    command, environment = list(map(str, words)), ENVIRONMENT | variables
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generator")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    run(folder / "bin/pip", "install", "--no-compile", "openapi-python-client==0.29.1", cwd=folder)
    return folder / "bin"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The market of the engineer's tutorial."""
    home = tmp_path_factory.mktemp("starter")
    assert wattfall("init", home / "market").returncode == 0
    with serving(Books(home / "market", home / "store").play("2025-02-28", audited=False).store) as served:
        yield served


def client_from(document, scripts, site, folder, *options):
    """Generate a client, and give a function that runs Python with it against the site."""
    (folder / "openapi.json").write_text(json.dumps(document))
    (folder / "config.json").write_text('{"post_hooks": []}')  # they only format the code
    flags = "--path openapi.json --config config.json --meta none --output-path wattfall_client"
    run(scripts / "openapi-python-client", "generate", *flags.split(), *options, cwd=folder)
    token = site.token("operator")
    return lambda *words: run(scripts / "python", *words, site.url, token, cwd=folder, PYTHONPATH=str(folder))


def test_a_generated_client_reads_typed_rows_and_sends_an_input(scripts, site, tmp_path):
    document = site.client().get(f"{site.url}/openapi.json").json()
    python = client_from(document, scripts, site, tmp_path)
    operations = {it["operationId"] for path in document["paths"].values() for it in path.values()}
    assert operations - {it.stem for it in tmp_path.glob("wattfall_client/api/*/*.py")} == set()
    assert (tmp_path / "wattfall_client/models/dispute.py").exists()

    assert python(EXAMPLE).splitlines() == [
        "BRAMBLE_Q owes $250,000.00, due on Tuesday 25 February",
        "WIRE-8 is waiting for its time, 2025-03-03T09:00:00-06:00",
    ]
    types = json.loads(python("-c", EVERY_REPORT))
    assert types["read_invoices_report amount"] == ["str"]
    assert types["read_invoices_report closed_date"] == ["NoneType", "date"]
    assert types["read_ledger_report time"] == ["datetime"]
    assert types["read_ledger_report transaction"] == ["int"]
    assert "float" in types["read_exposure_report use"]


def test_a_client_of_the_first_release_still_works(scripts, site, tmp_path):
    client_from(releases()[0].load("openapi"), scripts, site, tmp_path)("-c", AS_IN_THE_FIRST_RELEASE)
