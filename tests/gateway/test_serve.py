"""What `wattfall serve` does around its API: its links, webhooks and its log."""

import re

from clusters import eventually
from receivers import endpoint, receiving
from serving import serving
from support import wattfall


def test_a_firm_that_is_named_gets_a_link_to_its_own_books(store):
    mistyped = wattfall("serve", "--store", store, "--port", "0", "--participant-of", "ALDR")
    assert mistyped.returncode == 2 and "ALDER" in mistyped.stderr
    with serving(store, "--participant-of", "ALDER") as site:
        me = site.client(token=site.process.stdout.readline().partition("#token=")[2].strip()).get("/me").json()
    assert (me["roles"], me["counter_party"]) == (["participant"], "ALDER")


def test_a_short_pay_reaches_its_endpoints_and_the_log_says_who_stepped_the_clock(store, tmp_path, capsys):
    with receiving() as receiver:
        firms = {"desk": {}, "kestrel": {"counter_party": "KESTREL"}, "alder": {"counter_party": "ALDER"}}
        tables = (endpoint(name, f"{receiver.url}/{name}", events=["short_pay"], **it) for name, it in firms.items())
        (file := tmp_path / "webhooks.toml").write_text("".join(tables))
        with serving(store, "--webhooks", file) as site:
            assert (store / "webhooks.db").exists()  # places are taken before any write can come
            operator = site.client("operator", name="desk-7")
            operator.post("/scenario", json={"stops_paying": "KESTREL"}).raise_for_status()
            operator.post("/clock", json={"until": "2025-02-25"}).raise_for_status()

            def metrics():
                return site.client().get(f"{site.url}/metrics").text

            for label in ("desk", "participants"):
                eventually(lambda: f'webhook_delivered_total{{endpoint="{label}"}} 1.0' in metrics())  # noqa: B023
            assert not re.search("kestrel|alder", metrics(), re.IGNORECASE)
    told = {name: [(it["type"], it["data"]["invoice_id"]) for it in receiver.accepted(f"/{name}")] for name in firms}
    assert told == {"desk": [("short_pay", "D-KESTREL")], "kestrel": [("short_pay", "D-KESTREL")], "alder": []}
    assert re.search(r"desk-7 steps the clock from 2025-02-21\S+ to 2025-02-25", capsys.readouterr().err)
