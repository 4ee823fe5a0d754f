// One firm's desk: every part's headlines at a glance, and a page for each part with its tables.

import { get } from "../api.js";
import { h, redraw } from "../dom.js";
import { field } from "../parts/form.js";
import { kept, live, panel } from "../parts/panel.js";
import { rowsTable } from "../parts/table.js";
import { link, setting } from "../route.js";
import { session } from "../session.js";
import { named } from "../words.js";

const FOLLOWS = ["exposure", "positions"];
const titled = (name) => named(name.replaceAll("-", "_"));
const list = (texts) => h("ul.notes", {}, texts.map((it) => h("li", {}, it)));
const headlinesOf = (answer) => h("ul.notes.headlines", {}, answer.headlines.map((it) => h("li", {}, it)));
const wanted = ({ wants }) => wants.map((it) => `${it.file}: ${it.gives}`);

export function desk(signal) {
  async function draw() {
    const answered = [];
    // One after another, as the gateway works out one part at a time.
    for (const part of (await get(["desk"])).parts) answered.push([part, await get(["desk", part.name])]);
    const wants = [...new Set(answered.flatMap(([, answer]) => wanted(answer)))];
    const telling = answered.filter(([, answer]) => answer.headlines.length || answer.tables.some((it) => it.rows.length));
    return h("div.stack", {},
      telling.map(([part, answer]) => panel(titled(part.name), part.about, headlinesOf(answer),
        h("p.actions.below", {}, h("a.button", { href: link(["desk", part.name]), "aria-label": `Tables of ${part.name}` }, "Tables")))),
      wants.length > 0 && panel("Further files would add", "", list(wants)));
  }
  return { title: `The desk of ${session.market.desk}`, about: `As of ${session.market.today}.`, content: live(FOLLOWS, draw, signal) };
}

export function deskPart(signal, name) {
  const [options, headlines, shown, notes] = [h("div"), h("div"), h("div.stack"), h("div.stack")];
  const tables = new Map();
  async function load() {
    const part = (await get(["desk"])).parts.find((it) => it.name === name);
    const names = Object.keys(part?.options ?? {});
    if (names.length && !options.firstChild) options.append(optionsForm(part));
    const answer = await get(["desk", name], { set: names.filter(setting).map((it) => `${it}=${setting(it)}`) });
    redraw(headlines, panel(part.about, "", headlinesOf(answer)));
    for (const { name: id, about, columns, rows } of answer.tables) {
      if (!tables.has(id) && rows.length) {
        tables.set(id, rowsTable({ id, title: titled(id), about, columns, signal, size: 20, figure: () => null }));
        shown.append(tables.get(id));
      }
      tables.get(id)?.show(rows);
    }
    redraw(notes,
      answer.notes.length > 0 && panel("Assumptions", "", list(answer.notes)),
      answer.wants.length > 0 && panel("Further files would add", "", list(wanted(answer))));
  }
  return {
    title: titled(name),
    about: `${session.market.desk}, as of ${session.market.today}.`,
    actions: h("a.button", { href: link(["desk"]) }, "The whole desk"),
    content: h("div.stack", {}, kept(FOLLOWS, load, signal), headlines, options, shown, notes),
  };
}

function optionsForm(part) {
  function submit(event) {
    event.preventDefault();
    location.hash = link(["desk", part.name], Object.fromEntries(new FormData(event.target)));
  }
  return panel("Options", "", h("form.options", { onsubmit: submit },
    Object.entries(part.options).map(([name, about]) => field(titled(name), h("input", { name, value: setting(name), autocomplete: "off" }), about)),
    h("p.actions", {}, h("button.button.primary", {}, "Work it out"))));
}
