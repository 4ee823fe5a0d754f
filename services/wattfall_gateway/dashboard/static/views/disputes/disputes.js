// All disputes, with those first that wait for the reader.

import { badge } from "../../parts/cells.js";
import { button, page, viewLink } from "../../parts/panel.js";
import { choice, reportTable } from "../../parts/table.js";
import { session } from "../../session.js";
import { longDay, named } from "../../words.js";
import { fileDispute } from "./filing.js";

// What a dispute awaits: whose turn that is, and the words for it.
const AWAITED = {
  decision: ["operator", "decide"],
  review: ["operator", "review the exceptions"],
  correction: ["operator", "bill the correction"],
  data: ["firm", "send data"],
  response: ["firm", "answer the exceptions"],
  acceptance: ["firm", "accept, or start ADR"],
  appeal: ["firm", "start ADR, or let it close"],
  adr: ["", "Alternative dispute resolution"],
};
const TONES = { not_started: "warn", adr: "warn", denied: "bad", granted_with_exceptions: "good" };

/** A condition on `disputes`: those in which it is this side's turn. */
export const turnOf = (side) => `awaiting in ${Object.keys(AWAITED).filter((it) => AWAITED[it][0] === side)}`;

export const statusOf = (row) => [badge(row.status, TONES[row.status]), badge(row.outcome, TONES[row.outcome])];

export function nextOf({ awaiting }) {
  const [side, words = named(awaiting)] = AWAITED[awaiting] ?? [];
  const who = { operator: "The operator", firm: session.me.counter_party ? "Your turn" : "The participant" }[side];
  return who ? `${who} to ${words}` : words;
}

export function subjectOf({ invoice_id: invoice, market, first_day: first, last_day: last }) {
  return invoice || [market && named(market), [...new Set([first, last])].filter(Boolean).map(longDay).join(" to ")].filter(Boolean).join(" of ");
}

export const disputesTable = (options) => reportTable("disputes", {
  sort: "-filed",
  columns: [
    { name: "dispute_id", draw: (row) => viewLink(row.dispute_id, ["disputes", row.dispute_id]) },
    "participant_id", { name: "first_day", label: "About", draw: subjectOf }, "charge_type", { name: "amount", label: "Asked" }, "granted",
    { name: "status", draw: statusOf }, { name: "awaiting", label: "Next", draw: nextOf }, { name: "due", label: "By" },
  ],
  ...options,
});

export default function disputes() {
  const isFirm = Boolean(session.me.counter_party);
  const heading = {
    title: "Disputes",
    about: isFirm ? "Dispute a statement or an invoice that you think is wrong. You must still pay it on time." : "What participants say is wrong.",
    actions: session.me.can.dispute && button("File a dispute", { isPrimary: true, onClick: () => fileDispute() }),
  };
  return page(heading,
    disputesTable({
      id: "waiting", title: isFirm ? "Waiting for you" : "Waiting for the operator",
      where: [turnOf(isFirm ? "firm" : "operator")], sort: "due,filed",
      empty: "No dispute needs a step from you.",
    }),
    disputesTable({
      title: "All disputes", size: 15, empty: "None has been filed. Each statement and invoice has a button for it.",
      choices: [choice("Any status", "status", ["not_started", "open", "adr", "rejected", "withdrawn", "closed"])],
    }));
}
