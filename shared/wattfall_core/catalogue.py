"""The installed services, and all that is derived from their declarations. Nothing here is edited to add one.

A service is installed by an entry point in the group `wattfall.services` that names its Declaration.
"""

from collections.abc import Iterable
from importlib.metadata import entry_points
from typing import TypeVar

from wattfall_core.declaration import Alert, Declaration, Report

_T = TypeVar("_T")

# What the runtime publishes and raises for every service.
COMMON_EVENTS = ("AlertRaised", "AlertCleared")
COMMON_REPORTS = {
    "alerts": Report("Matters that need a person", "raised state service kind subject text cleared"),
    "progress": Report("How far each service's reports reach", "service turn# step# market_time stale", added="stale"),
}
COMMON_ALERTS = {
    "turn_failed": Alert(
        "A service could not answer an input or a job, which is held. Or credit or the forecast failed, and its "
        "figures are stale",
        "Mend the cause and `retry`, or `withdraw` it",
    ),
    "service_absent": Alert(
        "Credit or the forecast is down or slow, and the market goes on without it",
        "Start it, and it returns by itself",
    ),
    "report_failed": Alert(
        "A document of a report could not be made, and is left out. The books are not affected",
        "Report it as a bug, with the service's log. Acknowledge",
    ),
}


def unique(kind: str, named: Iterable[tuple[str, _T]]) -> dict[str, _T]:
    """By name. Two services that declared one name would overwrite each other's rows."""
    found: dict[str, _T] = {}
    for name, it in named:
        if found.setdefault(name, it) is not it:
            raise TypeError(f"two installed services declare the {kind} {name!r}; rename or uninstall one")
    return found


_ENTRY_POINTS = entry_points(group="wattfall.services")
_DECLARED: list[Declaration] = sorted((it.load() for it in _ENTRY_POINTS), key=lambda it: (it.rank, it.name))

PACKAGES = sorted({it.module.partition(".")[0] for it in _ENTRY_POINTS})
DECLARATIONS = unique("service", ((it.name, it) for it in _DECLARED))
SERVICES = tuple(DECLARATIONS)
WORKERS = unique("workers", (pair for it in _DECLARED for pair in it.workers.items()))
REPORTS = unique(
    "report", (pair for own in (*(it.reports for it in _DECLARED), COMMON_REPORTS) for pair in own.items())
)
DOWNLOADS = unique("download", (pair for it in _DECLARED for pair in it.downloads.items()))
# In the order of an explanation's parts: why a figure was invoiced, and then how it was paid.
EXPLAINERS = unique("explanations", (pair for it in _DECLARED for pair in it.explains.items()))
COLLECTIONS = (*REPORTS, *(f"explanations.{it}" for it in EXPLAINERS))


def collections_of(service: str) -> list[str]:
    """The status documents that only this service publishes."""
    declared = DECLARATIONS[service]
    return [*declared.reports, *(f"explanations.{it}" for it in declared.explains)]


def published_events(service: str) -> list[str]:
    """The types of the events on its public topic."""
    return sorted((*DECLARATIONS[service].publishes.split(), *COMMON_EVENTS))
