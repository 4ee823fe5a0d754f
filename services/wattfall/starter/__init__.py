"""The small market that `wattfall init` writes."""

from importlib.resources import files
from pathlib import Path

from wattfall_core.problems import BadInput, Problem


def write(folder: Path) -> list[str]:
    """Copy the market into a new or empty folder, and give its files' names.

    Hidden files, such as .git, may be there.
    """
    if folder.exists() and (not folder.is_dir() or any(folder.glob("[!.]*"))):
        raise BadInput(
            [
                Problem(
                    str(folder),
                    "already exists, and nothing is overwritten; name a new or empty folder",
                    code="bad_argument",
                )
            ]
        )
    folder.mkdir(parents=True, exist_ok=True)
    originals = list((files(__name__) / "market").iterdir())
    for original in originals:
        with (folder / original.name).open("xb") as copy:
            copy.write(original.read_bytes())
    return sorted(original.name for original in originals)


def next_steps(folder: Path) -> list[tuple[str, list[tuple[object, ...]]]]:
    return [
        (
            "BRAMBLE short-pays. See who is cut, and when they will be repaid:",
            [("run", folder, "--until", "2025-02-28"), ("report", "claims"), ("report", "forecast")],
        ),
        (
            "Then play on, until the refunds and the uplift are paid:",
            [("run", folder, "--until", "2025-09-30"), ("report", "payouts"), ("explain", "D-1"), ("audit",)],
        ),
    ]
