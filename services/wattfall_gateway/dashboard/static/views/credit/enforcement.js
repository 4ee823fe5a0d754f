// Enforcement: how each firm stands, and the Late Payments and breaches behind that.

import { h } from "../../library.js";
import { badge } from "../../parts/cells.js";
import { caution, live } from "../../parts/panel.js";
import { choice } from "../../parts/table.js";
import { readable, session } from "../../session.js";
import { named } from "../../words.js";
import { firmsTable, noticeLink } from "./tables.js";

/** `draw` is told whether the market's rules count Late Payments and breaches today. The drafts' rulebooks do not. */
export function withEnforcement(draw) {
  const load = () => readable("parameters", "parameter=enforcement");
  const isOn = (rows) => rows.filter((it) => it.since <= session.market.today).at(-1)?.value === "true";
  return live(["parameters"], load, (rows) => [
    !isOn(rows) && caution(`This market's rules (${session.market.rulebook}) count no Late Payments, and have no breaches or enforcement levels.`),
    draw(isOn(rows)),
  ]);
}

function level({ level: number, forms, level_until: until }) {
  if (number === "0") return "";
  const form = forms && `in ${forms.split(" ").map((it) => named(it).toLowerCase()).join(" or ")}, `;
  return [number, h("small", `${form}at least until ${until}`)];
}

export const standing = (firm, isEnforced) => firmsTable("standing", firm, {
  title: "Standing and level", isRare: !isEnforced, sort: "-since",
  empty: `${firm ? "The firm has never been" : "No firm has been"} in breach or under enforcement.`,
  columns: ["standing", "since", { name: "level", type: "text", draw: level },
    { name: "hold", label: "Payouts held by decision" }, { name: "held", label: "Kept under the hold" }],
});

export const latePayments = (firm, isEnforced) => firmsTable("late-payments", firm, {
  title: "Late Payments", about: "Those that count lead to an enforcement level.", isRare: !isEnforced, sort: "-time", size: 6,
  empty: "None has been counted. An invoice or a call that is not paid in time would be.",
  columns: ["time", "cause", "state", "amount", "drawn",
    { name: "unpaid", label: "Invoices or calls", wraps: true }],
  choices: [choice("Any state", "state", ["counted", "excused", "on_time", "lapsed"])],
});

export const breaches = (firm, isEnforced) => firmsTable("breaches", firm, {
  isRare: !isEnforced, sort: "-noticed", size: 6, empty: "No notice of breach has been given.",
  columns: ["noticed", "cure_by", "state", "amount", { name: "unpaid", label: "Invoices or calls", wraps: true },
    { name: "notices", draw: (row) => [noticeLink(row.breach_id, "Breach"), noticeLink(row.default_id, "Default")] }],
});

export const restrictions = (firm) => firmsTable("restrictions", firm, {
  title: "Freezes and exemptions", isRare: true, sort: "-since",
  columns: [{ name: "restriction", draw: (row) => badge(row.restriction) }, "participant_id", "since", "decision_id"],
});

export const holdbacks = (firm) => firmsTable("holdbacks", firm, {
  about: "Kept back for a short-payer's later invoices.", isRare: true, sort: "-since",
  columns: ["since", "until", "security", { name: "credits", label: "Payouts", draw: (row) => named(row.credits) }, "ended"],
});
