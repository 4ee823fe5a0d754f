"""What a service says of itself, once. Its topics, routes, privacy rules and reference pages are derived from that.

Every command loads every declaration, so one imports only this module, and names its code as `module:attribute`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Literal, NamedTuple

# Who may read a report, besides the operator's staff: each firm its own rows, every firm all of it, or no firm.
# A report that sums over firms is for the operator: where there are two, a total less one's own part is the other's.
Audience = Literal["own", "public", "operator"]
Rows = Sequence[Mapping[str, str]]  # of a report, each by column


class Report(NamedTuple):
    """A listing of one collection of status documents.

    In `spec`, a column that ends in $ is an amount, in # another number, and in @ a date. The documents of a report
    whose audience is "own" each name their `counter_party`.
    """

    about: str
    spec: str
    order: str = ""  # the documents' own order, if blank
    audience: Audience = "operator"
    withheld: str = ""  # a column that is blank for a firm, even in its own rows
    notes: str = ""  # for the reference: what the columns mean, where their names do not say
    is_worked_from: bool = False  # whether a firm's downloads and explanations may draw on it, though it sees no row
    added: str = ""  # the columns that an earlier release lacked, so that its exports are known for this report's too

    @property
    def columns(self) -> list[str]:
        return [column.rstrip("$#@") for column in self.spec.split()]

    def marked(self, marks: str) -> set[str]:
        return {column[:-1] for column in self.spec.split() if column[-1] in marks}

    def column(self, name: str) -> str:
        """Raises ValueError for a name that is not one of its own."""
        if name not in self.columns:
            raise ValueError(f"there is no column {name!r}; choose from {', '.join(self.columns)}")
        return name

    def only(self, columns: Iterable[str]) -> "Report":
        marked = dict(zip(self.columns, self.spec.split(), strict=True))
        return self._replace(spec=" ".join(marked[it] for it in columns))


class Alert(NamedTuple):
    """A kind of matter that needs a person. Its name is its code in the alerts report, and never changes."""

    cause: str
    remedy: str


class Invariant(NamedTuple):
    """What must hold of a service's reports. `faults` takes the rows of each of `reports`, and says what is wrong."""

    about: str
    reports: tuple[str, ...]
    faults: Callable[..., Iterable[str]]


class Download(NamedTuple):
    """A kind of document that `wattfall download` saves and the gateway serves. There is one for each row of `report`.

    `writer` names an async function of the status store and an id from that report's first column. It gives the bytes,
    or None if the store has no such document. A firm's store holds only what the firm may see.
    """

    about: str
    report: str
    suffix: str
    writer: str


class Phase(IntEnum):
    """When a service answers a job of the timetable."""

    FIRST = 1  # to issue invoices, or to close bids
    MIDDLE = 2  # to move money, or to set credit limits
    LAST = 3  # to act on what those did


class Declaration(NamedTuple):
    name: str
    about: str
    service: str  # its Service class
    inputs: str = ""  # its `Inputs`: the tables and formats that it reads
    events: str = ""  # the module of those events that no other service applies
    publishes: str = ""  # the events that also go to its public topic, with spaces between
    jobs: Mapping[str, tuple[Phase, ...]] = {}  # the jobs of the timetable that it answers
    wakes_on: str = ""  # inputs, with spaces between. If given, it is not asked or awaited until one has come
    reports: Mapping[str, Report] = {}
    downloads: Mapping[str, Download] = {}
    alerts: Mapping[str, Alert] = {}
    refusals: Mapping[str, str] = {}  # what each code means with which it refuses a decision, a bid or the like
    # Its collections of explanations, each with the reports whose documents say which firm's figure an id names.
    explains: Mapping[str, tuple[str, ...]] = {}
    explains_on_demand: str = ""  # an async function of the status store and an id, for figures too many to store
    invariants: str = ""  # the `Invariant`s that `wattfall audit` holds its reports to
    workers: Mapping[str, str] = {}  # if it is `Delegating`: the name of its workers on a cluster, and their `Share`
    rank: int = 100  # orders the services: a later one's inputs may refer to an earlier one's
