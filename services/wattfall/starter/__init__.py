"""The small market that `wattfall init` writes, and the firm that it writes with `--desk`."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

from wattfall.starter import firm
from wattfall_core.problems import BadInput, Problem


def _require_empty(folder: Path) -> None:
    """Hidden files, such as .git, may be there."""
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


def write(folder: Path) -> list[str]:
    """Copy the market into a new or empty folder, and give its files' names."""
    _require_empty(folder)
    folder.mkdir(parents=True, exist_ok=True)
    originals = list((files(__name__) / "market").iterdir())
    for original in originals:
        with (folder / original.name).open("xb") as copy:
            copy.write(original.read_bytes())
    return sorted(original.name for original in originals)


def write_firm(folder: Path) -> list[str]:
    """Write the firm into a new or empty folder, and give its files' names."""
    _require_empty(folder)
    save(folder, texts := dict(firm.files()))
    return sorted(texts)


def save(folder: Path, texts: Mapping[str, str]) -> None:
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())


def next_steps_of_firm(folder: Path) -> list[tuple[str, list[tuple[object, ...]]]]:
    desk = "desk", folder
    return [
        (f"See where {firm.FIRM} stands, and why:", [desk, ("explain", firm.FIRM)]),
        (
            "Then ask about its next call, and check its bills:",
            [(*desk, "--show", "outlook", "--set", "scenario=storm"), (*desk, "--show", "shadow")],
        ),
    ]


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
