// The gateway's API.

const PAGE = 10_000;
const MOST_ROWS = 100_000;

// All tabs share one cookie. So every address names the caller whom this page shows, and the gateway refuses it to any other.
let caller = "";
export const actAs = (fingerprint) => (caller = fingerprint);

/** `faults` are the problem's `errors`: {file, row, column, cause, code}. `reason` says why a session is over. */
export class Refusal extends Error {
  constructor(status, problem) {
    super(problem.detail || problem.title || `The gateway answered ${status}.`);
    this.status = status;
    this.code = problem.code;
    this.reason = problem.reason;
    this.faults = problem.errors ?? [];
  }
}

/** A list repeats its parameter, and a blank leaves it out. */
export function query(parameters) {
  const pairs = Object.entries(parameters).flatMap(([name, value]) => [value].flat().map((it) => [name, it]));
  const text = String(new URLSearchParams(pairs.filter(([, value]) => value)));
  return text && `?${text}`;
}

/** `path` is a list of segments, so that an id with a slash or a question mark in it stays one. */
export const address = (path, parameters = {}) => `api/v1/${path.map(encodeURIComponent).join("/")}${query({ ...parameters, caller })}`;

function unreachable() {
  throw new Refusal(0, { detail: "The gateway cannot be reached." });
}

/** Tells the rest of the page of a write, by the event "written", and of a session that is over, by "unauthorized". */
async function respond(url, options) {
  const response = await fetch(url, options).catch(unreachable);
  if (response.headers.has("Wattfall-Written")) dispatchEvent(new Event("written"));
  if (response.ok) return response;
  const refusal = new Refusal(response.status, await response.json().catch(() => ({})));
  if (response.status === 401) dispatchEvent(new Event("unauthorized"));
  throw refusal;
}

const request = (url, options) => respond(url, options).then((it) => (it.status === 204 ? null : it.json().catch(unreachable)));

export const get = (path, parameters) => request(address(path, parameters));

const writing = (type, key) => ({ ...(type && { "Content-Type": type }), "X-Requested-With": "wattfall", ...(key && { "Idempotency-Key": key }) });

export const send = (path, body, { method = "POST", key, parameters } = {}) =>
  request(address(path, parameters), { method, headers: writing("application/json", key), body: JSON.stringify(body) });

/** `body` is one File, or a FormData, whose type the browser writes itself. */
export const upload = (path, parameters, body, key) =>
  request(address(path, parameters), { method: "POST", headers: writing(body instanceof File && (body.type || "text/csv"), key), body });

/** A file as {name, blob}. Unlike a link, this can write, and can say why it was refused. `body` is a FormData, if any. */
export async function fetchFile(path, parameters, { method = "GET", body, key } = {}) {
  const response = await respond(address(path, parameters), { method, headers: writing(null, key), body });
  const disposition = response.headers.get("Content-Disposition") ?? "";
  const [encoded, plain] = [disposition.match(/filename\*=utf-8''([^;]+)/i), disposition.match(/filename="([^"]+)"/)];
  return { name: encoded ? decodeURIComponent(encoded[1]) : plain?.[1] ?? path.at(-1), blob: await response.blob().catch(unreachable) };
}

/** Every row that meets the conditions. It refuses to return a part, since callers add them up. */
export async function everyRow(name, ...where) {
  const rows = [];
  let cursor;
  do {
    const page = await get(["reports", name], { where, limit: PAGE, cursor });
    if (page.total > MOST_ROWS) throw new Error(`The ${name} report has too many rows to add up here. Export it instead.`);
    rows.push(...page.rows);
    cursor = page.next_cursor;
  } while (cursor);
  return rows;
}
