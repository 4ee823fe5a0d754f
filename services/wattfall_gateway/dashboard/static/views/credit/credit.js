// The market's credit: what needs an analyst, the totals, and then firms, calls, security, enforcement and prices.

import { h } from "../../library.js";
import { cents, plain, total } from "../../money.js";
import { badge, firmLink, largeAmount } from "../../parts/cells.js";
import { rowsBehind } from "../../parts/figures.js";
import { live, page, tabs, tile, tiles, viewLink } from "../../parts/panel.js";
import { choice, columnsOf, reportTable, rowsTable } from "../../parts/table.js";
import { link } from "../../route.js";
import { countOf, readable, session } from "../../session.js";
import { counted } from "../../words.js";
import { withWaiting } from "../decisions/offers.js";
import { allCalls, calledFirms, escrowCalls, UNMET, unmetCalls } from "./calls.js";
import { proposals } from "./decisions.js";
import { breaches, holdbacks, latePayments, restrictions, standing, withEnforcement } from "./enforcement.js";
import { drawMarks, loadMarks, MARKS } from "./marks.js";
import { behind, gapsOf, headroomOf, isUnsecured, provisionalOf, useMeter, useOf } from "./position.js";
import { escrows, instruments, issuers, refusals, returns } from "./security.js";

// What waits for a person, beyond what the firms' rows say: the report and its condition, the tab that has it, and its words.
const WAITING = [
  ["proposals", "", "enforcement", (count) => `${counted(count, "decision")} proposed`],
  ["security-returns", "state=waiting", "security", (count) => `${counted(count, "return")} of security to decide`],
  ["issuers", "over_since!=", "security", (count) => `${counted(count, "issuer")} over the cap`],
  ["escrow-calls", UNMET, "calls", (count) => `${counted(count, "escrow call")} unmet`],
];

export default function credit() {
  const follows = ["exposure", "calls", ...MARKS];
  return page({ title: "Credit", about: "Each firm's exposure against the security that it has posted." },
    live(follows, loadFirms, (market) => [
      live([...WAITING.map(([report]) => report), "alerts"], loadWaiting, (waiting) => attention(market, waiting)),
      headline(market),
      tabs(
        { id: "firms", title: "Firms", draw: () => firmsByUse(market.firms) },
        { id: "calls", title: "Calls", draw: () => [unmetCalls(), escrowCalls(), allCalls()] },
        { id: "security", title: "Security", draw: security },
        { id: "enforcement", title: "Enforcement", draw: enforcement },
        { id: "prices", title: "Prices", draw: () => prices(market.firms) }),
    ]));
}

async function loadFirms() {
  const [positions, calls, marks] = await Promise.all([readable("exposure"), readable("calls", UNMET), loadMarks()]);
  const called = new Set(calls.map((it) => it.counter_party));
  const flag = (holds) => (holds ? "yes" : "");
  const firms = positions.map((row) => {
    const [firm, own] = [row.counter_party, marks.get(row.counter_party) ?? []];
    const uncovered = headroomOf(row) < 0n ? -headroomOf(row) : 0n;
    return {
      ...row, name: session.firms.get(firm) ?? "", uncovered: plain(uncovered), own, marks: own.map((it) => it.text).join(", "),
      shown: [called.has(firm) && "called", isUnsecured(row) && "no security"].filter(Boolean).join(" "), // for the table's filter
      is_called: flag(called.has(firm)), is_short: flag(uncovered), is_marked: flag(own.length), is_expiring: flag(cents(row.expiring)),
    };
  });
  return { firms, calls };
}

async function loadWaiting() {
  // A refusal stays in its report for good, and its alert only until someone has seen to it.
  const refused = countOf("alerts", "state=open", "kind=security_refused");
  const counts = await Promise.all([...WAITING.map(([report, where]) => countOf(report, where)), refused]);
  return [
    ...WAITING.map(([, , tab, words], place) => [counts[place], words(counts[place]), tab]),
    [counts.at(-1), `${counted(counts.at(-1), "posting")} of security refused`, "security"],
  ];
}

