"""The demo of one firm's desk: the starter's firm, run for two days so that it has something to say of what moved."""

from pathlib import Path

from wattfall.cli.console import Show, command
from wattfall.cli.desk_screen import Asked, picture_of, screen
from wattfall.demo.playing import cleared
from wattfall.starter import firm, next_steps_of_firm, save
from wattfall.starter.firm.public import TODAY
from wattfall_core.times import DAY


def opened(into: Path, show: Show) -> tuple[list[str], Path]:
    """Write the firm and run its desk. Gives the lines to print, and the store."""
    texts = dict(firm.files())
    with cleared(into, "firm", "desk", texts) as (folder, store):
        save(folder, texts)
        picture_of(Asked(folder, (), store, TODAY - DAY), "files", "table", False, show)
        lines = list(screen(picture_of(Asked(folder, (), store), "", "table", False, show)))
    commands = [it for _, some in next_steps_of_firm(folder) for it in some][1:]
    suggested = (f"  {command(*it, '--store', store)}" for it in commands)
    return [
        f"This firm and all its figures are invented. Its files are in {folder}.",
        "",
        *lines,
        "",
        "Try next:",
        *suggested,
    ], store
