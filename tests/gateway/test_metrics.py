"""The metrics of `wattfall serve`, which stands for all the services at once."""

import re

from serving import serving


def test_open_alerts_follows_the_alerts_report_and_is_right_after_a_restart(store):
    def counts(site):
        rows = site.client("operator").get("/reports/alerts").json()["rows"]
        shown = re.search(r"^wattfall_open_alerts (\S+)", site.client().get(f"{site.url}/metrics").text, re.M)[1]
        return float(shown), sum(it["state"] == "open" for it in rows)

    with serving(store) as site:
        before = counts(site)
        site.client("operator").post("/scenario", json={"stops_paying": "KESTREL"}).raise_for_status()
        site.client("operator").post("/clock", json={"until": "2025-02-28"}).raise_for_status()
        after = counts(site)
    assert before[0] == before[1] < after[0] == after[1]
    with serving(store) as site:
        assert counts(site) == after
