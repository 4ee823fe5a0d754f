"""What credit records: each counter-party's totals. The detail is computed on demand."""

from typing import Literal

from wattfall.events.base import Event
from wattfall.model import CounterPartyId, Model
from wattfall.money import Cents

Status = Literal["ok", "warning", "call", "default"]


class Exposure(Model):
    fceobl: Cents = 0
    fceopt: Cents = 0
    die: Cents = 0
    independent_amount: Cents = 0
    unpaid: Cents = 0  # invoices that DIE does not count
    uplift: Cents = 0
    exposure: Cents = 0
    security: Cents = 0
    past_due: Cents = 0
    status: Status = "ok"
    incomplete: bool = False

    @property
    def fce(self) -> Cents:
        return self.fceobl + self.fceopt + self.die


class ExposureAssessed(Event):
    """The counter-parties whose figures changed."""

    exposures: dict[CounterPartyId, Exposure]
