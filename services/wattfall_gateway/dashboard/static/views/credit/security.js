// Security: instruments and their issuers, what was refused or waits to go back, and escrows.

import { h } from "../../library.js";
import { cents } from "../../money.js";
import { badge } from "../../parts/cells.js";
import { reportTable } from "../../parts/table.js";
import { session } from "../../session.js";
import { counted, daysBetween, named } from "../../words.js";
import { offersColumn, offersOn } from "../decisions/offers.js";
import { firmsTable } from "./tables.js";

const BARS = {
  firm_frozen: "it is frozen", firm_overdue: "it has an overdue invoice", payouts_held: "its payouts are held", firm_in_default: "it is in default",
  firm_in_breach: "it is in breach", firm_under_call: "it has a call to meet", exposure_incomplete: "its exposure is incomplete",
};

function lastDay({ expires, evergreen }) {
  if (!expires) return "";
  if (evergreen) return [expires, h("small", `renews for ${counted(Number(evergreen), "month")}`)];
  const days = daysBetween(session.market.today, expires);
  return [expires, h("small", days > 0 ? `in ${counted(days, "day")}` : "today")];
}

export const instruments = (firm) => firmsTable("instruments", firm, {
  about: "Those that are held, the first to expire first.", where: ["state=held"], sort: "expires",
  empty: "None is held. Letters of credit, bonds and guarantees are listed here if they are posted with a number or an issuer.",
  columns: ["instrument", "form", "issuer", { name: "expires", label: "Last day", draw: lastDay }, "drawn", "held"],
});

export const endedInstruments = (firm) => firmsTable("instruments", firm, {
  id: "ended", title: "Instruments that have ended", where: ["state!=held"], isRare: true, sort: "-issued",
  columns: ["instrument", "form", "issuer", "issued", "state", "drawn", "expired"],
});

export const byForm = (firm) => firmsTable("security", firm, {
  title: "Security by form", empty: "No security has been posted.",
  columns: ["form", "posted", "drawn", "expired", "held", "next_expiry"],
});

export const returnable = (firm) => firmsTable("returnable", firm, {
  title: "What could be returned", about: "Each amount is of that form alone, so they do not add up.", isRare: true,
  columns: ["form", "held", { name: "expiring", label: "Expiring soon" }, { name: "free", label: "Could go back" },
    { name: "barred", label: "Remark", draw: (row) => row.barred && `Nothing while ${BARS[row.barred] ?? named(row.barred).toLowerCase()}` }],
});

/** `waiting` are the decisions that wait for approval. */
export const returns = (firm, waiting) => firmsTable("security-returns", firm, {
  title: "Returns that wait", about: "The security stays held until two people decide.", where: ["state=waiting"], isRare: true,
  columns: [{ name: "security_id", label: "Request" }, "date", "form", "amount",
    offersColumn((row) => offersOn(row.security_id, "return_security", "dismiss"), waiting)],
});

export const refusals = (firm) => firmsTable("security-refusals", firm, {
  title: "Refused security", about: "None of it was booked. Once the cause is mended, give it again under a new id.",
  isRare: true, sort: "-date", size: 5,
  columns: ["date", "instrument", "issuer", "amount",
    { name: "cause", label: "Why", draw: (row) => row.cause || named(row.code) }, "replaced_by"],
});

const share = ({ used, cap }) => (cents(cap) > 0n ? `${(cents(used) * 100n) / cents(cap)}% used` : "");
const issuerState = (row) => [
  badge(row.state, row.state === "ok" ? "good" : "bad"), h("small", row.over_since ? `since ${row.over_since}` : share(row)),
];

export const issuers = () => reportTable("issuers", {
  title: "Issuers against their caps", about: "Insurers of one group share a cap.", sort: "room",
  empty: "No issuer is listed. Give the banks and insurers in the table “issuers” to have their caps checked.",
  columns: ["issuer", "kind", { name: "rating", label: "Lowest rating" }, { name: "state", draw: issuerState }, "cap", "used", "room"],
});

export const escrows = (firm) => firmsTable("escrows", firm, {
  about: "For the securitization charges, apart from other security.", isRare: true, sort: "-called",
  columns: [{ name: "charge", draw: (row) => named(row.charge) }, "required", "cash", "letters_of_credit", "called", "drawn", "next_expiry"],
});

export const interest = (firm) => firmsTable("interest", firm, {
  title: "Interest on cash", isRare: true, sort: "-month",
  columns: ["month", "average_balance", { name: "annual_percent", label: "Percent a year" }, "credited", "date"],
});
