"""Webhooks from a store. Those of a cluster are in cluster/test_public_topics.py."""

import asyncio
import logging
import re
import shutil
import time
from contextlib import asynccontextmanager
from threading import Event
from types import SimpleNamespace

import httpx
import pytest
from prometheus_client import CollectorRegistry

from codes import refused_as
from receivers import SECRET, endpoint, receiving
from support import Market
from treasury import SHORT
from upstream import DOCS
from wattfall_gateway.webhooks import Webhooks, delivery
from wattfall_gateway.webhooks.endpoints import read_endpoints
from wattfall_gateway.webhooks.events import Cursor, events_since
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.status import SqliteStatus

BEFORE, DUE, LATER = "2025-03-02", "2025-03-06", "2025-03-25"
OTHER_SECRET = "whsec_" + "b3RoZXIg" * 4


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """The store on each day. KESTREL short-pays twice and HERON once, and HERON later posts security."""
    home = tmp_path_factory.mktemp("days")
    more = "\nR1 rtm 2025-03-04 K 40\nR2 rtm 2025-03-04 H 60\nR3 rtm 2025-03-04 A -100"
    market = Market(home, invoices=SHORT + more, security="2025-03-01 ALDER cash 1\n2025-03-20 HERON cash 9000000")
    return {day: shutil.copytree(market.play(day).store, home / day) for day in (BEFORE, DUE, LATER)}


class Site:
    """A gateway's webhooks, and a status store that shows whichever day it is told to, or with None, nothing."""

    def __init__(self, home, days, receiver):
        self.home, self.days, self.receiver, self.day, self.reads = home, days, receiver, BEFORE, 0

    async def _read(self, method, *arguments):
        self.reads += 1
        if not self.day:
            return [] if method == "listing" else None
        with reading(self.days[self.day]) as connection:
            return await getattr(SqliteStatus(connection), method)(*arguments)

    def get(self, collection, key):
        return self._read("get", collection, key)

    def listing(self, collection):
        return self._read("listing", collection)

    @asynccontextmanager
    async def sending(self, under="", **endpoints):
        file, self.registry = self.home / "webhooks.toml", CollectorRegistry()
        url = f"{self.receiver.url}/{under}"
        file.write_text("".join(endpoint(name, url + name, **it) for name, it in endpoints.items()))
        task = asyncio.create_task(Webhooks(file, self.registry).serve_store(self, self.home))
        try:
            await self.until(lambda: self.reads and (self.home / "webhooks.db").exists())
            await self.show(self.day)
            yield
        finally:
            task.cancel()
            await asyncio.wait([task])

    async def show(self, day):
        self.day, reads = day, self.reads
        await self.until(lambda: self.reads > reads + 60)

    async def until(self, condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.005)

    def metric(self, name, endpoint="desk"):
        return self.registry.get_sample_value(f"wattfall_webhook_{name}", {"endpoint": endpoint})

    def told(self, name="desk", **options):
        found = self.receiver.accepted(f"/{name}", **options)
        return [f"{it['type']} {it['data']['counter_party']} {it['data']['amount']}" for it in found]


@pytest.fixture
def site(tmp_path, days, monkeypatch):
    monkeypatch.setattr(delivery, "LOOK_SECONDS", 0.002)
    monkeypatch.setattr(delivery, "WAITS", (0.05, 0.1))
    with receiving() as receiver:
        yield Site(tmp_path, days, receiver)


SHORT_PAYS = ["short_pay KESTREL 100.00", "short_pay HERON 60.00", "short_pay KESTREL 40.00"]
SHORT_PAYS_ONLY = {"events": ["short_pay"]}


async def test_each_endpoint_gets_what_it_asks_for_once_and_signed(site):
    async with site.sending(
        desk={"secret": [OTHER_SECRET, SECRET]}, heron={"counter_party": "HERON"}, cash=SHORT_PAYS_ONLY
    ):
        await site.show(DUE)
        await site.show(LATER)
        await site.until(lambda: not any(site.metric("pending", it) for it in ("desk", "participants", "cash")))
    assert site.told("cash") == SHORT_PAYS
    assert site.told("heron") == [it for it in site.told() if "HERON" in it]
    assert site.told() == site.told(secret=OTHER_SECRET)
    assert site.told("heron") == [
        f"{it} HERON 60.00" for it in ("call.sent", "call.missed", "short_pay", "call.closed")
    ]
    assert len(set(site.receiver.ids("/desk"))) == len(site.told()) == site.metric("delivered_total")


