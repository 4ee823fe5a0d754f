// The marks that decisions and enforcement leave on a firm, such as a freeze or a hold on its payouts.

import { h } from "../../library.js";
import { groups } from "../../money.js";
import { badge } from "../../parts/cells.js";
import { readable } from "../../session.js";
import { longDay, named } from "../../words.js";
import { ofFirm } from "./tables.js";

export const MARKS = ["restrictions", "standing", "holdbacks"];

const STANDINGS = {
  breach: ["In breach", "bad", "It was given notice of a Payment Breach"],
  default: ["Breach not cured", "worst", "Its Payment Breach became a Default"],
  terminated: ["Terminated", "worst", "The operator ended its registration"],
  left: ["Left", "plain", "It left the market by its own wish"],
  closed_out: ["Closed out", "plain", "Its account was settled"],
};

/** Each firm's marks, or only one firm's. A mark is {kind, text, tone, meaning}, and a firm that has none is not in the map. */
export async function loadMarks(firm) {
  const where = ofFirm(firm);
  const [restrictions, standings, holdbacks] = await Promise.all([
    readable("restrictions", ...where), readable("standing", ...where), readable("holdbacks", ...where, "ended="),
  ]);
  return groups([...restrictions.map(ofRestriction), ...standings.flatMap(ofStanding), ...holdbacks.map(ofHoldback)], (it) => it.firm);
}

export const drawMarks = (marks = []) => marks.map((it) => h("span", { class: "mark", title: it.meaning }, [badge(it.text, it.tone)]));

const mark = (row, kind, text, tone, meaning) => ({ firm: row.counter_party, kind, text, tone, meaning });

function ofRestriction(row) {
  const since = `since ${longDay(row.since)}`;
  if (row.restriction === "frozen") return mark(row, "frozen", "Frozen", "bad", `Nothing is drawn from it, set off or wired to it, ${since}`);
  return mark(row, row.restriction, named(row.restriction), "plain", `${row.participant_id} is cut last and repaid first, ${since}`);
}

function ofStanding(row) {
  const [text, tone, meaning] = STANDINGS[row.standing] ?? [];
  return [
    text && mark(row, row.standing, text, tone, meaning + (row.since && ` on ${longDay(row.since)}`)),
    row.hold && mark(row, "hold", "Payouts held", "warn", "Every payout to it is withheld, and kept as its credit"),
    row.level !== "0" && mark(row, "level", `Level ${row.level}`, "warn", `It must post extra cover, at least until ${longDay(row.level_until)}`),
  ].filter(Boolean);
}

const ofHoldback = (row) =>
  mark(row, "holdback", "Holdback", "warn", `Security or credits are kept for its later invoices, until ${longDay(row.until)}`);
