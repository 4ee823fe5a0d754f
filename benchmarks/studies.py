"""The studies on a market of 400 firms, each beside an audit, which reads the same journal once."""

import csv
import subprocess
import tempfile
from pathlib import Path

import large_market
from measuring import WATTFALL, compare, cost_of


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, store = Path(scratch) / "market", ("--store", Path(scratch) / "store")
        *_, today = large_market.write(folder, short_pays=10, short_cents=60_000_000_00)
        # With most of the security returned, nearly every default leaves a loss to share.
        returns = (f"2025-02-04,F{n:03d},cash,-950000" for n in range(large_market.FIRMS))
        (folder / "returns.csv").write_text("\n".join(["date,counter_party,form,amount", *returns]))
        cost_of(WATTFALL, "run", folder, "--until", today, *store)
        ranking = subprocess.check_output([WATTFALL, "stress-test", *store, "--format", "csv"], text=True)
        losses = sum(row["loss"] != "0.00" for row in csv.DictReader(ranking.splitlines()))
        audit = cost_of(WATTFALL, "audit", *store)
        print(f"Defaults that leave a loss: {losses}")
        for arguments in (
            ("stress-test",),
            ("what-if", "--stops-paying", "F001"),
            ("what-if", "--shift-prices", "LZ_WEST=5"),
            ("report", "debts", "--as-of", today),
            ("report", "exposure", "--as-of", today),
        ):
            cost, command = cost_of(WATTFALL, *arguments, *store), " ".join(map(str, arguments))
            compare(f"{command}, over an audit", cost.seconds, audit.seconds, "s")
            print(f"  in {cost.mebibytes:.0f} MiB")


if __name__ == "__main__":
    main()
