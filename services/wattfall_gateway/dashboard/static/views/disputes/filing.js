// The form that files a dispute, with the deadline of what it names.

import { get, send } from "../../api.js";
import { h } from "../../library.js";
import { plain } from "../../money.js";
import { ask } from "../../parts/dialog.js";
import { caution, live, rowButton, viewLink } from "../../parts/panel.js";
import { link } from "../../route.js";
import { readable, session } from "../../session.js";
import { longDay } from "../../words.js";

const MOST_DAYS = 31;
const SUBJECTS = [["dam", "A DAM statement"], ["rtm", "An RTM statement"], ["invoice", "An invoice"]];
const RARER = ["period_start", "period_end", "confidentiality_expired"];
const NOTHING = { no_statement: "That day has had no statement yet.", unknown_invoice: "This id is not among the participant's invoices." };

let contact = {}; // of the last filing, for the next

/** Given `participant_id`, and either `invoice_id`, or `market` and `operating_day`. */
export const deadlineOf = (disputed) => get(["dispute-deadline"], disputed);

/** For a row of `invoices`. Null for a role that may not file. */
export const disputeButton = ({ invoice_id, participant_id }) =>
  (session.me.can.dispute ? rowButton("Dispute", invoice_id, () => fileDispute({ invoice_id, participant_id })) : null);

/** Opens the form, with any of a filing's fields filled in. */
export function fileDispute({ market, ...given } = {}) {
  const filers = [...session.participants.keys()];
  const values = { ...contact, participant_id: filers.length === 1 ? filers[0] : undefined, ...given };
  open("File a dispute", ["disputes"], { ...values, subject: given.invoice_id ? "invoice" : market });
}

/** Opens the form with all that a rejected dispute said. */
export function fileAgain({ dispute_id: id, participant_id, as_stored: stored }) {
  // Its amounts are numbers of cents, which are read from their digits where the browser gives those.
  const inDollars = (name, value, { source } = {}) => (name === "amount" ? plain(BigInt(source ?? value)) : value);
  const { market, amounts, ...filing } = JSON.parse(stored, inDollars);
  const days = amounts.flatMap((it, place) => [[dayField(place), it.operating_day], [amountField(place), it.amount]]);
  const values = { ...filing, ...Object.fromEntries(days), participant_id, subject: filing.invoice_id ? "invoice" : market };
  open(`File ${id} again`, ["disputes", id, "filing"], { ...values, hasMore: RARER.some((it) => filing[it]) });
}

const dayField = (place) => (place ? `operating_day_${place + 1}` : "operating_day");
const amountField = (place) => (place ? `amount_${place + 1}` : "amount");
const places = () => [...Array(MOST_DAYS).keys()];

/** A day and its amount for each that is filled in, and a blank pair for one more. */
function dayFields(values) {
  const count = places().findLast((it) => values[dayField(it)] && values[amountField(it)]) ?? -1;
  return places().slice(0, count + 2).flatMap((place) => {
    const [day, amount] = [dayField(place), amountField(place)];
    const isOptional = place > 0 && !values[day] && !values[amount];
    return [
      { name: day, label: place ? `Operating day ${place + 1}` : "Operating day", type: "date", max: session.market.today, isOptional,
        hint: isOptional ? "If another day of the month is wrong too." : "" },
      { name: amount, label: place ? `Amount ${place + 1}` : "Amount to get back", type: "amount", isOptional },
    ];
  });
}

const fields = (values) => [
  { name: "participant_id", label: "Participant", options: [...session.participants.keys()].map((it) => [it, it]) },
  { name: "subject", label: "What is wrong", options: SUBJECTS, answersFor: ["market"] },
  ...(values.subject === "invoice"
    ? [{ name: "invoice_id", label: "Invoice" }, { name: "amount", label: "Amount to get back", type: "amount" }]
    : dayFields(values)),
  { name: "charge_type", label: "Charge type", hint: "The line's code, such as RTEIAMT." },
  { name: "dispute_type", label: "Kind of error", hint: "Such as meter data, a price or an award." },
  { name: "reasons", label: "Reasons", type: "prose", style: "grid-column: 1 / -1" },
  { name: "contact_name", label: "Contact's name" },
  { name: "contact_email", label: "Email", type: "email", isOptional: Boolean(values.contact_phone), hint: "This or a phone number." },
  { name: "contact_phone", label: "Phone", type: "tel", isOptional: true },
  { name: "hasMore", label: "Rarer details", type: "flag" },
  ...(values.hasMore ? [
    { name: "period_start", label: "Only from", isOptional: true, hint: "Central time, like 2026-03-02 17:00." },
    { name: "period_end", label: "Only until", isOptional: true },
    { name: "confidentiality_expired", label: "Confidentiality expired on", type: "date", isOptional: true, hint: "If released data showed it." },
  ] : []),
];

