"""The books in memory: state that changes only by applying events, and the status documents that show it."""

from collections.abc import Callable, Sequence
from copy import copy, deepcopy
from typing import Any, ClassVar, Self, TypeVar, get_args, get_type_hints

from wattfall_core.events.base import Event

Handler = Callable[[Any, Any], None]
H = TypeVar("H", bound=Handler)
Body = dict[str, Any]
Render = Callable[[], Body | None]  # None removes the document


def applies(method: H) -> H:
    """Mark a method of a State as the handler of the event types in its `event` annotation.

    A handler only keeps the books. It never refuses or decides, since it also runs when the journal is replayed.
    """
    annotation = get_type_hints(method)["event"]
    method.__dict__["events"] = get_args(annotation) or (annotation,)
    return method


class State:
    """One part of a service's books, rebuilt by applying the journal's events in order.

    A subclass marks its handlers with `@applies`, and changes nowhere else. Its other methods answer questions.
    """

    handlers: ClassVar[dict[type[Event], Handler]] = {}

    def __init_subclass__(cls) -> None:
        own: dict[type[Event], Handler] = {}
        for method in vars(cls).values():
            for kind in getattr(method, "events", ()):
                if own.setdefault(kind, method) is not method:
                    raise TypeError(f"{cls.__name__} has two handlers of {kind.__name__}; join them into one method")
        cls.handlers = cls.handlers | own

    def parts(self) -> Sequence["State"]:
        """Further states that belong to this one, and apply each event after it."""
        return ()


class FlatState(State):
    """A State that the forecast can copy quickly: its dicts and sets hold only values that never change."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = copy(self)
        for name, value in vars(self).items():
            setattr(twin, name, value.copy() if isinstance(value, dict | set) else deepcopy(value, memo))
        return twin

    def contents(self) -> list[object]:
        """What it holds now, in order, to compare with another copy. The market that it refers to is left out."""
        own = (value for value in vars(self).values() if not isinstance(value, State))
        return [[*it.items()] if isinstance(it, dict) else it.copy() if isinstance(it, set) else it for it in own]


class Changes:
    """The status documents (the rows of reports, and explanations) that events have made out of date.

    A handler says how to render a document, and does not render it. The runtime does that when it publishes, once
    however often the document changed, so a replay renders next to nothing.
    """

    def __init__(self) -> None:
        self._renders: dict[tuple[str, str], Render] = {}
        self._last: dict[tuple[str, str], Render] = {}
        self._sweeps: dict[str, Callable[[], None]] = {}

    def show(self, collection: str, key: str, render: Render) -> None:
        """Mark one document as changed. `render` gives its body when it is published, or None to remove it."""
        self._renders[collection, key] = render

    def show_last(self, collection: str, key: str, render: Render) -> None:
        """The same for one of many that nobody waits for: it is published after the others, and outranks any `show`."""
        self._last[collection, key] = render

    def later(self, name: str, sweep: Callable[[], None]) -> None:
        """Put off `sweep`, which calls `show` for many documents, until they are taken. It runs once for a `name`."""
        self._sweeps[name] = sweep

    def __bool__(self) -> bool:
        return bool(self._renders or self._last or self._sweeps)

    def take(self) -> dict[tuple[str, str], Render]:
        """The changed documents' renderers, by collection and key. They then count as unchanged."""
        while self._sweeps:  # one that raises is not tried again
            self._sweeps.pop(next(iter(self._sweeps)))()
        taken = self._renders
        taken.update(self._last)
        self.forget()
        return taken

    def forget(self) -> None:
        self._renders, self._last, self._sweeps = {}, {}, {}


class Fold:
    """Dispatches each event to the handlers of several states, in the states' order."""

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
