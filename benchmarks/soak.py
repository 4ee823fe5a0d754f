"""Random faults on three brokers, one after another. After each, the books must be those of an undisturbed run.

Valuation runs on workers, and their number changes as it goes. The undisturbed run is on a store, with none.
"""

import argparse
import random
import tempfile
import time
from collections import Counter
from pathlib import Path

import faults
from clusters import market_on, running_servers
from instances import SERVICES, VALUERS
from wattfall_core.times import DAY

DAYS_PER_FAULT = 7
WITH_STANDBY = ("intake", "payments", "credit")


def strike(trial: faults.Trial, kind: str, rng: random.Random) -> None:
    running = [it for it in VALUERS if trial.cluster.processes.find(it)]
    if kind == "worker killed in mid-turn":
        faults.share_among(trial.cluster, *(running if len(running) > 1 else VALUERS))
        faults.kill_worker_in_mid_turn(trial, rng.choice(running), DAYS_PER_FAULT)
        trial.finish()
        return
    trial.begin(DAYS_PER_FAULT, entries=rng.randrange(5, 50))
    if kind == "journal's leader lost":
        faults.lose_journal_leader(trial)
        return
    if kind == "service killed":
        faults.kill(trial, rng.choice(SERVICES))
    elif kind == "workers added or removed":
        wanted = rng.sample(VALUERS, rng.choice([it for it in (1, 2, 4) if it != len(running)]))
        trial.cluster.processes.stop(*(it for it in running if it not in wanted))
        faults.share_among(trial.cluster, *wanted)
    elif kind == "instance frozen":
        faults.freeze(trial, rng.choice(WITH_STANDBY))
    elif kind == "broker restarted":
        faults.restart_broker(trial, rng.choice(trial.cluster.servers.kafka.nodes))
    else:
        faults.wipe_redis(trial)
    trial.finish()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=24)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng, survived, start = random.Random(options.seed), Counter[str](), time.monotonic()
    kinds = [
        "journal's leader lost",
        "service killed",
        "service killed",
        "instance frozen",
        "broker restarted",
        "Redis wiped",
        "worker killed in mid-turn",
        "workers added or removed",
    ]
    home = Path(tempfile.mkdtemp(prefix="wattfall-soak-"))
    print(f"Logs are in {home}")
    with running_servers(home / "servers", brokers=3) as servers, market_on(servers, home / "services") as cluster:
        cluster.settings["WATTFALL_VALUATION_WORKERS"] = "true"
        cluster.start(*SERVICES, *VALUERS[:2], *(f"{name}-2" for name in WITH_STANDBY))
        trial = faults.Trial(
            cluster, faults.busy_market(home, faults.FIRST_DAY + options.faults * DAYS_PER_FAULT * DAY)
        )
        for number in range(options.faults):
            if number % len(kinds) == 0:
                rng.shuffle(kinds)
            strike(trial, kind := kinds[number % len(kinds)], rng)
            survived[kind] += 1
            print(f"{time.monotonic() - start:5.0f} s  {kind}", flush=True)
        result = trial.compare()
    print(f"Survived {survived.total()} of {options.faults} faults: {dict(survived)}")
    print(f"{result.entries:,} entries stand and {result.void:,} are void")


if __name__ == "__main__":
    main()
