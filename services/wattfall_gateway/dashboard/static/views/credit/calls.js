// Calls for security, with their deadlines and notices.

import { h } from "../../library.js";
import { groups, total } from "../../money.js";
import { choice } from "../../parts/table.js";
import { session } from "../../session.js";
import { stamp, timeBetween } from "../../words.js";
import { firmsTable, noticeLink } from "./tables.js";

/** A firm that is in default has that status in the exposure report, whatever its calls. So count called firms by this. */
export const UNMET = "outstanding>0";

export const calledFirms = (calls) => new Set(calls.map((it) => it.counter_party)).size;

/** Of one firm's unmet calls, those of the kind that asks for most. One posting counts towards every kind. */
export function largestKind(calls) {
  const kinds = [...groups(calls, (it) => it.kind).values()];
  return kinds.reduce((most, it) => (total(it, "outstanding") > total(most, "outstanding") ? it : most), []);
}

/** What one firm must post to meet these calls. */
export const askedOf = (calls) => total(largestKind(calls), "outstanding");

/** The time that an open call has left, or how long ago a missed one fell due. */
export function timeLeft({ due, closed }) {
  const { now } = session.market;
  if (closed || !due) return "";
  const [from, to] = [Date.parse(now), Date.parse(due)];
  if (from === to) return "now";
  return from < to ? `in ${timeBetween(now, due)}` : `${timeBetween(due, now)} ago`;
}

const DUE = { name: "due", draw: (row) => [stamp(row.due), h("small", timeLeft(row))] };
const NOTICE = { name: "notice", draw: (row) => noticeLink(row.call_id) };
const STILL_ASKED = { name: "outstanding", label: "Still asked" };

export const unmetCalls = () => firmsTable("calls", "", {
  title: "Calls not yet met", about: "The earliest deadline first. One posting counts towards a firm's calls of every kind.",
  where: [UNMET], sort: "due", empty: "No call is open. One is sent when a firm's exposure passes its security.",
  columns: ["kind", "sent", DUE, "state", "amount", STILL_ASKED, NOTICE],
  choices: [choice("Open or missed", "state", ["open", "missed"])],
});

export const allCalls = (firm) => firmsTable("calls", firm, {
  id: firm ? "calls" : "sent", title: "Warnings and calls", about: "All that have been sent, the newest first.", sort: "-sent",
  empty: "None has been sent. A warning goes out as exposure nears security, and a call once it is not covered.",
  columns: ["kind", "sent", DUE, "state", "amount", STILL_ASKED, "closed", NOTICE],
  choices: [choice("Any kind", "kind", ["warning", "margin", "restore", "form"])],
});

export const escrowCalls = (firm) => firmsTable("escrow-calls", firm, {
  title: "Calls to top up an escrow", isRare: true, sort: "-sent",
  columns: ["charge", "sent", DUE, "state", "amount", STILL_ASKED],
});
