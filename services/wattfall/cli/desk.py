"""The command for one firm's whole picture: desk."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.console import progress_bar
from wattfall.cli.options import DEFAULT_STORE, Form, Format, Output, Store, day, switch
from wattfall.cli.output import format_of
from wattfall.cli.start import Port, Serve, is_wanted, serve_store


def desk(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="ERCOT's files as they were downloaded, and the firm's own tables.")
    ],
    more_holders: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    holders: Annotated[
        list[str] | None,
        typer.Option(
            "--holder",
            envvar="WATTFALL_HOLDER",
            metavar="CODE…",
            help="The firm's account holders, as ERCOT's files name them. By default the store's, or the folder's.",
        ),
    ] = None,
    as_of: Annotated[
        date | None,
        typer.Option(
            envvar="WATTFALL_AS_OF",
            parser=day,
            metavar="DATE",
            help="By default, the last day that has both prices and positions.",
        ),
    ] = None,
    shown: Annotated[
        str,
        typer.Option(
            "--show", envvar="WATTFALL_SHOW", metavar="NAME", help="A part with its tables and notes, or one table."
        ),
    ] = "",
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", envvar="WATTFALL_SET", metavar="OPTION=VALUE", help="An option of a part."),
    ] = None,
    start_over: Annotated[
        bool, switch("--start-over", "Move the desk's books aside, and build new ones from the folder.")
    ] = False,
    store: Store = DEFAULT_STORE,
    form: Form = None,
    output: Output = None,
    serve: Serve = None,
    port: Port = 0,
) -> None:
    """Show one firm's positions, value, credit and risks, from whatever its folder holds.

    Run daily, it keeps history and says what moved. With `--output FILE.xlsx` it saves every table.
    """
    if more_holders and not holders:
        raise typer.BadParameter("give one folder, and put the firm's codes after --holder", param_hint="FOLDER")
    if more_holders and not folder.is_dir() and Path(more_holders[-1]).is_dir():  # it came after the codes
        folder, more_holders = Path(more_holders[-1]), [str(folder), *more_holders[:-1]]
    if malformed := [it for it in settings or () if "=" not in it]:
        raise typer.BadParameter(f"{malformed[0]!r} is not OPTION=VALUE", param_hint="--set")
    options = {name.strip(): text for name, _, text in (it.partition("=") for it in settings or ())}
    chosen = format_of(form, output, list(Format))
    with progress_bar() as show:
        show("Starting", 0, 0)
        from wattfall.cli import desk_screen

        asked = desk_screen.Asked(folder, [*(holders or ()), *(more_holders or ())], store, as_of, options)
        picture = desk_screen.picture_of(asked, shown, chosen, start_over, show)
    desk_screen.deliver_picture(picture, shown, chosen, output)
    if picture.not_recorded and serve:
        raise typer.Exit(1)  # the dashboard would show the store's figures, and not these
    is_first_screen = not (shown or output or picture.not_recorded) and chosen == Format.table
    if (is_first_screen and is_wanted("Open the dashboard?", default=False)) if serve is None else serve:
        serve_store(store, port)