class OneCall:
    """The status on a day of March."""

    def __init__(self, day, amount, outstanding):
        self.progress = {"turn": day, "step": 1, "market_time": f"2025-03-0{day}T12:00:00-06:00"}
        self.call = {"call_id": "C", "sent": "2025-03-01T09:00:00-06:00", "due": "", "closed": "", "state": "open"}
        self.call |= {"amount": amount, "outstanding": outstanding}

    async def get(self, collection, key):
        return self.progress if key == "credit" else None

    async def listing(self, collection):
        return [self.call]


async def test_a_call_is_told_of_when_it_grows_and_not_when_it_shrinks():
    bookmark, told = Cursor(), []
    for day, amounts in enumerate(("9.00 9.00", "9.00 4.00", "10.00 10.00", "10.00 4.00"), 1):
        bookmark, news = await events_since(OneCall(day, *amounts.split()), bookmark)
        told += (f"{day} {it.kind}" for it in news)
    assert told == ["1 call.sent", "3 call.raised"]


def test_the_manuals_file_is_good(tmp_path):
    (text,) = re.findall(r"```toml\n(.+?)```", (DOCS / "webhooks.md").read_text(), re.DOTALL)
    (file := tmp_path / "webhooks.toml").write_text(text)
    assert read_endpoints(file)["credit-desk"].wants("call.sent", "BRAMBLE")


async def test_a_new_endpoint_gets_no_history_even_if_the_reports_are_still_empty(site):
    site.day = None
    async with site.sending(desk=SHORT_PAYS_ONLY):
        await site.show(DUE)
        await site.show(LATER)
    assert site.told() == SHORT_PAYS[1:]
    async with site.sending(late={}):
        assert site.receiver.ids("/late") == []


async def test_reports_that_are_wiped_and_filled_again_repeat_nothing(site):
    async with site.sending(desk={}):
        await site.show(LATER)
        told = site.receiver.ids("/desk")
        for day in (None, BEFORE, DUE):
            await site.show(day)
    async with site.sending(desk={}):
        await site.show(LATER)
    assert site.receiver.ids("/desk") == told != []


async def test_a_restart_loses_neither_a_retry_nor_what_happened_meanwhile(site, monkeypatch):
    monkeypatch.setattr(delivery, "WAITS", (0.5,) * 100)
    site.receiver.answer = lambda _: 503
    async with site.sending(desk=SHORT_PAYS_ONLY):
        await site.show(DUE)
        assert (site.metric("pending"), site.told()) == (1, [])
    site.receiver.answer, site.day = lambda _: 200, LATER
    async with site.sending(desk=SHORT_PAYS_ONLY):
        await site.until(lambda: len(site.told()) == 3)
    assert sorted(site.told()) == sorted(SHORT_PAYS)
    assert len(set(site.receiver.ids("/desk"))) == 3 < len(site.receiver.ids("/desk"))


async def test_what_waits_is_dropped_if_the_endpoint_may_no_longer_see_it(site, monkeypatch):
    monkeypatch.setattr(delivery, "WAITS", (0.1,) * 100)
    site.receiver.answer = lambda path: 200 if path == "/desk" else 503  # also to a post that outlives its sender
    async with site.sending("down/", desk=SHORT_PAYS_ONLY):
        await site.show(LATER)
    async with site.sending(desk=SHORT_PAYS_ONLY | {"counter_party": "HERON"}):
        await site.until(lambda: not site.metric("pending"))
    assert site.told() == ["short_pay HERON 60.00"]


async def test_a_redirect_is_a_failure_and_the_last_failure_is_logged_without_secrets(site, caplog):
    caplog.set_level(logging.DEBUG)
    site.receiver.answer = lambda _: 307
    async with site.sending(desk=SHORT_PAYS_ONLY):
        await site.show(DUE)
        await site.until(lambda: site.metric("given_up_total") and not site.metric("pending"))
    (message_id,) = set(site.receiver.ids("/desk"))
    assert [it[0] for it in site.receiver.posts] == ["/desk"] * 3
    assert f"gave up a webhook to desk: {message_id}, short_pay of KESTREL: HTTP 307" in caplog.messages
    assert SECRET.removeprefix("whsec_") not in caplog.text and site.receiver.url not in caplog.text


async def test_an_endpoint_that_is_gone_gets_nothing_more_until_it_is_changed(site, caplog):
    site.receiver.answer = lambda path: 410 if path == "/desk" else 200
    for _ in range(2):  # the second is a restart
        async with site.sending(desk=SHORT_PAYS_ONLY, other=SHORT_PAYS_ONLY):
            await site.show(LATER)
            await site.until(lambda: site.metric("gone") and site.told("other") == SHORT_PAYS)
            assert (len(site.receiver.ids("/desk")), site.metric("pending"), site.metric("gone", "other")) == (1, 0, 0)
    assert caplog.text.count("webhooks to desk are off") == 2
    site.receiver.answer = lambda _: 200
    async with site.sending(desk=SHORT_PAYS_ONLY | {"secret": [OTHER_SECRET, SECRET]}):
        await site.until(lambda: len(site.told()) == 3)
        assert site.metric("gone") == 0
    assert sorted(site.told()) == sorted(SHORT_PAYS)