const daysIn = (values) =>
  places().map((it) => ({ operating_day: values[dayField(it)], amount: values[amountField(it)] })).filter((it) => it.operating_day);

function open(title, path, values) {
  async function act(entered, key) {
    const { subject, hasMore, ...rest } = entered;
    const shared = Object.fromEntries(Object.entries(rest).filter(([name]) => !/^(operating_day|amount)/.test(name)));
    const disputed = subject === "invoice" ? { amount: rest.amount } : { market: subject, days: daysIn(rest) };
    const filed = await send(path, { ...shared, ...disputed }, { key }).catch((error) => {
      // The gateway numbers the days that were sent as rows, from 1.
      const filled = places().filter((it) => rest[dayField(it)]);
      for (const fault of error.faults ?? []) {
        const fieldOf = { operating_day: dayField, amount: amountField }[fault.column];
        if (fieldOf && fault.row) fault.column = fieldOf(filled[fault.row - 1]);
      }
      throw error;
    });
    contact = Object.fromEntries(Object.entries(rest).filter(([name]) => name.startsWith("contact_")));
    location.hash = link(["disputes", filed.dispute_id]);
    return filed.status === "rejected" ? `${filed.dispute_id} was recorded, but rejected.` : `${filed.dispute_id} is filed.`;
  }
  ask({ title, layout: "grid", before: deadlines, fields, values, verb: "File it", act });
}

function deadlines(values) {
  const { participant_id, subject, invoice_id } = values;
  // A year that is being typed passes through 0002, 0020 and 0202.
  const days = daysIn(values).map((it) => it.operating_day).filter((it) => /^20\d\d-/.test(it));
  const disputed = subject === "invoice" ? [invoice_id && { invoice_id }] : days.map((operating_day) => ({ market: subject, operating_day }));
  const asked = participant_id && subject ? disputed.filter(Boolean).map((it) => ({ participant_id, ...it })) : [];
  async function load() {
    const each = await Promise.all(asked.map(deadlineOf));
    const [first] = [...each].sort((a, b) => Boolean(b.rejection) - Boolean(a.rejection) || (a.deadline ?? "").localeCompare(b.deadline ?? ""));
    return { ...first, day: each.length > 1 && days[each.indexOf(first)], netted: invoice_id ? await statementsOn(invoice_id) : [] };
  }
  return h("div", { "class": "stack", "aria-live": "polite" }, [
    asked.length ? live([], load, deadline, asked) : h("p", "Say what is wrong, and its deadline is shown here."),
    h("p", { class: "quiet" }, "A dispute never postpones payment."),
  ]);
}

/** The statements that a Settlement Invoice nets, which are those issued to its participant on its date. */
async function statementsOn(id) {
  const [invoice] = await readable("invoices", `invoice_id=${id}`, "kind in settlement,dam,rtm");
  return invoice ? readable("settlement-statements", `participant_id=${invoice.participant_id}`, `issued=${invoice.invoice_date}`) : [];
}

function deadline({ deadline: last, rule, rejection, only_the_change: isLimited, day, netted }) {
  const whose = day ? `${longDay(day)}: ` : "";
  if (!last) return caution(whose + NOTHING[rejection]);
  const links = netted.map(({ statement_id: id }) => [" ", viewLink(id, ["statements", id])]);
  return [
    rejection
      ? caution(`${whose}The last day to file was ${longDay(last)}, ${rule}. Only expired confidentiality gives longer.`)
      : h("p", [whose, h("strong", `File by the end of ${longDay(last)}`), `, ${rule}.`, isLimited && " Only its change is recoverable."]),
    netted.length > 0 && caution("An amount that is on a statement must be disputed there, and not on the invoice:", links),
  ];
}
