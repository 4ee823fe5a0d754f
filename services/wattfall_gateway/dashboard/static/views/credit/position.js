// How a row of the exposure report is read and drawn.

import { cents } from "../../money.js";
import { meter } from "../../parts/cells.js";
import { firmFigure, rowsBehind } from "../../parts/figures.js";
import { counted } from "../../words.js";

// Exposure against no security at all has no percentage, and ranks above any use, by its size.
const BEYOND_ANY = 10n ** 20n;
export const isUnsecured = (row) => !row.use && cents(row.exposure) > 0n;
export const useOf = (row) => (isUnsecured(row) ? String(BEYOND_ANY + cents(row.exposure)) : row.use || "0");

export const useMeter = (row) => meter(isUnsecured(row) ? "" : useOf(row), row.status);

/** Security less exposure, which is negative for a firm that is not covered. */
export const headroomOf = (row) => cents(row.security) - cents(row.exposure);

export const hasFullTpe = (row) => row.method !== "simplified";

/** What explains one of the row's amounts. */
export function behind(row, column) {
  const own = `counter_party=${row.counter_party}`;
  // Total Potential Exposure counts no guarantee as security.
  if (column === "security") return rowsBehind("security", own, hasFullTpe(row) && "form!=guarantee");
  if (column === "past_due") return rowsBehind("debts", own, "outstanding>0");
  if (column === "unpaid" && !cents(row.die)) return rowsBehind("invoices", own, "outstanding>0");
  return firmFigure(row.counter_party);
}

/** What the prices behind a firm's FCE lack. */
export const gapsOf = (row) => [
  row.unpriced_points && `too few prices at ${row.unpriced_points}`,
  row.history_only_from && `prices only from ${row.history_only_from}`,
  row.prices_only_to && `prices only to ${row.prices_only_to}`,
].filter(Boolean);

/** What to add to the note under a total of these rows. */
export function provisionalOf(rows) {
  const count = rows.filter((it) => it.provisional === "yes").length;
  return count ? `, provisional for ${counted(count, "firm")}` : "";
}
