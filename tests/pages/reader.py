"""Follows a page as its reader would: in one shell, in an empty folder, with `wattfall` on the PATH."""

import doctest
import os
import re
import signal
import subprocess
import sys
from contextlib import chdir, contextmanager, suppress
from itertools import zip_longest
from pathlib import Path

from forking import stand_in
from pages.blocks import ROOT
from processes import free_port
from support import PUBLIC_DATA

_DONE = "--- the block is done ---"
_USUAL_PORTS = r"(?<=[: ])(8000|19092|16379)\b"
# A server is left running, as if in a second terminal. An HTTP error fails the page. make never installs anything.
# Each command's first call is no fork, since a fork has every import made and so would hide a missing one.
_HABITS = """
set -euo pipefail
trap 'kill $(jobs -p) 2> /dev/null || true; wait' EXIT
wattfall() {
  local program=(env wattfall)
  if mkdir "$STARTED/$1" 2> /dev/null; then program=(python -m wattfall); fi
  if [[ ! " $* " =~ \\ (--)?serve\\  ]]; then "${program[@]}" "$@"; return; fi
  : > serving.log
  "${program[@]}" "$@" --port 8000 >> serving.log 2>&1 &
  until grep -q token= serving.log; do kill -0 $! || { cat serving.log; return 1; }; sleep 0.1; done
}
curl() { command curl --silent --show-error --fail-with-body --noproxy '*' "$@"; }
make() { command make --old-file .venv/.dev "$@"; }
"""


class Reader:
    def __init__(self, home, shell):
        self.home, self._shell, self._ports, self._names = home, shell, {}, {}

    def on_free_ports(self, text):
        return re.sub(_USUAL_PORTS, lambda it: self._ports.setdefault(it[0], str(free_port())), text)

    def run(self, commands):
        """Gives what they print, on either stream."""
        print(f"{{\n{self.on_free_ports(commands)}\n}} < /dev/null\necho '{_DONE}'", file=self._shell.stdin, flush=True)
        printed = ""
        for line in self._shell.stdout:
            printed += line
            if printed.endswith(f"{_DONE}\n"):
                return printed.removesuffix(f"{_DONE}\n")
        raise AssertionError(f"This failed:\n{commands}\n{printed}")

    def follow(self, blocks, skips=lambda _: False):
        for block, after in zip_longest(blocks, blocks[1:]):
            if block.file:
                (self.home / block.file).write_text(block.text)
            elif block.language and not skips(block):
                printed = getattr(self, f"_{block.language}")(block.text)
                if after and not (after.prose.strip() or after.label or after.language):
                    assert printed == after.text, f"{block.text}prints this, which the page does not show:\n{printed}"

    def _sh(self, text):
        return self.run(text)

    def _python(self, text):
        return self.run(f"python - <<'END_OF_PYTHON'\n{text}END_OF_PYTHON")

    def _console(self, text):
        """The lines that are shown must be printed, in that order. Others may be left out."""
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
            rest = " ".join((printed := self.run(command)).split())
            for line in filter(None, (" ".join(it.split()) for it in re.split("[\n…]", shown))):
                _, found, rest = rest.partition(line)
                assert found, f"{command}\ndoes not print:\n{line}\nbut:\n{printed}"

    def _pycon(self, text):
        faults, examples = [], doctest.DocTestParser().get_doctest(text, self._names, "the page", None, 0)
        with chdir(self.home):
            doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(examples, None, faults.append, False)
        self._names = examples.globs
        assert not faults, "".join(faults)


@contextmanager
def reading_in(home):
    """The clone's .venv, docs and tests are there too. $CLONE is the clone, and $PUBLIC has ERCOT's files."""
    for name, target in {".venv": sys.prefix, "docs": ROOT / "docs", "tests": ROOT / "tests"}.items():
        (home / name).symlink_to(target)
    path = os.pathsep.join(map(str, (stand_in().parent, Path(sys.executable).parent, os.environ["PATH"])))
    environment = os.environ | {"PATH": path, "PYTHONUTF8": "1", "COLUMNS": "120"}
    (started := home.parent / "started-cold").mkdir(exist_ok=True)
    environment |= {"CLONE": str(ROOT), "PUBLIC": str(PUBLIC_DATA), "STARTED": str(started)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    with subprocess.Popen(["bash"], cwd=home, env=environment, start_new_session=True, **pipes) as shell:
        try:
            reader = Reader(home, shell)
            reader.run(_HABITS)
            yield reader
        except KeyboardInterrupt:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
            raise
