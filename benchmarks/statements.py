"""A day of statements from a million interval rows of 1,500 participants, beside polars only reading the rows' CSV.

The target's figure is one `wattfall run` from the files to a new store. Three of its stages are also timed apart:
reading the files, going from the journal's lines to both markets' statements, and making their reports. Times are the
processor's, over all threads.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path

from measuring import MAXRSS_PER_MIB, apart, compare, cost_of

DAY, LAST_DAY = date(2026, 3, 4), date(2026, 3, 9)  # of the initial RTM statement
NODES, ZONES = 1_000, 8


def write_market(folder: Path, participants: int) -> int:
    """Each participant has six series by the quarter-hour and four by the hour. Gives the number of rows."""
    import numpy as np
    import polars as pl

    chance, ids = np.random.default_rng(1), [f"Q{n:04d}" for n in range(participants)]
    nodes, zones = [f"NODE_{n}" for n in range(NODES)], [f"LZ_{n}" for n in range(ZONES)]
    (folder / "market.toml").write_text('name = "large"\nrulebook = "ercot-2026"\nparameters.admin_fee_rate = "0.63"')
    firms = [f"FIRM{n % 400}" for n in range(participants)]
    people = {"participant_id": ids, "name": ids, "role": "qse", "counter_party": firms}
    pl.DataFrame(people).write_csv(folder / "participants.csv")

    def series(name: str, points: list[str], shift: int, minutes: int = 15, sinks: list[str] | None = None):
        starts = [f"{DAY}T{it // 60:02d}:{it % 60:02d}" for it in range(0, 1440, minutes)]
        places = {
            "participant_id": ids,
            "determinant": name,
            "settlement_point": [points[(n + shift) % len(points)] for n in range(participants)],
            "sink": pl.Series([sinks and sinks[n % len(sinks)] for n in range(participants)], dtype=pl.String),
        }
        rows = pl.DataFrame({"interval_start": starts}).join(pl.DataFrame(places), how="cross")
        return rows.with_columns(value=chance.uniform(0, 60 if name in ("DAEP", "RTAML") else 40, rows.height))

    rows = pl.concat(
        [
            *(series("RTAML", zones, it) for it in range(2)),
            *(series("MEB", nodes, it) for it in range(2)),
            series("RTQQEP", zones, 0),
            series("RTQQES", zones, 1),
            series("DAEP", zones, 0, 60),
            series("DAES", nodes, 0, 60),
            *(series("RTOBL", nodes, it, 60, zones) for it in range(2)),
        ]
    )
    rows.write_csv(folder / "determinants.csv", float_precision=4)
    kinds = {"SettlementPointName": [*nodes, *zones, *zones], "SettlementPointType": ["RN"] * NODES}
    kinds["SettlementPointType"] += ["LZ"] * ZONES + ["LZEW"] * ZONES
    hours = pl.DataFrame({"DeliveryDate": f"{DAY:%m/%d/%Y}", "DeliveryHour": range(1, 25)})
    real_time = hours.join(pl.DataFrame({"DeliveryInterval": range(1, 5)}), how="cross")
    dam = hours.rename({"DeliveryHour": "HourEnding"})
    for name, prices in (
        ("real-time", real_time.join(pl.DataFrame(kinds), how="cross")),
        ("dam", dam.join(pl.DataFrame({"SettlementPoint": [*nodes, *zones]}), how="cross")),
    ):
        priced = prices.with_columns(SettlementPointPrice=chance.uniform(10, 60, prices.height))
        priced.write_csv(folder / f"{name}-prices.csv", float_precision=2)
    return rows.height


def timed(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def measure(folder: Path, repeats: int) -> dict[str, float]:
    """Seconds for each stage, and the peak of memory in MiB."""
    import polars as pl

    from wattfall_core.events.base import decode, encode
    from wattfall_core.events.statements import StatementsIssued
    from wattfall_core.events.turns import JobDue, TurnOpened
    from wattfall_core.times import at
    from wattfall_intake.folder.reading import read_market
    from wattfall_runtime.environment import collect_seldom
    from wattfall_statements import assessment
    from wattfall_statements.service import Statements

    collect_seldom()
    inputs = []
    figures = {"reading": timed(lambda: inputs.extend(read_market(folder)))}
    lines = [encode(it) for it in inputs if type(it).__module__.endswith(("statements.events", "prices"))]

    def settle(service: Statements) -> None:
        for line in lines:
            service.apply(decode(line))
        service.apply(due := JobDue(day=LAST_DAY, job="day_start"))
        events = [*service.answer([due]), *service.answer([])]
        assert sum(isinstance(it, StatementsIssued) for it in events) == 2, events
        list(map(encode, events))

    baselines, times = [], []
    for _ in range(repeats):
        service = Statements()
        for event in (TurnOpened(time=at(LAST_DAY)), *(it for it in inputs if not hasattr(it, "day"))):
            service.apply(event)
        for cached in vars(assessment).values():
            getattr(cached, "cache_clear", int)()
        baselines.append(timed(lambda: pl.read_csv(folder / "determinants.csv")))
        times.append(timed(lambda: settle(service)))  # noqa: B023
    figures |= {"polars": min(baselines), "statements": min(times), "journal": sum(map(len, lines)) / 2**20}
    figures["reports"] = timed(lambda: [render() for render in service.changes.take().values()])
    return figures | {"memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MAXRSS_PER_MIB}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--participants", type=int, default=1500)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "market")).mkdir()
        rows = apart(write_market, folder, arguments.participants)
        found = apart(measure, folder, arguments.repeats)
        command = sys.executable, "-m", "wattfall", "run", folder, "--until", LAST_DAY, "--store"
        run = cost_of(*command, Path(scratch, "store"))
        for name in ("determinants", "dam-prices", "real-time-prices"):
            (folder / f"{name}.csv").unlink()
        bare = cost_of(*command, Path(scratch, "bare"))
    polars = found["polars"]
    compare(f"From files of {rows:,} rows to books, over polars reading them", run.processor, polars, "s", 5)
    compare("The same run with no interval data, likewise", bare.processor, polars, "s")
    compare("From the journal's lines to statements, likewise", found["statements"], polars, "s")
    compare("Reading and checking the files, likewise", found["reading"], polars, "s")
    compare("Making the reports, likewise", found["reports"], polars, "s")
    compare("The peak of memory, over 2 GiB", max(found["memory"], run.mebibytes), 2048, "MiB", 1)
    print(f"  The day's inputs take {found['journal']:.1f} MiB in the journal and in memory")


if __name__ == "__main__":
    main()
