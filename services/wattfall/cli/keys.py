"""`wattfall keys`: the gateway's API keys."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Store
from wattfall.cli.serve import KeysFile
from wattfall_core.problems import BadInput, Problem

app = typer.Typer(help="Add, list and revoke the gateway's API keys.", no_args_is_help=True)


def _file(store: Path, keys_file: Path | None) -> Path:
    from wattfall_gateway.access.keys import FILE
    from wattfall_runtime.sqlite.database import FILE as BOOKS

    if keys_file and not keys_file.parent.is_dir():
        raise BadInput([Problem(str(keys_file), "is in no folder that exists")])
    if not keys_file and not (store / BOOKS).is_file():
        raise BadInput([Problem(str(store), "holds no store; name one with --store, or a cluster's --keys-file")])
    return keys_file or store / FILE


@app.command()
def add(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The person or system. The journal records it.")],
    roles: Annotated[
        list[str],
        typer.Option(
            "--role",
            envvar="WATTFALL_ROLE",
            metavar="ROLE",
            help="operator, approver, credit_analyst, upstream_feed or participant. Can be repeated.",
        ),
    ],
    firm: Annotated[
        str, typer.Option("--counter-party", envvar="WATTFALL_FIRM", metavar="FIRM", help="A participant's own.")
    ] = "",
    store: Store = DEFAULT_STORE,
    keys_file: KeysFile = None,
) -> None:
    """Make a key, and print its token. Only a hash is kept, so it cannot be shown again."""
    from wattfall_gateway.access.keys import add_key

    file = _file(store, keys_file)
    is_unknown = firm and not keys_file and not _is_registered(store, firm)
    key, token = add_key(file, name.strip(), [it.replace("-", "_") for it in roles], firm)
    print(f"Key {key.key_id} is {key.name}'s. Keep its token now; it is not shown again.", file=sys.stderr)
    if is_unknown:
        print(f"The books have no counter-party {firm!r} yet. If it is mistyped, revoke this key.", file=sys.stderr)
    print(token)


def _is_registered(store: Path, firm: str) -> bool:
    import asyncio

    from wattfall_runtime.sqlite.database import reading
    from wattfall_runtime.sqlite.status import SqliteStatus

    with reading(store) as connection:
        return any(it["counter_party"] == firm for it in asyncio.run(SqliteStatus(connection).listing("participants")))


@app.command("list")
def list_(store: Store = DEFAULT_STORE, keys_file: KeysFile = None) -> None:
    """Print every key, the revoked ones too."""
    from wattfall_core.declaration import Report
    from wattfall_gateway.access.keys import read_keys
    from wattfall_runtime.reports.formats import write_table

    rows = [it.model_dump() | {"roles": " ".join(it.roles)} for it in read_keys(_file(store, keys_file))]
    write_table(Report("Keys", "key_id name roles counter_party created revoked"), rows, sys.stdout)


@app.command()
def revoke(
    key: Annotated[str, typer.Argument(metavar="KEY", help="A key's id, or a name for all of its keys.")],
    store: Store = DEFAULT_STORE,
    keys_file: KeysFile = None,
) -> None:
    """Stop a key at once, with its sessions and its open streams."""
    from wattfall_gateway.access.keys import revoke_keys

    for it in revoke_keys(_file(store, keys_file), key):
        print(f"Key {it.key_id} of {it.name} is revoked.")
