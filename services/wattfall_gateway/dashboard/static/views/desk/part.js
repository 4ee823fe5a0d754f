// One part of the desk: its options, its figures and charts, and the tables that those lead to.

import { get } from "../../api.js";
import { h } from "../../library.js";
import { askAnew, askedIn, asking } from "../../parts/asking.js";
import { button, caution, columns, live, noSuchPage, page, stack } from "../../parts/panel.js";
import { link } from "../../route.js";
import { session } from "../../session.js";
import { longDay, named } from "../../words.js";
import { notes, prose } from "../studies/study.js";
import { BID_FILE, BidFile } from "./bids.js";
import { drawChart, loadCharts } from "./charts.js";
import { FOLLOWS, titleOf, wordsOf } from "./reading.js";
import { tablesOf } from "./tables.js";
import { drawFigures, loadFigures } from "./tiles.js";

const LABELS = {
  shock_times: "Times the prices", shock_price: "Or a price, in $/MWh", shock_from: "From", shock_days: "Days", storm_from: "Past day to replay",
  explain_day: "Day to explain", confidence: "Confidence, in %", against: "Measured from", assume_adder: "Assumed adder, in $/MWh",
  charge_months: "Months ahead", contact_name: "Contact's name", contact_email: "Email", contact_phone: "Phone",
};

export default function deskPart({ id }) {
  if (id === BID_FILE) return h(BidFile);
  return live([], () => get(["desk"]), ({ parts }) => {
    const part = parts.find((it) => it.name === id);
    return part ? h(Part, { part }) : noSuchPage();
  });
}

export const screenBids = (properties) => button("Screen a bid file", { href: link(["desk", BID_FILE]), ...properties });

/** All that a page shows of a part but its tables. See reading.js for `asked`. */
export async function loadPart(asked, { onlyMain = false } = {}) {
  const words = await wordsOf(asked);
  const figures = (await loadFigures(asked, words)).filter((it) => it.isMain || !onlyMain);
  const charts = await loadCharts(asked, { onlyMain });
  const isEmpty = !words.headlines.length && charts.every((it) => !it.rows.length);
  const files = words.wants.map((it) => it.file).join("; ");
  const wanted = (files && `Files that this needs: ${files}.`) || (isEmpty && asked.part.needs && `This needs ${asked.part.needs}.`) || undefined;
  const told = charts.map((it) => ({ ...it, empty: (!isEmpty && it.empty) || wanted?.replaceAll("`", "") }));
  return { ...words, figures, charts: told, lack: isEmpty && wanted };
}

export const furtherFiles = (wants) => notes("Further files would add", [...new Set(wants.map((it) => `${it.file}: ${it.gives}`))]);

function Part({ part }) {
  const options = askedIn(Object.keys(part.options));
  const result = () => live(FOLLOWS, () => loadPart({ part, options }), (loaded) => answer({ part, options }, loaded), options);
  async function act(values) {
    await wordsOf({ part, options: values }); // so that a refusal stands by its field
    askAnew(values);
  }
  const [title, verb] = part.name === "shadow" ? ["For the draft disputes", "Use this contact"] : ["Options", "Work it out"];
  const form = { title, asked: options, fields: (values) => fieldsOf(part, values), layout: "grid", verb, act };
  const heading = {
    title: titleOf(part),
    about: `${part.about}. ${session.market.desk}, as of ${longDay(session.market.today)}.`,
    actions: [part.name === "bid-credit" && screenBids({ isPrimary: true }), button("The whole desk", { href: link(["desk"]) })],
  };
  return page(heading, part.fields.length ? asking(form, result) : result());
}

const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1).replaceAll("`", "")}.`;

/** An option that is only for some scenarios is offered with those, or if the address has it with no scenario. */
function fieldsOf({ fields, options }, values) {
  const applies = ({ name, only_if }) =>
    Object.entries(only_if).every(([other, own]) => (values[other] ? own.includes(values[other]) : values[name]));
  return fields.filter(applies).map(({ name, type, choices }) => ({
    name, type, label: LABELS[name] ?? named(name), hint: sentence(options[name]), isOptional: true,
    options: choices.length ? choices.map((it) => [it, named(it)]) : undefined,
  }));
}

function answer(asked, { headlines, notes: assumed, wants, figures, charts, lack }) {
  const told = [furtherFiles(wants), notes("Assumptions", assumed)];
  if (lack) return stack(caution(prose(lack), " Add that to the desk's folder, and run ", h("code", "wattfall desk"), " again."), told);
  return stack(
    drawFigures(figures),
    headlines.length > 0 && h("ul", { class: "headlines" }, headlines.map((it) => h("li", it))),
    charts.length > 0 && columns(...charts.map(drawChart)),
    tablesOf(asked),
    told);
}
