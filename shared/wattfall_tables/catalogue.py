"""The tables and file formats of all the installed services. Each is loaded when it is first asked for."""

from collections.abc import Iterator
from functools import cache
from pkgutil import resolve_name

from wattfall_core.catalogue import DECLARATIONS, unique
from wattfall_tables.table import Format, Inputs, Table


@cache
def declared() -> tuple[Inputs, ...]:
    """The `Inputs` of each installed service that has any."""
    return tuple(resolve_name(it.inputs) for it in DECLARATIONS.values() if it.inputs)


@cache
def all_tables() -> tuple[Table, ...]:
    """Every table, in the order in which rows that arrive together are taken: what others refer to comes first."""
    return tuple(unique("table", ((it.name, it) for inputs in declared() for it in inputs.tables)).values())


@cache
def folder_tables() -> tuple[Table, ...]:
    """The tables that a market folder may hold."""
    return tuple(it for it in all_tables() if it.in_folder)


@cache
def loose_tables() -> tuple[Table, ...]:
    """The tables that an upload or a study's files may hold."""
    return tuple(it for it in all_tables() if it.in_folder or it.in_messages)


@cache
def message_tables() -> dict[str, Table]:
    """The tables that have an input topic and a route, by name."""
    return {it.name: it for it in all_tables() if it.in_messages}


def formats() -> Iterator[Format]:
    return (it for inputs in declared() for it in inputs.formats)


@cache
def suffixes(parsed_whole: bool = False) -> frozenset[str]:
    """The file suffixes of the declared formats, or only of those that are parsed whole."""
    return frozenset(suffix for it in formats() if it.is_parsed_whole or not parsed_whole for suffix in it.suffixes)
