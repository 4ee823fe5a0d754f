"""Plays a release's market for the freeze, with all that a folder alone cannot bring about.

That is releases, a restore, edited rows, requests to the gateway, and services that fail or are away.
"""

import asyncio
import logging
import shutil
from contextlib import contextmanager
from threading import Event
from unittest.mock import patch

from failing import failing, on_input
from journals import events_of
from receivers import endpoint, receiving
from released.fixtures import FROZEN_ON, IDEMPOTENCY_KEY, LATER_RECEIPT, PAST_DAY
from serving import serving
from support import Books, wattfall
from wattfall_core.events.bank import InstructionsReleased, RestoreNoted
from wattfall_core.events.turns import ServiceExcused, TurnOpened
from wattfall_gateway.access.authentication import COOKIE
from wattfall_runtime.sqlite.playing import running
from wattfall_runtime.sqlite.restores import SEAL


class Playing:
    """The market ends as it is in the release's folder, so each edit here is of what its files said earlier."""

    def __init__(self, release, home):
        self._release, self._home = release, home
        self.books = Books(shutil.copytree(release.market, home / "market"), home / "wattfall-store")
        self._hooks = home / "webhooks.toml"

    def play(self):
        called, done = Event(), Event()
        with receiving() as receiver:
            # It never answers, so each message is still due at once, whatever the clock says when the store is thawed.
            receiver.answer = lambda _: (called.set(), done.wait(), 500)[-1]
            receiver.handle_error = lambda *_: None
            self._hooks.write_text(endpoint("desk", receiver.url, events=["short_pay"]))
            try:
                self._up_to_the_last_day()
                with serving(self.books.store, webhooks_file=self._hooks) as site:
                    self._use_the_gateway(site)
                    assert called.wait(60), "no webhook was sent"
            finally:
                done.set()
        self._take_snapshots()
        self._run("export", "journal.gz")
        return self.books

    def _up_to_the_last_day(self):
        with self._earlier("holdings.csv", "PeakWE,2.0", "PeakWE,3.0"):  # which is corrected after its repossession
            with self._earlier("participants.csv", "qse,KITE,110000000,7000109", "qse,KITE,110000000,7000999"):
                self._without_the_controls()
                self._run_to("2025-03-19")
            self._confirm_bank_details()
            self._restore()
            with patch.object(logging.getLogger("wattfall_runtime.worker"), "disabled", True):
                self._fail()
            self._run_to("2025-04-09")
        self._run_to(FROZEN_ON)

    def _without_the_controls(self):
        """So the wait for the bank's reports begins and ends with no decision."""
        with self._earlier("market.toml", "enabled = true", "enabled = false"):
            self._release_payments()
            with serving(self.books.store, webhooks_file=self._hooks):  # the endpoint is known from this day
                pass
            self._run_to("2025-03-04")
            with self._earlier("market.toml", "enabled = false", 'enabled = false\nbank_report_due = "09:00"'):
                self._run_to("2025-03-07")
            self._run_to("2025-03-10")

    def _release_payments(self):
        self._run_to(PAST_DAY)
        self._run("release", "--out", "outbox")
        [released] = events_of(self.books, InstructionsReleased)
        shutil.rmtree(self._home / "outbox")
        self._run("release", "--out", "outbox", "--again", released.message_id)

    def _confirm_bank_details(self):
        self._run_to("2025-03-20")
        [alert] = self.books.rows("alerts", kind="change_waiting", state="open")
        self._decide("2025-03-21", confirm_change=alert["subject"])

    def _restore(self):
        (self.books.store / SEAL).unlink()  # as in a copy of the store
        self._run("release", "--out", "outbox", exit_code=2)
        [restore] = events_of(self.books, RestoreNoted)
        self._decide("2025-03-24", confirm_restore=restore.restore_id)

    def _fail(self):
        """Payments fails on a participant, which holds its wire. The forecast fails once, and is then away."""
        with (
            self._table("participant_id,name,role,counter_party", "LARK_Q,Lark Power,qse,LARK"),
            self._table("receipt_id,time,participant_id,amount", "W-LARK,2025-03-25 10:00,LARK_Q,1.00"),
            failing("payments", on_input("LARK_Q")),
        ):
            self._run_to("2025-03-25")
        self._decide("2025-03-26", withdraw="W-LARK")
        self._decide("2025-03-27", withdraw="LARK_Q")
        once = iter([True])
        with failing("forecast", lambda _: next(once, False)):
            self._run_to("2025-03-28")

        async def excuse():
            async with running(self.books.store) as services:
                absence = ServiceExcused.of("forecast", services.chain.position[0])
                await services.take_turn([TurnOpened(time=services.intake.market.now), absence])
                await services.settle()

        asyncio.run(excuse())

    def _use_the_gateway(self, site):
        feed, token = site.client("upstream_feed"), site.token("upstream_feed")
        answer = feed.post("/inputs/receipts", json=LATER_RECEIPT, headers=IDEMPOTENCY_KEY).raise_for_status()
        signed_in = site.client().post("/session", json={"token": token}).raise_for_status()
        self._release.save("token", token)
        self._release.save("session", {"cookies": {COOKIE: signed_in.cookies[COOKIE]}, "answer": answer.json()})

    def _take_snapshots(self):
        """Only of the last turn, and with the states' versions, as larger books have them."""

        async def open_and_close():
            async with running(self.books.store) as services:
                await services.settle()

        shutil.rmtree(self.books.store / "wattfall.snapshots", ignore_errors=True)
        with patch("wattfall_runtime.snapshots.DUE_BYTES", 1):
            asyncio.run(open_and_close())

    def _run(self, *arguments, exit_code=0):
        done = wattfall(*arguments, cwd=self._home)
        assert done.returncode == exit_code, done.stderr or done.stdout

    def _run_to(self, day):
        with patch("wattfall_runtime.status_blocks.RECENT_BYTES", 4000):  # so that small reports get blocks too
            self.books.play(day, audited=False)

    def _decide(self, day, **decision):
        [(action, subject)] = decision.items()
        header = "decision_id,time,action,subject,reason,entered_by,approved_by"
        with self._table(header, f"DEC-{day},{day} 09:00,{action},{subject},It was checked,desk-1,desk-2"):
            self._run_to(day)

    @contextmanager
    def _table(self, header, row):
        """A file that is in the folder only meanwhile."""
        file = self.books.folder / f"passing-{header.partition(',')[0]}.csv"
        file.write_text(f"{header}\n{row}\n")
        yield
        file.unlink()

    @contextmanager
    def _earlier(self, name, final, earlier):
        file = self.books.folder / name
        text = file.read_text("utf-8")
        assert final in text, f"{name} no longer has {final}"
        file.write_text(text.replace(final, earlier), "utf-8")
        yield
        file.write_text(text, "utf-8")