@pytest.mark.parametrize(("status", "tried"), [(429, 1), (503, 1), (500, 3)])
async def test_retry_after_holds_the_endpoint_or_the_message_even_over_a_restart(site, monkeypatch, status, tried):
    monkeypatch.setattr(delivery, "WAITS", (0,) * 10)
    site.receiver.answer, site.receiver.headers = lambda _: status, {"Retry-After": "3600"}
    for _ in range(2):
        async with site.sending(desk=SHORT_PAYS_ONLY):
            await site.show(LATER)
            await site.show(LATER)
    assert len(site.receiver.posts) == tried
    site.receiver.answer = lambda _: 200
    monkeypatch.setattr(delivery, "time", SimpleNamespace(time=lambda: time.time() + 3600))
    async with site.sending(desk=SHORT_PAYS_ONLY):
        await site.until(lambda: len(site.told()) == 3)


@pytest.mark.parametrize(
    ("asked", "seconds"),
    [
        ("120", 120),
        ("Sun, 02 Mar 2025 10:02:00 GMT", 120),
        ("Sunday, 02-Mar-25 10:02:00 GMT", 120),
        ("Sun Mar  2 10:02:00 2025", 120),
        ("Sun, 02 Mar 2025 09:00:00 GMT", 0),
        ("Fri, 31 Dec 9999 23:59:59 GMT", 86_400),
        ("9" * 5000, 86_400),
        *((junk, 0) for junk in ("", "-5", "nan", "soon", "Sun, 99 Mar 2025 10:02:00 GMT")),
    ],
    ids=lambda it: str(it)[:30],
)
def test_retry_after_is_seconds_or_a_date_by_the_receivers_clock_and_is_bounded(asked, seconds):
    headers = httpx.Headers({"Retry-After": asked, "Date": "Sun, 02 Mar 2025 10:00:00 GMT"})
    assert delivery.retry_after(headers) == seconds


async def test_an_endpoint_that_hangs_holds_up_no_other(site):
    freed = Event()
    site.receiver.answer = lambda path: 200 if path == "/desk" or freed.wait(60) else 500
    async with site.sending(stuck={}, desk=SHORT_PAYS_ONLY):
        await site.show(LATER)
        assert (site.told(), site.told("stuck"), site.metric("failures_total", "stuck")) == (SHORT_PAYS, [], 0)
        freed.set()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (endpoint("a", "https://desk.example/hunter2", secret="hunter2"), "a.secret: must be whsec_"),
        (endpoint("a", "https://desk.example", secret="whsec_hunter22"), "a.secret: must be whsec_"),
        (endpoint("a", "ftp://hunter2"), "a.url: URL scheme should be"),
        (endpoint("a", "http://desk.example/hunter2"), "a.url: would send figures unencrypted"),
        (endpoint("a", "https://desk.example", counterparty="HERON"), "a.counterparty: Extra inputs"),
        (endpoint("a", "https://desk.example", counter_party=""), "a.counter_party: String should have"),
        (endpoint("a", "https://desk.example", events=["calls"]), "a.events: Input should be 'call' or"),
        ('secret = "hunter2"', "each endpoint is a [table]"),
        ("[a]\nsecret = hunter2", "row 2: is not valid TOML"),
    ],
)
def test_a_bad_file_is_refused_without_repeating_its_values(tmp_path, text, cause):
    (file := tmp_path / "webhooks.toml").write_text(text)
    with refused_as("unreadable_file" if cause.startswith("row") else "bad_setting", file) as refusal:
        Webhooks(file, CollectorRegistry())
    assert cause in str(refusal.value) and "hunter2" not in str(refusal.value)


async def test_an_endpoint_hears_of_what_happens_before_its_first_look(site):
    (file := site.home / "webhooks.toml").write_text(endpoint("desk", site.receiver.url))
    for day in (BEFORE, DUE):  # the second is a restart, which must leave its place alone
        site.day = day
        await Webhooks(file, CollectorRegistry()).mark_places(site, site.home)
    site.day = LATER
    async with site.sending(desk=SHORT_PAYS_ONLY):
        await site.until(lambda: len(site.told()) == len(SHORT_PAYS))
    assert site.told() == SHORT_PAYS
