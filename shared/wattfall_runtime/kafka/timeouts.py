"""Going on without a follower that does not answer, and its return."""

import logging
import time

from wattfall_core.events.turns import ServiceReturned
from wattfall_core.service import Service
from wattfall_runtime.chain import OPENER, Chain
from wattfall_runtime.kafka.feeding import send_to_feed
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.requests import Request

log = logging.getLogger(__name__)
# Whom each waits for, and for how many times the patience: credit may itself be waiting for the forecast.
_WAITS_FOR = {"credit": ("forecast", 1), OPENER: ("credit", 3)}
_LONGEST_GAP_SECONDS = 1.0  # between two looks; any more was this instance's own stall
_FORGIVEN_AFTER_SECONDS = 3600


class FollowerTimeouts:
    """Decides when to go on without credit or the forecast, and brings this service back after its own absence.

    Whoever waits for a follower writes in its place: credit for the forecast, and intake for credit in the few turns
    that need credit's answer. The first entry in a place stands, so a late answer is void. The service returns through
    an input that it sends itself, once it has caught up.
    """

    def __init__(self, service: Service, chain: Chain, settings: Settings) -> None:
        self._service, self._chain, self._settings = service, chain, settings
        self._awaited: object = None
        self._waited = self._looked_at = self._excused_at = 0.0
        self._recent_excusals = 0
        self._returned_from = 0

    def is_overdue(self, last_offset: int) -> bool:
        """Whether to go on without the author of the next place. Ask often, while this instance is active.

        Intake does not read the followers' entries, so any new record tells it that credit is working its way up.
        """
        place, name, now = self._chain.next_place, self._service.name, time.monotonic()
        awaited, factor = _WAITS_FOR.get(name, ("", 0))
        sign_of_life = place, name == OPENER and last_offset
        is_same = sign_of_life == self._awaited
        self._waited = self._waited + min(now - self._looked_at, _LONGEST_GAP_SECONDS) if is_same else 0
        self._awaited, self._looked_at = sign_of_life, now
        if place.author != awaited:
            return False
        if awaited in self._service.outages.excused:
            return True
        if now - self._excused_at > _FORGIVEN_AFTER_SECONDS:
            self._recent_excusals = 0
        # One that is merely slow gets twice as long each time, or it would never finish an answer.
        if self._waited < self._settings.patience_seconds * factor * 2**self._recent_excusals:
            return False
        log.warning("going on without a service", extra={"without": awaited, "turn": place.turn})
        self._recent_excusals, self._excused_at = self._recent_excusals + 1, now
        return True

    async def return_if_excused(self) -> None:
        """If the market has gone on without this service, send the input that brings it back. Twice is harmless."""
        service = self._service
        if (turn := service.outages.excused.get(service.name)) and turn != self._returned_from:
            returned = ServiceReturned.of(service.name, turn)
            await send_to_feed(self._settings, Request([returned], until=service.market.now))
            self._returned_from = turn
