// One firm's credit. With no id, it is the caller's own firm, or the desk's.

import { h } from "../../library.js";
import { cents, dollars } from "../../money.js";
import { badge, largeAmount } from "../../parts/cells.js";
import { rowsBehind } from "../../parts/figures.js";
import { button, caution, empty, live, noSuchPage, page, tabs, tile, tiles, viewLink } from "../../parts/panel.js";
import { link } from "../../route.js";
import { countOf, readable, session } from "../../session.js";
import { counted } from "../../words.js";
import { allCalls, askedOf, escrowCalls, largestKind, timeLeft, UNMET } from "../credit/calls.js";
import { loadMarks, MARKS } from "../credit/marks.js";
import { behind, gapsOf, useMeter } from "../credit/position.js";
import { byForm, endedInstruments, escrows, instruments, interest, refusals, returnable, returns } from "../credit/security.js";
import { firmsTable, ofFirm } from "../credit/tables.js";
import { withWaiting } from "../decisions/offers.js";
import { knowsSecurity, UNKNOWN } from "../desk/reading.js";
import { STATE } from "../invoices.js";
import { crrsTab } from "./crrs.js";
import { enforcementTab } from "./enforcement.js";
import { exposureTab } from "./exposure.js";
import { historyTab } from "./history.js";

const NO_TABLE = "What the firm has posted is not known. Add a security table to the desk's folder.";

export default function firm({ id: named }) {
  const { me, market } = session;
  const id = named ?? (me.counter_party || market.desk);
  if (!session.firms.has(id)) return noSuchPage();
  const participants = [...session.participants.values()].filter((it) => it.counter_party === id).map((it) => it.participant_id);
  const heading = {
    title: session.firms.get(id) || id,
    about: `${id}, which stands behind ${participants.join(", ")}`,
    actions: [
      !market.desk && button("Statement of account", { href: link(["statements"], { tab: "account", firm: id }) }),
      me.can.what_if && !market.desk && button("What if it stops paying?", { href: link(["what-if"], { stops: id }) }),
    ],
  };
  return page(heading, live(["exposure", "calls", "default-steps", ...MARKS], load, (found) => draw(id, found), id));
}

async function load(id) {
  const where = ofFirm(id);
  const [[position], calls, marks, steps, isSecurityKnown] = await Promise.all([
    readable("exposure", ...where), readable("calls", ...where, UNMET), loadMarks(id), countOf("default-steps", ...where),
    knowsSecurity(),
  ]);
  return { position, calls, marks: marks.get(id) ?? [], hasDefaulted: steps > 0, isSecurityKnown };
}

function draw(id, { position, calls, marks, hasDefaulted, isSecurityKnown }) {
  const isDesk = Boolean(session.market.desk);
  const standing = (marks.length > 0 || hasDefaulted) && h("ul", { "class": "panel standing", "aria-label": "Marks" }, [
    marks.map((it) => h("li", [badge(it.text, it.tone), `${it.meaning}.`])),
    hasDefaulted && !isDesk && h("li", viewLink("The steps of the default", ["defaults"], { firm: id })),
  ]);
  if (!position) return [standing, empty("Credit has not assessed this firm yet.")];
  return [
    standing,
    position.provisional === "yes"
      && caution("These figures are provisional: they have the newest payments, on the last finished valuation and forecast."),
    gapsOf(position).length > 0 && caution(`FCE is incomplete: there are ${gapsOf(position).join(", and ")}.`),
    headline(id, position, calls, isSecurityKnown),
    tabs(
      { id: "exposure", title: "Exposure", draw: () => exposureTab(id, position, isSecurityKnown) },
      { id: "history", title: "Over time", draw: () => historyTab(id, position, isSecurityKnown) },
      { id: "crrs", title: "CRRs", draw: () => crrsTab(id, position) },
      { id: "calls", title: "Calls and invoices", draw: () => callsTab(id) },
      { id: "security", title: "Security", draw: () => (isSecurityKnown ? securityTab(id) : empty(NO_TABLE)) },
      !isDesk && { id: "enforcement", title: "Enforcement", draw: () => enforcementTab(id, marks) }),
  ];
}

function headline(id, row, calls, isSecurityKnown) {
  const figure = (column) => largeAmount(row[column], behind(row, column));
  const asked = calls.length > 0 && rowsBehind("calls", ...ofFirm(id), UNMET, `kind=${largestKind(calls)[0].kind}`);
  const onSecurity = (label, ...shown) => tile(label, ...(isSecurityKnown ? shown : [UNKNOWN, "add a security table"]));
  return tiles(
    onSecurity("Status", badge(row.status), useMeter(row)),
    tile("Exposure", figure("exposure"), cents(row.unpaid) > 0n && `${dollars(row.unpaid)} is unpaid`),
    onSecurity("Security held", figure("security"), cents(row.expiring) > 0n && `${dollars(row.expiring)} expires soon`),
    onSecurity("Called", largeAmount(askedOf(calls), asked), deadlines(calls)),
    tile("Past due", figure("past_due")));
}

function deadlines(calls) {
  const missed = calls.filter((it) => it.state === "missed").length;
  const [next] = calls.filter((it) => it.state === "open").sort((a, b) => Date.parse(a.due) - Date.parse(b.due));
  return [missed && `${counted(missed, "call")} missed`, next && `next due ${timeLeft(next)}`].filter(Boolean).join("; ") || "no call is unmet";
}

const callsTab = (id) => [
  allCalls(id),
  escrowCalls(id),
  // A desk's invoices are collected elsewhere, so this report would say that none is unpaid.
  !session.market.desk && firmsTable("invoices", id, {
    title: "Unpaid invoices", where: ["outstanding>0"], sort: "due_date", empty: "No invoice is unpaid.",
    columns: ["invoice_id", "kind", "due_date", "amount", "outstanding", STATE],
  }),
  firmsTable("forecast", id, {
    title: "Forecast on claims", about: "What will be received or borne of others' defaults.", isRare: true,
    columns: ["date", "source", "side", "amount"],
  }),
];

const securityTab = (id) => [
  withWaiting((waiting) => returns(id, waiting)), refusals(id), byForm(id), instruments(id), returnable(id),
  escrows(id), interest(id), endedInstruments(id),
];
