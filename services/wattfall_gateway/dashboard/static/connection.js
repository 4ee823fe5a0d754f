// The stream of the gateway's events, and what it shows of the gateway's health.

import { address, get } from "./api.js";
import { ref } from "./library.js";
import { touch } from "./live.js";

const RETRY = 2000;
// A stream has a heartbeat every two seconds, also while a study runs. Slow answers prove nothing, so only this silence counts.
const SILENT_SECONDS = 10;

/** One of connecting, live, interrupted (the gateway answers, but gives no stream), unreachable and silent. */
export const connection = ref("connecting");

let stream, retry;
let quietSeconds = 0;

/** Follows the events, until the function that it gives is called. */
export function follow() {
  // Ticks are counted, and not the time, so that a page which was itself busy or asleep does not blame the gateway.
  const ticking = setInterval(() => {
    if (document.hidden || (quietSeconds += 1) < SILENT_SECONDS) return;
    connection.value = "silent";
    connect();
  }, 1000);
  document.addEventListener("visibilitychange", showOrHide);
  connect();
  return () => {
    clearInterval(ticking);
    document.removeEventListener("visibilitychange", showOrHide);
    disconnect();
  };
}

// A browser allows six connections to a host, so a hidden tab gives up its own.
function showOrHide() {
  if (connection.value === "live") connection.value = "connecting";
  connect();
}

function disconnect() {
  clearTimeout(retry);
  stream?.close();
  [stream, quietSeconds] = [null, 0];
}

function connect() {
  disconnect();
  if (document.hidden) return;
  stream = new EventSource(address(["events"], { bodies: "false", heartbeat: "true" }));
  const on = (name, act) => stream.addEventListener(name, (event) => {
    [connection.value, quietSeconds] = ["live", 0];
    act?.(event);
  });
  on("open", () => touch());
  on("reset", () => touch());
  on("document", (event) => touch(JSON.parse(event.data).collection));
  on("heartbeat");
  stream.onerror = diagnose;
}

/** A stream does not say why it has failed, so a plain request finds out. If the session is over, main.js hears of it. */
async function diagnose() {
  const failed = stream;
  failed.close();
  if (connection.value === "live") connection.value = "connecting";
  const error = await get(["me"]).then(() => null, (it) => it);
  if (stream !== failed) return;
  // An answer that has no code comes from a proxy, and not from the gateway.
  [connection.value, quietSeconds] = [error && !error.code ? "unreachable" : "interrupted", 0];
  retry = setTimeout(connect, RETRY);
}
