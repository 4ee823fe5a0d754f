"""Adds an energy market to an invented CRR market: daily invoices, load, activity, congestion rent, and a storm.

In the storm thirteen firms stop paying, and after it they have left the market. Their invoices come to their
security and `short`, so that exactly `short` is missing once the security is drawn.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import product
from pathlib import Path
from random import Random

from invented import INVOICED, ZONES, Invented, write_table
from measuring import apart
from wattfall_core.calendars import Calendar
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents, allocate, plain
from wattfall_core.rulebooks import DEFAULT
from wattfall_core.times import DAY, add_months, days, month_of, months

STORM = date(2025, 10, 7)
_DEBTS = 630, 210, 100, 15, 12, 9, 7, 5, 4, 3, 2, 2, 1  # as weights: a few firms owe nearly all


@dataclass(frozen=True)
class Trading:
    crrs: Invented
    trading_days: int  # calendar days with rent; the joint days among them have a DAM and an RTM cycle
    storm_days: int = 0  # joint days
    short: Cents = 0
    rulebook: str = DEFAULT

    @cached_property
    def buyers(self) -> dict[ParticipantId, CounterPartyId]:
        """Half of the QSEs serve load, and the others generate."""
        return dict(self._qses[::2])

    @cached_property
    def debtors(self) -> dict[CounterPartyId, ParticipantId]:
        """Each with the QSE that owes. They hold CRRs and serve load too, so that there is something to withhold."""
        firms = {firm: qse for qse, firm in self.buyers.items()}
        if len(firms) <= len(_DEBTS):
            raise ValueError(f"more than {len(_DEBTS)} firms must buy energy")
        return dict(list(firms.items())[: len(_DEBTS)]) if self.storm_days else {}

    def write(self, folder: Path) -> None:
        apart(self._write, folder)

    def _write(self, folder: Path) -> None:
        self.crrs.write(folder)
        stopping = ", ".join(f"{firm} = {STORM}" for firm in self.debtors)
        with (folder / "market.toml").open("a") as file:
            file.write(f'scenario.stops_paying = {{ {stopping} }}\nrulebook = "{self.rulebook}"\n')
        random = Random(self.crrs.seed)
        played = months(add_months(month_of(INVOICED), -1), month_of(self.crrs.last_day))
        load = (
            (f"{month}-15T17:00", qse, random.choice(ZONES), random.randint(1, 90_000) / 1000)
            for month, qse in product(played, self.buyers)
        )
        write_table(folder / "load.csv", "interval_start participant_id zone mwh", load)
        determinants = {it.participant_id: "UDAOPT" if it.role == "crrah" else "URTMG" for it in self.crrs.registered}
        determinants |= dict.fromkeys(self.buyers, "URTAML")
        activity = ((month, *it, random.randint(1, 10**5)) for month, it in product(played, determinants.items()))
        write_table(folder / "activity.csv", "month participant_id determinant mwh", activity)
        # By the number of CRRs, so that some hours fall short. It leaves out the hours in which clocks change.
        most = self.crrs.positions // 2
        rent = ((f"{day}T{hour:02d}:00", random.randint(0, most)) for day, hour in product(self._traded, range(3, 24)))
        write_table(folder / "rent.csv", "hour_start amount", rent)
        invoices = self._invoices(random)
        write_table(folder / "invoices.csv", "invoice_id kind invoice_date participant_id amount", invoices)

    def _invoices(self, random: Random) -> Iterator[tuple[object, ...]]:
        cycles = list(product(filter(Calendar().is_joint_day, self._traded), ("dam", "rtm")))
        stormy = [it for it in cycles if it[0] >= STORM][: 2 * self.storm_days]
        security = {it.counter_party: it.amount for it in self.crrs.security()}
        debts = allocate(self.short, dict(zip(self.debtors, _DEBTS, strict=False)))
        spread = {firm: allocate(debts[firm], {it: random.randint(1, 9) for it in stormy}) for firm in debts}
        sellers = [qse for qse, firm in self._qses[1::2] if firm not in debts]
        for cycle in cycles:
            debits = {qse: random.randint(10**5, 10**7) for qse, firm in self.buyers.items() if firm not in debts}
            for firm, qse in self.debtors.items() if cycle in stormy else ():
                debits[qse] = spread[firm][cycle] + security.pop(firm, 0)
            credits = allocate(-sum(debits.values()), {qse: random.randint(1, 1000) for qse in sellers})
            day, kind = cycle
            yield from ((f"{kind}-{day}-{qse}", kind, day, qse, plain(it)) for qse, it in (debits | credits).items())

    @property
    def _traded(self) -> list[date]:
        return list(days(INVOICED, INVOICED + (self.trading_days - 1) * DAY))

    @cached_property
    def _qses(self) -> list[tuple[ParticipantId, CounterPartyId]]:
        return [(it.participant_id, it.counter_party) for it in self.crrs.registered if it.role == "qse"]
