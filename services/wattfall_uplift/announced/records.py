"""What ERCOT has announced to a firm: the defaults of others, and the firm's own shares."""

from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.uplift import UpliftEstimated
from wattfall_core.state import State, applies
from wattfall_core.times import Month
from wattfall_uplift.events import DefaultAnnounced, ShareAnnounced, Shared


class Announcements(State):
    """The announcements, and the estimate of uplift that was last made of them."""

    def __init__(self) -> None:
        self.defaults: dict[Month, DefaultAnnounced] = {}
        self._shares: dict[Shared, dict[Month, ShareAnnounced]] = {}
        self.estimate: UpliftEstimated | None = None
        self.is_outdated = False

    def share(self, month: Month, *kinds: Shared) -> ShareAnnounced | None:
        """The share for a month, or else for the latest before it, or else for the first after it.

        Where several of the kinds have that month, the first of them stands.
        """
        known = {name: it for kind in reversed(kinds) for name, it in self._shares.get(kind, {}).items()}
        return known.get(max((it for it in known if it <= month), default=min(known, default="")))

    @applies
    def _announced(self, event: DefaultAnnounced | ShareAnnounced | RulesAdopted) -> None:
        if isinstance(event, DefaultAnnounced):
            self.defaults[event.due_month] = event
        elif isinstance(event, ShareAnnounced):
            self._shares.setdefault(event.share_of, {})[event.month] = event
        self.is_outdated = bool(self.defaults)

    @applies
    def _estimated(self, event: UpliftEstimated) -> None:
        self.estimate, self.is_outdated = event, False
