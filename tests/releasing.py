"""A market whose payouts of Friday 7 March are ready: 700 for Cedar and 300 for Elm."""

import asyncio
import re
from datetime import datetime

import pytest

from bank_support import CYCLE, OPERATOR, BankMarket, bai2, line
from support import wattfall
from wattfall.cli.options import Target
from wattfall.cli.releasing import send
from wattfall_core.problems import BadInput
from wattfall_core.times import CENTRAL
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.sqlite.playing import running

DUE, PAYDAY, MONDAY, TUESDAY = "2025-03-06", "2025-03-07", "2025-03-10", "2025-03-11"
MESSAGE, NOON, CUT_OFF = "WF20250307R000001", f"{PAYDAY}T12:00", f"{PAYDAY}T13:00"
RECEIPTS = bai2(DUE, line(600, "INV-1001", "R1", "A"), line(400, "INV-1002", "R2", "B"), opening=0)
CONTROLLED = f"{OPERATOR}[controls]\nenabled = true\n"
# Paid in on Friday, and out on Monday.
NEXT_CYCLE = "INV-2001 dam 2025-03-04 A 40\nINV-2002 dam 2025-03-04 H -40"
NEXT_RECEIPT = line(40, "INV-2001", "R3", "A")


class Treasury(BankMarket):
    def __init__(self, home, settings=CONTROLLED, invoices=CYCLE, **tables):
        super().__init__(home, settings, invoices, **tables)
        self.home = home

    def play_to(self, time):
        async def played():
            async with running(self.store) as services:
                until = datetime.fromisoformat(time).replace(tzinfo=CENTRAL)
                await services.play(services.intake.screen(read_market(self.folder)), until)

        asyncio.run(played())
        return self

    def sent(self, again=""):
        """Release, and give the amounts that the bank's uploader then finds."""
        asyncio.run(send(Target(self.store), self.out, again))
        files = sorted(self.out.glob("*.xml"))
        amounts = [it for file in files for it in amounts_in(file.read_text())]
        for file in files:
            file.unlink()
        return amounts

    def holds(self):
        """The problems with which a release is refused. It must leave no file."""
        with pytest.raises(BadInput) as refused:
            self.sent()
        assert not list(self.out.glob("*.xml"))
        return refused.value.problems

    def held(self):
        """Each hold's code and subject."""
        return [(it.code, it.file) for it in self.holds()]

    def back_up(self):
        assert wattfall("export", self.home / "backup", "--store", self.store).returncode == 0
        return self

    def restore(self):
        """Into a new store. Gives the restore's id."""
        self.store = self.store.with_name(f"{self.store.name}+")
        return re.search(r"restore-\w+", wattfall("import", self.home / "backup", "--store", self.store).stdout)[0]

    def states(self):
        return self.lines("instructions", "state")

    def last_decision(self):
        row = max(self.rows("decisions"), key=lambda it: int(it["decision_id"][1:]))
        return row["code"] or row["state"]


def ready(home, **options):
    return Treasury(home, **options).put("6.bai", RECEIPTS).play_to(CUT_OFF)


def amounts_in(file):
    return re.findall(r'<InstdAmt Ccy="USD">([\d.]+)<', file)