function attention({ firms, calls }, waiting) {
  const missed = calls.filter((it) => it.state === "missed").length;
  const dueToday = calls.filter((it) => it.state === "open" && it.due.startsWith(session.market.today)).length;
  const [expiring, incomplete] = [firms.filter((it) => it.is_expiring).length, firms.filter((it) => gapsOf(it).length).length];
  const matters = [
    [dueToday, `${counted(dueToday, "call")} due today`, "calls"],
    [missed, `${counted(missed, "call")} missed`, "calls"],
    ...waiting,
    [expiring, `Security of ${counted(expiring, "firm")} expires soon`, "security"],
    [incomplete, `FCE is incomplete for ${counted(incomplete, "firm")}`, "prices"],
  ].filter(([count]) => count);
  return matters.length > 0 && h("ul", { "class": "caution attention", "aria-label": "Needs attention" },
    matters.map(([, words, tab]) => h("li", viewLink(words, ["credit"], { tab }))));
}

function headline({ firms, calls }) {
  const narrowed = (condition) => ({ href: link(["credit"], { "firms.where": condition }) });
  const count = (number, condition) => h("a", { class: "amount", ...narrowed(condition) }, counted(number, "firm"));
  const among = (status) => firms.filter((it) => it.status === status).length;
  const [short, late] = [firms.filter((it) => it.is_short).length, calledFirms(calls.filter((it) => it.state === "missed"))];
  return tiles(
    tile("Exposure", largeAmount(total(firms, "exposure"), rowsBehind("exposure")), `${counted(firms.length, "firm")}${provisionalOf(firms)}`),
    tile("Security held", largeAmount(total(firms, "security"), rowsBehind("exposure")), "that counts against exposure"),
    tile("Not covered", largeAmount(total(firms, "uncovered"), narrowed("is_short=yes")), `beyond the security of ${counted(short, "firm")}`),
    tile("Called", count(calledFirms(calls), "is_called=yes"), `${late} past a deadline; ${among("warning")} warned`),
    tile("In default", count(among("default"), "status=default"), "unpaid after a cut-off"));
}

const drawStatus = (row) => h("span", { class: "marks" }, [
  badge(row.status),
  row.is_called && row.status !== "call" && badge("called", "bad"),
  drawMarks(row.own),
  row.provisional === "yes" && h("small", "Provisional"),
  gapsOf(row).length > 0 && h("small", "FCE incomplete"),
]);

function firmsByUse(firms) {
  const use = { name: "use", type: "number", order: useOf, draw: useMeter };
  const only = [
    ["is_called=yes", "With a call unmet"], ["is_short=yes", "Not covered"],
    ["is_marked=yes", "With a mark"], ["is_expiring=yes", "Security expiring"],
  ];
  return rowsTable(firms, {
    id: "firms", title: "Firms by use of security", sort: "-use", size: 20, empty: "No firm has been assessed yet.",
    figure: behind,
    choices: [choice("Any status", "status", ["default", "call", "warning", "incomplete", "ok"]), { label: "All firms", options: only }],
    columns: [
      { name: "counter_party", type: "text", draw: (row) => [firmLink(row.counter_party), h("small", { class: "beneath" }, row.name)] },
      { name: "status", type: "text", draw: drawStatus },
      use,
      ...columnsOf("exposure$ security$"), { name: "uncovered", label: "Not covered", type: "amount" }, ...columnsOf("fce$ unpaid$ past_due$"),
    ],
    exported: [...columnsOf("counter_party name status marks"), use, ...columnsOf("exposure$ security$ uncovered$ fce$ unpaid$ past_due$ method")],
  });
}

const security = () => [withWaiting((waiting) => returns("", waiting)), refusals(), instruments(), issuers(), escrows()];

const enforcement = () => withEnforcement((isEnforced) => [
  withWaiting((waiting) => proposals("", waiting, isEnforced)),
  standing("", isEnforced), restrictions(), breaches("", isEnforced), latePayments("", isEnforced), holdbacks(),
]);

function prices(firms) {
  const lacking = firms.map((it) => ({ counter_party: it.counter_party, fce: it.fce, lacks: gapsOf(it).join("; ") })).filter((it) => it.lacks);
  return [
    rowsTable(lacking, {
      id: "incomplete", title: "Firms whose FCE is incomplete", about: "Their exposure may be too low.", figure: behind,
      columns: [...columnsOf("counter_party fce$"), { name: "lacks", label: "There are", type: "text", wraps: true }],
      empty: "None. A firm is listed if a point of its CRRs lacks prices.",
    }),
    reportTable("price-gaps", {
      about: "Hours and days that the price history lacks.", sort: "-date", empty: "No hour in the look-back lacks prices.",
      columns: ["date", { name: "hours", wraps: true }, { name: "points", wraps: true }],
    }),
    reportTable("price-exclusions", { sort: "-approved", empty: "The board has excluded no prices." }),
  ];
}
