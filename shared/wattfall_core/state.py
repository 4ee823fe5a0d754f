"""State that is nothing but the fold of events."""

from collections.abc import Callable, Sequence
from copy import copy, deepcopy
from typing import Any, ClassVar, Self, TypeVar, get_args, get_type_hints

from wattfall_core.events.base import Event

Handler = Callable[[Any, Any], None]
H = TypeVar("H", bound=Handler)
Body = dict[str, Any]
Render = Callable[[], Body | None]  # None removes the document


def applies(method: H) -> H:
    """Mark a method as the bookkeeping for the events in its `event` annotation. It never refuses one."""
    annotation = get_type_hints(method)["event"]
    method.__dict__["events"] = get_args(annotation) or (annotation,)
    return method


class State:
    handlers: ClassVar[dict[type[Event], Handler]] = {}

    def __init_subclass__(cls) -> None:
        own = {kind: method for method in vars(cls).values() for kind in getattr(method, "events", ())}
        cls.handlers = cls.handlers | own

    def parts(self) -> Sequence["State"]:
        """Further states that belong to this one, and apply each event after it."""
        return ()


class FlatState(State):
    """Its dicts and sets hold only values that never change, so a forecast copies it quickly."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = copy(self)
        for name, value in vars(self).items():
            setattr(twin, name, value.copy() if isinstance(value, dict | set) else deepcopy(value, memo))
        return twin


class Changes:
    """The status documents that events have outdated. Each is rendered late, and once however often it changed."""

    def __init__(self) -> None:
        self._renders: dict[tuple[str, str], Render] = {}
        self._sweeps: dict[str, Callable[[], None]] = {}

    def show(self, collection: str, key: str, render: Render) -> None:
        self._renders[collection, key] = render

    def later(self, name: str, sweep: Callable[[], None]) -> None:
        """Put off naming many documents until they are wanted."""
        self._sweeps[name] = sweep

    def __bool__(self) -> bool:
        return bool(self._renders or self._sweeps)

    def take(self) -> dict[tuple[str, str], Render]:
        while self._sweeps:  # one that raises is not tried again
            self._sweeps.pop(next(iter(self._sweeps)))()
        taken = self._renders
        self.forget()
        return taken

    def forget(self) -> None:
        self._renders, self._sweeps = {}, {}


class Fold:
    """Applies each event to several states, in their order."""

    def __init__(self, *states: State) -> None:
        self.__setstate__([part for whole in states for part in (whole, *whole.parts())])

    def __getstate__(self) -> list[State]:
        return self._states

    def __setstate__(self, states: list[State]) -> None:
        self._states = states
        self._handlers: dict[type[Event], list[tuple[State, Handler]]] = {}
        for state in states:
            for kind, handler in state.handlers.items():
                self._handlers.setdefault(kind, []).append((state, handler))

    @property
    def events(self) -> frozenset[type[Event]]:
        return frozenset(self._handlers)

    def apply(self, event: Event) -> None:
        for state, handler in self._handlers.get(type(event), ()):
            handler(state, event)
