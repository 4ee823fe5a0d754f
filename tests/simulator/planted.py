"""python -m simulator.planted shows that the simulator can fail: it plants each fault of planted.toml in turn."""

import argparse
import inspect
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path
from pkgutil import resolve_name
from types import CodeType

from simulator.runs import QUICK, outcome_of
from wattfall_runtime.environment import collect_seldom

FAULTS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())


@contextmanager
def planted(function, old, new):
    """A context in which the function runs changed code, however its callers have imported it."""
    target = inspect.unwrap(resolve_name(function))
    sound, text = target.__code__, inspect.getsource(target)
    file = sound.co_filename
    assert text.count(old) == 1, f"{function} has changed: mend its fault in planted.toml"
    module = compile(Path(file).read_text().replace(text, text.replace(old, new)), file, "exec")
    target.__code__ = next(it for it in _codes(module) if it.co_qualname == sound.co_qualname)
    try:
        yield
    finally:
        target.__code__ = sound


def _codes(code):
    for inner in (it for it in code.co_consts if isinstance(it, CodeType)):
        yield inner
        yield from _codes(inner)


def first_failure(name, seeds):
    fault = FAULTS[name]
    with planted(fault["function"], fault["old"], fault["new"]):
        return next((it for it in map(outcome_of, seeds) if "failure" in it), None)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the faults whose names hold one of these")
    parser.add_argument("--seeds", type=int, help="try this many from 0, and not the quick ones")
    options = parser.parse_args()
    collect_seldom()
    names, caught = [name for name in FAULTS if any(it in name for it in options.words or [""])], 0
    for name in names:
        if outcome := first_failure(name, range(options.seeds) if options.seeds else QUICK):
            print(f"caught  {name}\n        seed {outcome['seed']}: {outcome['failure'].splitlines()[0][:160]}")
        else:
            print(f"MISSED  {name}")
        caught += bool(outcome)
    print(f"{caught} of {len(names)} faults caught")
    return caught < len(names)


if __name__ == "__main__":
    sys.exit(main())
