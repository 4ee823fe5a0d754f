"""python -m fuzzing [TARGET ...] fuzzes with atheris, and exits with 1 if it found a fault."""

import argparse
import os
import random
import re
import sys
import time
from collections import Counter, deque
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from fuzzing.mutations import mutated
from wattfall_core.catalogue import PACKAGES

_LONGEST = 16_384  # bytes. The limits on size have tests of their own
_PACKAGES = ("wattfall_core", "wattfall_tables", "wattfall_runtime", "wattfall_desk", "wattfall_gateway", *PACKAGES)
# The modules whose branches guide the search. To instrument all would take longer, and slow each input.
_PARSERS = re.compile(
    r"wattfall_tables|^(?!wattfall_core).*\.(inputs|folder|files|from_files|remittance|conditions|records|backup|entry"
    r"|endpoints|keys|general_ledger)\b|auction_names|rulebooks|parameters"
)


def fuzz(name, target, seconds, work, scratch):
    """Ends the process, as libFuzzer never returns."""
    import atheris

    from fuzzing.trial import trial

    (corpus := work / name).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds := target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
        trial(target.read, seed, scratch, most_seconds=0)  # what it imports late is instrumented now, off the clock
    counts, faults, readable, end = Counter(), set(), deque(maxlen=200), time.process_time() + seconds

    def one(data):
        outcome = trial(target.read, data, scratch)
        counts[outcome.is_read] += 1
        if outcome.is_read:
            readable.append(data)
        if outcome.fault and outcome.fault not in faults:
            faults.add(outcome.fault)
            (saved := corpus / f"fault-{sha256(data).hexdigest()[:8]}").write_bytes(data)
            print(f"{name}: {outcome.fault}, from {saved}", flush=True)
        if time.process_time() > end:
            print(f"{name}: {counts.total():,} inputs, {counts[True]:,} read, {len(faults)} faults", flush=True)
            os._exit(bool(faults))

    def mutate(data, longest, seed):
        dice = random.Random(seed)
        if dice.random() < 0.7:  # most of libFuzzer's inputs are broken early on, and hide what lies further in
            data = dice.choice(dice.choice((seeds, readable or seeds)))
        return atheris.Mutate(data, longest) if dice.random() < 0.3 else mutated(data, dice, seeds)[:longest]

    flags = f"-max_len={_LONGEST}", "-timeout=120", "-rss_limit_mb=2048", f"-artifact_prefix={corpus}/"
    os.dup2(os.open(work / f"{name}.log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), sys.stderr.fileno())
    atheris.Setup([name, str(corpus), *flags], one, custom_mutator=mutate)
    atheris.Fuzz()


def _modules():
    for top in (Path(find_spec(it).origin).parent for it in _PACKAGES):
        for path in top.rglob("*.py"):
            yield ".".join(path.relative_to(top.parent).with_suffix("").parts).removesuffix(".__init__")


def fuzz_each(names, seconds, work):
    import atheris

    with atheris.instrument_imports(include=_PACKAGES, exclude=[it for it in _modules() if not _PARSERS.search(it)]):
        for name, target in _targets(names).items():
            with TemporaryDirectory() as scratch:
                if not (child := os.fork()):
                    fuzz(name, target, seconds, work, Path(scratch))
                if (code := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) not in (0, 1):
                    print(f"{name}: the process died; see {work / name}.log", flush=True)
            yield bool(code)


def replay(names, work):
    from fuzzing.trial import trial

    for name, target in _targets(names).items():
        with TemporaryDirectory() as scratch:
            for path in sorted((work / name).iterdir()):
                if (outcome := trial(target.read, path.read_bytes(), Path(scratch))).fault:
                    print(f"{path}: {outcome.fault}\n{outcome.detail[-1500:]}")
                yield bool(outcome.fault)


def _targets(names):
    from fuzzing.targets import TARGETS

    if set(names) - TARGETS.keys():
        sys.exit(f"Choose targets from {', '.join(TARGETS)}.")
    return {name: TARGETS[name] for name in names or TARGETS}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="all of them by default")
    parser.add_argument("--seconds", type=float, default=30, help="of processor time, for each target")
    parser.add_argument("--work", type=Path, default=Path(".fuzzing"), help="keeps the inputs for the next run")
    parser.add_argument("--replay", action="store_true", help="only read the kept inputs again, and show each fault")
    given = parser.parse_args()
    runs = replay(given.targets, given.work) if given.replay else fuzz_each(given.targets, given.seconds, given.work)
    sys.exit(any(list(runs)))
