// One dispute: where it stands, the steps that the reader may take, what was filed, and its history.

import { address, get, send } from "../../api.js";
import { h } from "../../library.js";
import { cents, dollars } from "../../money.js";
import { largeAmount } from "../../parts/cells.js";
import { ask } from "../../parts/dialog.js";
import { actions, button, caution, facts, live, noSuchPage, page, panel, tile, tiles, viewLink } from "../../parts/panel.js";
import { reportTable } from "../../parts/table.js";
import { readable, session } from "../../session.js";
import { longDay, named, stamp } from "../../words.js";
import { decide } from "../decisions/decisions.js";
import { nextOf, statusOf, subjectOf } from "./disputes.js";
import { fileAgain } from "./filing.js";

const AGREED = { name: "agreed_date", label: "Data is due by", type: "date" };

// `past` is how the history says a step, `effect` what its dialog says, and `note` the label of a note that it needs.
const STEPS = {
  open: { text: "Open it", past: "Opened", effect: "The participant sees that work on it has started." },
  request_data: {
    text: "Ask for data", past: "Data asked for", effect: "It is denied if the data does not come in time.", note: "What is needed",
    field: { ...AGREED, isOptional: true, hint: "Leave it blank for the usual period." },
  },
  extend: { text: "Extend the date", past: "Date extended", effect: "The participant has until the new date to send its data.", field: AGREED },
  deny: { text: "Deny", past: "Denied", effect: "Nothing is paid back. The participant may still start ADR.", note: "Why" },
  uphold: { text: "Uphold the exceptions", past: "Exceptions upheld", effect: "No more is granted. The participant then accepts, or starts ADR." },
  end_adr: { text: "End ADR", past: "ADR ended", effect: "Grant what ADR awarded first, since nothing can be granted afterwards." },
  corrected: {
    text: "Report the correction", past: "Corrected", effect: "Use this once upstream or mended data has billed what was granted.",
    field: { name: "invoice_id", label: "The invoice that billed it" },
  },
  send_data: {
    isFirms: true, text: "Send data", past: "Data sent", note: "The data, or how it was delivered",
    effect: "The operator then decides. No file is kept here, so deliver any by the agreed channel.",
  },
  accept: { isFirms: true, text: "Accept", past: "Accepted", effect: "What was granted stands, and the rest is given up." },
  reject_exceptions: { isFirms: true, text: "Reject the exceptions", past: "Exceptions rejected", effect: "The operator reviews them." },
  start_adr: { isFirms: true, text: "Start ADR", past: "ADR started", effect: "It stays open until alternative dispute resolution ends." },
  withdraw: { isFirms: true, text: "Withdraw", past: "Withdrawn", effect: "It ends for good. What has been granted still stands." },
};
const PAST = { file: "Filed", grant: "Granted" };
const IF_SILENT = { data: "or it is denied", appeal: "and then it closes", response: "or they are accepted", acceptance: "or they are accepted" };

async function load(id) {
  const [known] = await readable("disputes", `dispute_id=${id}`);
  if (!known) return null;
  const waiting = readable("decisions", "action=grant_dispute", `subject=${id}`, "state=waiting");
  const [dispute, grants] = await Promise.all([get(["disputes", id]), waiting]);
  return { dispute, grants };
}

export default ({ id }) => live(["disputes", "dispute-history", "decisions"], () => load(id), (it) => (it ? draw(it) : noSuchPage()), id);

