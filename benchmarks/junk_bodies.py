"""Time and memory of refusing junk HTTP bodies that are within the size limit, beside a good body of that size.

Each goes to a new `wattfall serve`. Memory is the rise of the server's peak, which Linux keeps in /proc.
"""

import argparse
import json
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path
from typing import Any

from serving import serving, small_market

RECORD, BODY = (16 << 20) - 1000, (32 << 20) - 1000
JSON = {"Content-Type": "application/json"}
RECEIPT = '{"receipt_id":"W%d","time":"2025-02-21T12:00:00","participant_id":"A","amount":"%s"},'
BID_HEADER = "accountHolder,source,sink,mw,pricePerMW,tou,hedgeType,type,startDate,endDate,bidID\n"


def filled(size: int, head: str, pieces: str | Iterable[str], tail: str = "") -> bytes:
    """One piece repeated, or as many of the pieces as fit, without the last comma."""
    if isinstance(pieces, str):
        middle = pieces * (size // len(pieces))
    else:
        taken = []
        for piece in pieces:
            if (size := size - len(piece)) < 0:
                break
            taken.append(piece)
        middle = "".join(taken)
    return f"{head}{middle.removesuffix(',')}{tail}".encode()


def receipts(amount: str, tail: str = "]") -> bytes:
    return filled(RECORD, "[", (RECEIPT % (n, amount) for n in count()), tail)


def keys(value: str) -> Iterable[str]:
    return (f'"{n:x}":{value},' for n in count())


ROWS, WHAT_IF, BIDS, UPLOAD = "/inputs/receipts?dry_run=true", "/what-if", "/bids", "/uploads?dry_run=true"
CASES: dict[str, tuple[str, Callable[[], bytes]]] = {
    "rows: good receipts": (ROWS, lambda: receipts("1.00")),
    "rows: empty objects": (ROWS, lambda: filled(RECORD, "[", "{},", "]")),
    "rows: empty lists": (ROWS, lambda: filled(RECORD, "[", "[],", "]")),
    "rows: numbers": (ROWS, lambda: filled(RECORD, "[", "1.5,", "]")),
    "rows: other columns": (ROWS, lambda: filled(RECORD, "[", '{"a":1},', "]")),
    "rows: one huge object": (ROWS, lambda: filled(RECORD, "{", keys("1"), "}")),
    "rows: cut short": (ROWS, lambda: receipts("1.00", tail="")),
    "rows: bad amounts": (ROWS, lambda: receipts("x")),
    "what-if: empty lists": (WHAT_IF, lambda: filled(BODY, "[", "[],", "]")),
    "what-if: empty rows": (WHAT_IF, lambda: filled(BODY, '{"tables":{"receipts":[', "{},", "]}}")),
    "what-if: unknown fields": (WHAT_IF, lambda: filled(BODY // 4, "{", keys("1"), "}")),
    "what-if: bad amounts": (
        WHAT_IF,
        lambda: b'{"tables":{"receipts":%s}}' % receipts("1.5").replace(b'"1.5"', b"1.5"),
    ),
    "bids: no table": (BIDS, lambda: filled(BODY, "", "a,b\n")),
    "bids: bad rows": (BIDS, lambda: filled(BODY, BID_HEADER, "x,,,,,,,,,,\n")),
    "bids: empty elements": (BIDS, lambda: filled(BODY, "<portfolio>", "<a/>", "</portfolio>")),
    "upload: no table": (UPLOAD, lambda: filled(BODY, "", "a,b\n")),
    "upload: bad rows": (UPLOAD, lambda: filled(BODY, "receipt_id,time,participant_id,amount\n", "W,x,y,z\n")),
    "upload: empty elements": (UPLOAD, lambda: filled(BODY, "<Document>", "<a/>", "</Document>")),
    "decision: empty lists": ("/decisions", lambda: filled(BODY, "[", "[],", "]")),
}


def peak_mebibytes(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def cost(store: Path, route: str, body: bytes) -> tuple[float, float, str]:
    sent: dict[str, Any] = {"content": body, "headers": JSON}
    if route == UPLOAD:
        sent = {"files": {"files": ("a.xml" if body.startswith(b"<") else "a.csv", body)}}
    with serving(store) as site:
        client = site.client("operator")
        client.get("/me").raise_for_status()
        before, start = peak_mebibytes(site.process.pid), time.perf_counter()
        answer = client.post(route, **sent)
        seconds, memory = time.perf_counter() - start, peak_mebibytes(site.process.pid) - before
    return seconds, memory, f"{answer.status_code} {json.loads(answer.text).get('detail', '')[:70]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a pattern for the cases' names")
    only, baseline = parser.parse_args().only, None
    if sys.platform != "linux":
        sys.exit("This benchmark needs Linux.")
    with tempfile.TemporaryDirectory() as scratch:
        store = small_market(Path(scratch)).play("2025-02-21", audited=False).store
        for name, (route, body) in CASES.items():
            if re.search(only, name):
                seconds, memory, outcome = cost(store, route, body())
                baseline = baseline or (seconds, max(1, memory))
                ratios = f"{seconds / baseline[0]:5.2f} × {memory:5.0f} MiB {memory / baseline[1]:5.2f} ×"
                print(f"{name:<24} {seconds:5.2f} s {ratios}  {outcome}", flush=True)


if __name__ == "__main__":
    main()
