// Why a firm's exposure or FCE has moved since a day, by cause.

import { get } from "../../api.js";
import { h, VTextField } from "../../library.js";
import { cents, groups, total } from "../../money.js";
import { menu } from "../../parts/form.js";
import { empty, live } from "../../parts/panel.js";
import { waterfall } from "../../parts/waterfall.js";
import { remember, setting } from "../../route.js";
import { firstOf, isFirm, readable, session } from "../../session.js";
import { daysAfter, longDay, named } from "../../words.js";
import { ofFirm } from "../credit/tables.js";

const USUAL_DAYS = 30;
const MEASURES = [["exposure", "Exposure"], ["fce", "FCE"]];
const CAUSES = {
  time: "Days passed, hours ran off, or old prices aged out",
  prices: "New or corrected prices",
  awards: "CRRs gained or lost",
  invoices: "Invoices issued",
  payments: "Payments, draws and offsets",
  unbilled: "Upstream's estimate",
  statements: "Statements, estimates and volumes",
  stated: "Stated figures, factors or the credit profile",
  uplift: "Forecast share of defaults",
  rules: "Parameters, or the independent amount",
};

// A year that is being typed passes through 0002, 0020 and 0202.
const isDay = (text) => /^2\d{3}-\d\d-\d\d$/.test(text) && text <= session.market.today;

export function whyItMoved(id) {
  const { today } = session.market;
  const since = isDay(setting("since")) ? setting("since") : daysAfter(today, -USUAL_DAYS);
  const measure = setting("measure") === "fce" ? "fce" : "exposure";
  const chooseDay = (day) => isDay(day) && remember({ since: day });
  return h("section", { "class": "panel", "aria-label": "Why it moved" }, [
    h("div", { class: "head" }, [
      h("div", h("h2", "Why it moved")),
      h("div", { class: "tools" }, [
        menu(MEASURES, { "aria-label": "Measure", "modelValue": measure, "onUpdate:modelValue": (it) => remember({ measure: it }) }),
        h("span", { class: "quiet" }, "since"),
        h(VTextField, { "type": "date", "aria-label": "Since the end of", "max": today, "modelValue": since, "onUpdate:modelValue": chooseDay }),
      ]),
    ]),
    live(["exposure-changes", "exposure-history"], load, (found) => draw(found, measure, { id, since }), { id, since }),
  ]);
}

/** The causes add up to the last recorded figures, which a provisional row of the exposure report may be ahead of. */
async function load({ id, since }) {
  const [changes, now] = await Promise.all([
    readable("exposure-changes", ...ofFirm(id), `date>${since}`),
    firstOf("exposure-history", "-date", ...ofFirm(id)),
  ]);
  const mayBeNamed = !isFirm() && changes.some((it) => it.cause === "uplift");
  return { changes, now, defaults: mayBeNamed ? defaultsIn((await get(["explanations", id], { since })).at(-1)) : [] };
}

/** In the explanation of a change, only a default names a document, which is its invoice. */
const defaultsIn = (node) => (node.document ? [node.label] : (node.inputs ?? []).flatMap(defaultsIn));

function draw({ changes, now, defaults }, measure, target) {
  const notes = { ...CAUSES, ...(defaults.length > 0 && { uplift: `Its forecast share of all these together: ${defaults.join("; ")}` }) };
  const causes = [...groups(changes, (it) => it.cause)]
    .map(([cause, rows]) => ({ label: named(cause), note: notes[cause], change: total(rows, measure), target }))
    .filter((it) => it.change)
    .sort((a, b) => Number(b.change - a.change));
  if (!causes.length) return empty(`${named(measure)} is what it was at the end of ${longDay(target.since)}.`);
  return waterfall(`Why ${named(measure)} moved`, [
    { label: longDay(target.since), level: cents(now[measure]) - total(changes, measure), target },
    ...causes,
    { label: "Now", level: cents(now[measure]), target: { id: target.id } },
  ]);
}
