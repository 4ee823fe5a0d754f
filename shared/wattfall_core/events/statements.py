"""Settlement statements, and what other services give for them (Protocols 9.2 and 9.5).

They come in the `day_start` job, in this order: statements gives a day's rent, balancing answers with the
CRRs' lines, and statements then issues whatever is due that day. Payments invoices it when the business day opens.
"""

from datetime import date
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.metering import Determinant
from wattfall_core.model import CounterPartyId, Model, ParticipantId
from wattfall_core.money import Cents, Energy

EnergyMarket = Literal["dam", "rtm"]
StatementRun = Literal["initial", "final", "true_up", "resettlement"]  # a day's first DAM statement is its initial
ChargeType = str  # its code in the Protocols, such as DAESAMT
ADMIN_FEE: ChargeType = "ESACAMT"
CRR_CHARGE_TYPES = frozenset(("DAOBLAMT", "DAOPTAMT", "DAOBLRAMT", "DAOPTRAMT", "DACRRAMT"))
# In the order in which a Settlement Invoice groups them (Protocols 9.6).
STATEMENT_TYPES = {
    ("dam", "initial"): "DAM",
    ("dam", "resettlement"): "DAM resettlement",
    ("rtm", "initial"): "RTM initial",
    ("rtm", "final"): "RTM final",
    ("rtm", "resettlement"): "RTM resettlement",
    ("rtm", "true_up"): "RTM true-up",
}


class RentAssessed(Event):
    """DACONGRENT of a day whose DAM is settled here, for each hour from midnight. It replaces any earlier one.

    It comes once the day has ended and every award has a price, and again whenever its awards or DAM prices change.
    """

    operating_day: date
    rent: tuple[Cents, ...]


class AdminFeeTakenOver(Event):
    """A day's administrative fee will be on its RTM statements, so uplift does not invoice it."""

    operating_day: date


class ChargesAssessed(Event):
    """Whole amounts that another service gives for a day's next statement. A positive one is owed to the operator.

    It replaces all that the same issuer gave for the day and market under the same `reference`. Amounts under
    different references add up, also with what statements computes for the same charge type.
    """

    issuer: str
    reference: str = ""  # such as a dispute's id
    operating_day: date
    market: EnergyMarket
    hourly: dict[ChargeType, dict[ParticipantId, tuple[Cents, ...]]] = {}  # for each hour from midnight
    daily: dict[ChargeType, dict[ParticipantId, Cents]] = {}  # what belongs to no hour
    resettles: bool = False  # whether it causes a resettlement however small it is, if no statement is scheduled


class PeakLoad(Model):
    """A day's interval with the most load, the earliest on a tie. It leaves out a QSE whose load is below zero."""

    minute: int  # elapsed since midnight
    by_point: dict[str, dict[ParticipantId, Energy]]


class StatementsIssued(Event):
    """One version of an operating day's statements in one market. A positive amount is owed to the operator.

    `amounts` has every recipient, with its whole amount of each charge type. What it is `billed` is the change from
    the day's previous version, with zeros left out.
    """

    market: EnergyMarket
    operating_day: date
    run: StatementRun
    number: int  # the version, counted from 1 for each day and market
    issued: date
    cause: str = ""  # of a resettlement: price_correction, error, small_errors, or the issuer of ChargesAssessed
    amounts: dict[ParticipantId, dict[ChargeType, Cents]]
    billed: dict[ParticipantId, dict[ChargeType, Cents]]
    estimated: tuple[ParticipantId, ...] = ()  # those with a meter that was priced at its node, for lack of its own
    incomplete: tuple[ParticipantId, ...] = ()  # those whose meter data has gaps
    # RTM only, and whole: adjusted metered load, and MWh × price of each item of the minimum current exposure.
    load: dict[ParticipantId, Energy] = {}
    priced_volumes: dict[CounterPartyId, dict[str, Cents]] = {}
    # RTM only, so that nobody sends meter data twice: uplift's determinants in quarters of a MWh, and the day's peak.
    activity: dict[Determinant, dict[ParticipantId, int]] = {}
    peak: PeakLoad | None = None

    def statement_id(self, participant_id: ParticipantId) -> str:
        return f"{self.batch}.{participant_id}"

    @property
    def batch(self) -> str:
        """Names this version, and starts the id of each of its statements."""
        return f"{self.market}-{self.operating_day}-v{self.number}"

    @property
    def type(self) -> str:
        return STATEMENT_TYPES[self.market, self.run]

    def net_amounts(self) -> dict[ParticipantId, Cents]:
        """What each recipient's statement bills."""
        return {it: sum(self.billed.get(it, {}).values()) for it in self.amounts}
