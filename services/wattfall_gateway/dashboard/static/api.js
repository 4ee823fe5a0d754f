// The gateway's API.

const PAGE = 10_000;
const MOST_ROWS = 100_000;

/** `faults` are the problem's `errors`: {file, row, column, cause, code}. */
export class Refusal extends Error {
  constructor(status, problem) {
    super(problem.detail || problem.title || `The gateway answered ${status}.`);
    this.status = status;
    this.code = problem.code;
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
export const address = (path, parameters = {}) => `api/v1/${path.map(encodeURIComponent).join("/")}${query(parameters)}`;

async function request(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Refusal(0, { detail: "The gateway cannot be reached." });
  });
  if (response.ok) return response.status === 204 ? null : response.json();
  if (response.status === 401) dispatchEvent(new Event("unauthorized"));
  throw new Refusal(response.status, await response.json().catch(() => ({})));
}

export const get = (path, parameters) => request(address(path, parameters));

const writing = (type, key) => ({ ...(type && { "Content-Type": type }), "X-Requested-With": "wattfall", ...(key && { "Idempotency-Key": key }) });

export const send = (path, body, { method = "POST", key, parameters } = {}) =>
  request(address(path, parameters), { method, headers: writing("application/json", key), body: JSON.stringify(body) });

/** `body` is one File, or a FormData, whose type the browser writes itself. */
export const upload = (path, parameters, body, key) =>
  request(address(path, parameters), { method: "POST", headers: writing(body instanceof File && (body.type || "text/csv"), key), body });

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
