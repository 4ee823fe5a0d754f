from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
) -> None:
    """Write a small working market to edit."""
    from wattfall import starter
    from wattfall.cli.commands import command

    names = starter.write(folder)
    store = "--store", folder / "store"
    print(f"Wrote {len(names)} files to {folder}. Start with market.toml.")
    for title, commands in starter.next_steps(folder):
        print(f"\n{title}")
        for words in commands:
            print(f"  {command(*words, *store)}")
