"""Wattfall works as users install it: from a wheel or from git, on its own version ranges, far from the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.install

REPOSITORY = Path(__file__).resolve().parents[1]
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if name not in ("PYTHONPATH", "PIP_CONSTRAINT", "PYTHONDONTWRITEBYTECODE") and not name.startswith("WATTFALL_")
}


def run(*words: object, cwd: Path) -> str:
    """Run a command with its standard input closed."""
    command = ["sh", "-c", 'exec "$@" <&-', "sh", *map(str, words)]
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder: Path) -> object:
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, REPOSITORY, cwd=folder)
    [built] = folder.glob("*.whl")
    return built


def git_url(_: Path) -> object:
    """This installs what is committed, not the working tree."""
    if not (REPOSITORY / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{REPOSITORY.as_uri()}"


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    """Both installations share their dependencies, which take most of the time."""
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    return folder / "bin"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_a_fresh_installation_plays_the_demo_and_the_starter(tmp_path, scripts, source):
    pip = scripts / "python", "-m", "pip"
    run(*pip, "uninstall", "--yes", "wattfall", cwd=tmp_path)
    run(*pip, "install", "--no-compile", source(tmp_path), cwd=tmp_path)
    if source is wheel:  # the longest part, and git's files become the same wheel
        assert "The books balance" in run(scripts / "wattfall", "demo", cwd=tmp_path)
    run(scripts / "wattfall", "init", "market", cwd=tmp_path)
    assert "Overdue invoices: 1" in run(scripts / "wattfall", "run", "market", "--until", "2025-02-28", cwd=tmp_path)
    assert list(scripts.parent.glob("lib/*/site-packages/wattfall_gateway/dashboard/static/views/firm/firm.js"))
