"""A state's handlers."""

import pytest

from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.state import State, applies


def test_a_second_handler_of_one_event_is_refused_since_it_would_replace_the_first():
    with pytest.raises(TypeError, match="JobDue"):

        class Twice(State):
            @applies
            def _first(self, event: JobDue) -> None: ...

            @applies
            def _second(self, event: JobDue | TurnOpened) -> None: ...