function draw({ dispute, grants }) {
  const id = dispute.dispute_id;
  const figure = (column) => largeAmount(dispute[column], { id });
  const own = (report, options) => reportTable(report, { where: [`dispute_id=${id}`], ...options });
  const heading = {
    title: `Dispute ${id}`,
    about: [dispute.participant_id, subjectOf(dispute), dispute.charge_type].filter(Boolean).join(", "),
    actions: button("Download XML", { href: address(["downloads", "dispute", id]), download: "" }),
  };
  return page(heading,
    dispute.status === "rejected" && caution(`It was rejected: ${dispute.history.findLast((it) => it.step === "file" && !it.refused).note}.`),
    grants.map((it) => caution(`A grant of ${it.amount ? dollars(it.amount) : "all that is recoverable"} waits for approval in `,
      viewLink("the queue", ["queue"]), ".")),
    tiles(
      tile("Status", statusOf(dispute), dispute.ended ? `since ${longDay(dispute.ended)}` : `filed ${stamp(dispute.filed)}`),
      tile("Asked", figure("amount"), dispute.recoverable !== dispute.amount && `${dollars(dispute.recoverable)} is recoverable`),
      tile("Granted", figure("granted"), cents(dispute.granted) > 0n && `${dollars(dispute.corrected)} has been billed back`),
      dispute.deadline && tile("Last day to file", longDay(dispute.deadline))),
    nextSteps(dispute),
    filing(dispute),
    own("dispute-days", {
      title: "What is disputed", size: 31, empty: "It names no statement or invoice that could be judged.",
      columns: ["operating_day", { name: "against", label: "Judged on", draw: (row) => against(dispute, row) }, "deadline",
        { name: "amount", label: "Asked" }, "recoverable", "granted",
        { name: "corrected", label: "Billed back" }, { name: "corrected_on", label: "Billed back on" }],
    }),
    own("dispute-history", {
      title: "History", size: 25,
      columns: ["time", { name: "step", draw: pastOf }, !session.me.counter_party && "taken_by",
        { name: "status", draw: statusOf }, "granted", "note"],
    }));
}

function pastOf({ step, code }) {
  if (code) return step === "file" ? "Filing rejected" : `Refused: ${STEPS[step]?.text ?? named(step)}`;
  return STEPS[step]?.past ?? PAST[step] ?? named(step);
}

function against(dispute, { against: id }) {
  if (!id) return "Upstream's statement";
  return dispute.invoice_id ? id : viewLink(id, ["statements", id]);
}

function nextSteps(dispute) {
  const { can, counter_party: firm } = session.me;
  const fitting = dispute.steps.split(" ").filter((it) => it !== "request_data" || session.market.today <= dispute.request_by);
  const offered = (isFirms) => fitting.filter((it) => STEPS[it] && Boolean(STEPS[it].isFirms) === isFirms)
    .map((it) => button(STEPS[it].text, { onClick: () => take(dispute, it) }));
  const grant = () => decide({ action: "grant_dispute", subject: dispute.dispute_id });
  const operators = can.decide ? offered(false) : [];
  if (can.decide && fitting.includes("grant")) operators.unshift(button("Grant", { isPrimary: true, onClick: grant }));
  const firms = can.dispute ? offered(true) : [];
  if (can.dispute && dispute.status === "rejected") {
    firms.unshift(button("Mend it and file again", { isPrimary: true, onClick: () => fileAgain(dispute) }));
  }
  if (!dispute.awaiting && !operators.length && !firms.length) return null;
  const due = dispute.due && ` by ${[longDay(dispute.due), IF_SILENT[dispute.awaiting]].filter(Boolean).join(", ")}`;
  return panel("What comes next", "",
    dispute.awaiting && h("p", `${nextOf(dispute)}${due}.`),
    operators.length > 0 && actions(operators),
    firms.length > 0 && actions(!firm && h("span", { class: "quiet" }, "On the participant's word:"), firms));
}

function take({ dispute_id: id }, step) {
  const { text, past, effect, note, field } = STEPS[step];
  ask({
    title: `${text}: ${id}`,
    before: () => h("p", effect),
    fields: [
      field && { ...field, min: session.market.today },
      { name: "note", label: note ?? "Note", type: "prose", isOptional: !note, hint: "Both the participant and the operator can read it." },
    ],
    verb: text,
    act: (values, key) => send(["disputes", id, "steps"], { step, ...values }, { key }).then(() => `${id}: ${past}.`),
  });
}

/** A filing keeps its period in UTC. Swedish dates are written as ISO's are. */
const central = (instant) => instant && new Date(instant).toLocaleString("sv-SE", { timeZone: "America/Chicago" }).slice(0, 16);

function filing({ filing: it }) {
  return panel("As it was filed", "", facts([
    ["Kind of error", it.dispute_type],
    ["Reasons", it.reasons],
    ["Only from", central(it.period_start)],
    ["Only until", central(it.period_end)],
    ["Confidentiality expired", it.confidentiality_expired],
    ["Contact", [it.contact_name, it.contact_email, it.contact_phone].filter(Boolean).join(", ")],
  ]));
}
