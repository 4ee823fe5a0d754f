"""The gateway as a real process on a free loopback port, with a token for any role."""

import json
import os
import re
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx

from forking import program
from support import Market, pays_on_time
from wattfall_gateway.access.keys import add_key
from wattfall_gateway.access.roles import RIGHTS

ROLES = tuple(RIGHTS)

INVOICES = """
    D-KESTREL dam 2025-02-20 K 1000
    D-ALDER dam 2025-02-20 A 500
    D-CEDAR dam 2025-02-20 C -900
    D-ELM dam 2025-02-20 E -600
"""


def small_market(home):
    """Its invoices are due on 2025-02-25, and are paid out the next day."""
    return Market(home, pays_on_time(), security="2025-02-19 KESTREL cash 150", invoices=INVOICES)


class Site:
    """`link` signs in as an operator, and `approver_link` as an approver."""

    def __init__(self, url, keys_file, links=()):
        self.url, self.keys_file = url, keys_file
        self._tokens, self._clients = {}, ExitStack()
        self.link, self.approver_link = links or (self.link_for("operator"), self.link_for("approver"))

    def token(self, role, counter_party="", name=""):
        """Several roles have spaces between them."""
        asked = (name or f"{role.replace(' ', '-')}-1", tuple(role.split()), counter_party)
        if asked not in self._tokens:
            self._tokens[asked] = add_key(self.keys_file, *asked)[1]
        return self._tokens[asked]

    def link_for(self, role, counter_party="", name=""):
        return f"{self.url}/#token={self.token(role, counter_party, name)}"

    def client(self, role=None, counter_party="", name="", token=""):
        """Its paths are under /api/v1. With no role and no token, it is a stranger."""
        token = token or (role and self.token(role, counter_party, name))
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        client = httpx.Client(
            base_url=f"{self.url}/api/v1", headers=headers, timeout=180, trust_env=False, verify=False
        )
        return self._clients.enter_context(client)

    def close(self):
        self._clients.close()


@contextmanager
def serving(store, *flags, command=None, **settings):
    """`wattfall serve` on a played store. A setting such as rate_limit="5/minute" becomes its variable."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("WATTFALL_")}
    environment |= {f"WATTFALL_{name.upper()}": str(value) for name, value in settings.items()}
    command = [*(command or program()), "serve", "--store", str(store), "--port", "0", *flags]
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):

        def errors():
            log.seek(0)
            return log.read()

        try:
            printed = "".join(process.stdout.readline() for _ in range(3))
            links = re.findall(r"http://\S+#token=\S+", printed)
            assert links, errors()
            site = Site(links[0].partition("/#")[0], Path(store) / "keys.json", links)
            site.process = process
            yield site
            site.close()
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()
                print(errors(), file=sys.stderr)


@contextmanager
def listening(client, after="", **query):
    """A stream's events, each with its `event`, `id` and `data`. The place that it starts from is already fixed."""
    with client.stream("GET", "/events", params=query, headers={"Last-Event-ID": after} if after else {}) as response:
        assert response.status_code == 200, response.read()
        yield _events(response.iter_lines())


def _events(lines):
    fields = {}
    for line in lines:
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
            continue
        if "data" in fields:
            yield fields | {"data": json.loads(fields["data"])}
        fields = {}


def up_to(events, collection, **body):
    """The events up to and including the first document of that collection that has these values."""
    heard = []
    for event in events:
        heard.append(event)
        if event["data"].get("collection") == collection and body.items() <= (event["data"].get("body") or {}).items():
            return heard
    raise AssertionError(f"the stream ended after {heard}")


def on_cluster(cluster, instance="gateway"):
    """The site of a gateway that has been started."""
    return Site(f"http://127.0.0.1:{cluster.ports[instance]}", cluster.keys_file)
