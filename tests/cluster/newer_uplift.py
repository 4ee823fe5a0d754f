"""The `wattfall` command of a later release, in which uplift records an event that this one has never heard of."""

from wattfall.cli import main
from wattfall_core.events.base import Event
from wattfall_uplift.service import Uplift


class ActivityReviewed(Event):
    day: str


def decide(self, news, as_before=Uplift.decide):
    yield ActivityReviewed(day=str(self.market.today))
    yield from as_before(self, news)


if __name__ == "__main__":
    Uplift.decide = decide
    main()
