"""The gateway of a cluster with 1,500 participants: a status read beside a bare route, and many live clients.

The clients speak HTTP on plain sockets, so that little of the time is their own.
"""

import argparse
import asyncio
import re
import socket
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import quantiles

import large_market
from clusters import eventually, market_on, running_servers
from processes import free_port, is_free
from serving import on_cluster
from wattfall_core.times import DAY
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.status import redis_status, updates_in

SHORT_CENTS = 60_000_000_00
WARM_UP = 200
MARK = b"event: document\n"


def request(path: str, header: str, version: str = "1.1") -> bytes:
    return f"GET /api/v1{path} HTTP/{version}\r\nHost: localhost\r\n{header}\r\n\r\n".encode()


def timed_read(connection: socket.socket, firm: str, header: str) -> float:
    asked, answer, start = request(f"/documents/exposure/{firm}", header), b"", time.perf_counter()
    connection.sendall(asked)
    while not answer.endswith(b"}"):
        if not (piece := connection.recv(1 << 16)):
            raise ConnectionError(answer)
        answer += piece
    seconds = time.perf_counter() - start
    assert answer.startswith(b"HTTP/1.1 200") and firm.encode() in answer, answer
    return seconds


def compare_reads(cluster, site, samples: int) -> None:
    """A bare read goes before each of the gateway's, so that both servers always start from rest."""
    bare, port, own = free_port(), cluster.ports["gateway"], large_market.DEBTOR
    program = Path(__file__).with_name("bare_route.py")
    cluster.processes.start("bare", [sys.executable, str(program), cluster.reach.redis, cluster.market, str(bare)])
    cluster.processes.wait_until("bare", lambda: not is_free(bare))
    cookie = site.client().post("/session", json={"token": site.token("credit_analyst")}).headers["set-cookie"]
    kinds = {
        "bare route": (bare, "Accept: */*"),
        "analyst's key": (port, f"Authorization: Bearer {site.token('credit_analyst')}"),
        "participant's key": (port, f"Authorization: Bearer {site.token('participant', own)}"),
        "session cookie": (port, f"Cookie: {cookie.partition(';')[0]}"),
    }
    seconds: dict[str, list[float]] = {name: [] for name in kinds}
    with ExitStack() as stack:
        sockets = {
            name: stack.enter_context(socket.create_connection(("127.0.0.1", it[0]))) for name, it in kinds.items()
        }
        for number in range(WARM_UP + samples):
            for name in (it for gated in list(kinds)[1:] for it in ("bare route", gated)):
                header = kinds[name][1]
                firm = own if name.startswith("participant") else f"F{number % large_market.FIRMS:03d}"
                seconds[name].append(timed_read(sockets[name], firm, header))
    ranks = {name: quantiles(it[WARM_UP:], n=100) for name, it in seconds.items()}
    print(f"A status read, {samples:,} samples each")
    for name, it in ranks.items():
        ratio = it[49] / ranks["bare route"][49]
        print(f"  {name:<18} p50 {it[49] * 1000:5.2f} ms   p99 {it[98] * 1000:6.2f} ms   {ratio:4.2f} × the bare p50")


class Listener(asyncio.Protocol):
    """Counts a stream's events. It asks in HTTP/1.0, so that no chunk's header splits one."""

    def __init__(self) -> None:
        self.events = self.bytes = 0
        self.heard_at, self.tail = 0.0, b""

    def data_received(self, data: bytes) -> None:
        if new := (self.tail[1 - len(MARK) :] + data).count(MARK):
            self.events, self.heard_at = self.events + new, time.perf_counter()
        self.bytes, self.tail = self.bytes + len(data), (self.tail + data[-200:])[-200:]


async def fan_out(reach: Settings, port: int, site, clients: int, until: str) -> bool:
    """What the mirror announces is what each client must hear. One more client never reads at all."""
    loop, operator = asyncio.get_running_loop(), site.client("operator")
    asked = request("/events", f"Authorization: Bearer {site.token('credit_analyst')}", "1.0")
    connected = [await loop.create_connection(Listener, "127.0.0.1", port) for _ in range(clients + 1)]
    for transport, _ in connected:
        transport.write(asked)
    while not all(b"retry:" in it.tail for _, it in connected):
        await asyncio.sleep(0.1)
    connected[0][0].pause_reading()
    listeners, announced, last_at = [it for _, it in connected[1:]], 0, 0.0
    async with redis_status(reach) as status, status.redis.pubsub() as channel:
        await channel.subscribe(status.channel)
        step = asyncio.create_task(asyncio.to_thread(operator.post, "/clock", json={"until": until}))
        while (message := await channel.get_message(timeout=3)) or not step.done():
            if message and message["type"] == "message":
                announced, last_at = announced + len(updates_in(message["data"])), time.perf_counter()
        step.result().raise_for_status()
    heard = -1
    while heard != (heard := sum(it.bytes for it in listeners)) and any(it.events < announced for it in listeners):
        await asyncio.sleep(3)
    whole, delay = sum(it.events == announced for it in listeners), max(it.heard_at for it in listeners) - last_at
    (resets,) = re.findall(r"\nwattfall_live_resets_total (\S+)", operator.get(f"{site.url}/metrics").text)
    print(f"A short-pay and its cut-off: {announced:,} updates, {listeners[0].bytes / 1e6:.1f} MB for each client")
    print(f"  {whole} of {clients} clients got every update, beside one that never reads; {float(resets):.0f} resets")
    print(f"  the last of them had it all {delay:.2f} s after the last update was stored")
    for transport, _ in connected:
        transport.abort()
    return whole == clients and announced > 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=3000)
    parser.add_argument("--clients", type=int, default=500)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as scratch,
        running_servers(Path(scratch, "servers")) as servers,
        market_on(servers, Path(scratch, "services")) as cluster,
    ):
        cluster.settings["WATTFALL_RATE_LIMIT"] = "1000000/minute"
        cluster.start_all()
        folder = Path(scratch, "market")
        (due,) = large_market.write(folder, 1, SHORT_CENTS)
        (folder / "receipts.csv").unlink()  # the firm does not make good
        with (folder / "market.toml").open("a") as settings:
            settings.write(f"stops_paying = {{ {large_market.DEBTOR} = {due} }}\n")
        cluster.wattfall("run", folder, "--until", due - DAY)
        site = on_cluster(cluster)
        eventually(lambda: site.client("operator").get("/market").json().get("stale") == "")
        compare_reads(cluster, site, options.samples)
        is_whole = asyncio.run(fan_out(cluster.reach, cluster.ports["gateway"], site, options.clients, str(due + DAY)))
        site.close()
    sys.exit(0 if is_whole else 1)


if __name__ == "__main__":
    main()
