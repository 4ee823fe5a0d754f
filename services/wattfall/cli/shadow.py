"""`wattfall shadow`, which checks ERCOT's bills against the market's own formulas."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wattfall.cli.console import progress_bar
from wattfall.cli.options import Form, Format, Output, day
from wattfall.cli.output import deliver, file_name, format_of
from wattfall_core.money import cents, dollars
from wattfall_core.problems import told
from wattfall_core.wording import counted

if TYPE_CHECKING:
    from wattfall_desk.shadow.running import Shadowed

_MOST_LINES = 30


def _contact(what: str) -> Any:
    return typer.Option(envvar=f"WATTFALL_CONTACT_{what.upper()}", metavar="TEXT", help="For the draft disputes.")


def shadow(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="ERCOT's XML files, with the firm's prices, meter data and CRRs.")
    ],
    holders: Annotated[
        list[str] | None,
        typer.Option(
            "--holder", envvar="WATTFALL_HOLDER", metavar="CODE", help="The firm, if the bills do not say whose it is."
        ),
    ] = None,
    as_of: Annotated[
        date | None,
        typer.Option(envvar="WATTFALL_AS_OF", parser=day, metavar="DATE", help="Leave out bills issued after this."),
    ] = None,
    shown: Annotated[
        str,
        typer.Option(
            "--show",
            envvar="WATTFALL_SHOW",
            metavar="TABLE",
            help="In place of the differences: `lines`, `unchecked` or `disputes`.",
        ),
    ] = "",
    drafts: Annotated[
        Path | None,
        typer.Option(
            "--disputes", envvar="WATTFALL_DISPUTES", metavar="DIR", file_okay=False, help="Save draft disputes here."
        ),
    ] = None,
    contact_name: Annotated[str, _contact("name")] = "",
    contact_email: Annotated[str, _contact("email")] = "",
    contact_phone: Annotated[str, _contact("phone")] = "",
    form: Form = None,
    output: Output = None,
) -> None:
    """Check ERCOT's statements, invoices and credit figures against ours, and list what differs, largest first.

    Exits with 1 if any difference is beyond rounding. It keeps no books.
    """
    chosen = format_of(form, output, list(Format))
    with progress_bar() as show:
        show("Starting", 0, 0)
        import asyncio

        from wattfall_desk.shadow.part import SHADOW
        from wattfall_desk.shadow.running import shadow_folder

        name = shown if shown in SHADOW.tables else f"shadow-{shown}" if shown else "shadow"
        if name not in SHADOW.tables:
            raise typer.BadParameter(f"{shown!r} is none of lines, unchecked, disputes and drafts", param_hint="--show")
        options = {"contact_name": contact_name, "contact_email": contact_email, "contact_phone": contact_phone}

        def progress(file: str, done: int, total: int) -> None:
            show(f"Reading {Path(file).name}", done, total)

        found = asyncio.run(shadow_folder(folder, holders or (), as_of, options, progress))
    tables, is_in_words = found.answer.tables, chosen == Format.table and not output
    words = sys.stdout if is_in_words else sys.stderr
    print(
        found.title, *found.answer.headlines, sep="\n", end="\n\n" if is_in_words and tables[name] else "\n", file=words
    )
    if tables[name] or not is_in_words:
        deliver(name, SHADOW.tables[name], tables[name], chosen, output)
    sys.stdout.flush()
    print(*_afterwards(found, name), *_saved(tables["shadow-drafts"], drafts), sep="\n", file=words)
    for line in told(found.warnings):
        print(line, file=sys.stderr)
    if found.differs:
        raise typer.Exit(1)


def _afterwards(found: "Shadowed", shown: str) -> Iterator[str]:
    """What was not checked, with one line for each cause, and the notes."""
    alike: dict[tuple[str, str, str], list[Mapping[str, str]]] = {}
    for it in found.answer.tables["shadow-unchecked"] if shown != "shadow-unchecked" else ():
        alike.setdefault((it["subject"], it["why"], it["needs"]), []).append(it)
    lines = []
    for (subject, why, needs), rows in alike.items():
        days, amounts = sorted({it["operating_day"] for it in rows} - {""}), [it["amount"] for it in rows]
        span = f" of {' to '.join(dict.fromkeys(days[:1] + days[-1:]))}" * bool(days)
        total = f", {dollars(sum(map(cents, filter(None, amounts))))}" * any(amounts)
        lines.append(f"  {subject}{span}{total}: {why}{f' It needs {needs}.' * bool(needs)}")
    files = [f"  {it.name}: {it.passed_over}" for it in found.files if not it.tables]
    for heading, own in (("Not checked (--show unchecked lists each):", lines), ("Files that were not read:", files)):
        if own:
            yield from ("", heading, *own[:_MOST_LINES])
            yield from [f"  and {len(own) - _MOST_LINES:,} more"] * (len(own) > _MOST_LINES)
    yield from ("", *found.answer.notes)


def _saved(drafts: Sequence[Mapping[str, str]], folder: Path | None) -> Iterator[str]:
    if drafts and folder:
        folder.mkdir(parents=True, exist_ok=True)
        for it in drafts:
            path, content = folder / file_name(it["draft"], "xml"), it["xml"].encode()
            if path.is_file() and path.read_bytes() != content:  # someone may have edited it, or filed it
                aside = next(kept for n in count(1) if not (kept := Path(f"{path}.earlier-{n}")).exists())
                yield f"{path.name} differed from the new draft, and is kept as {path.rename(aside).name}."
            path.write_bytes(content)
        yield f"Saved {counted(len(drafts), 'draft dispute')} in {folder}."
    elif drafts:
        yield "--disputes DIR saves the draft disputes as XML."
