// Why a firm's exposure or FCE has moved since a day, by cause.

import { h } from "../dom.js";
import { cents, groups, total } from "../money.js";
import { select } from "../parts/form.js";
import { live } from "../parts/panel.js";
import { waterfall } from "../parts/waterfall.js";
import { remember, setting } from "../route.js";
import { readable, session } from "../session.js";
import { daysAfter, longDay, named } from "../words.js";

const USUAL_DAYS = 30;
const CAUSES = {
  time: "Hours ran off, or old prices aged out",
  prices: "New or corrected prices",
  awards: "CRRs gained or lost",
  invoices: "Invoices issued",
  payments: "Payments, draws and offsets",
  unbilled: "Upstream's estimate",
  statements: "Statements, estimates and volumes",
  stated: "Stated figures, factors or its profile",
  uplift: "Its forecast share of defaults",
  rules: "Parameters, or the independent amount",
};

export function whyItMoved(signal, id) {
  const { today } = session.market;
  const start = /^\d{4}-\d\d-\d\d$/.test(setting("since")) ? setting("since") : daysAfter(today, -USUAL_DAYS);
  const day = h("input", { type: "date", value: start, required: true, "aria-label": "Since the end of" });
  const measure = select({ "aria-label": "Measure" }, [["exposure", "Exposure"], ["fce", "FCE"]], setting("measure"));
  async function draw() {
    const [since, column, own] = [day.value || start, measure.value, `counter_party=${id}`];
    const [changes, [now]] = await Promise.all([readable("exposure-changes", own, `date>${since}`), readable("exposure", own)]);
    const target = { id, since };
    const causes = [...groups(changes, (it) => it.cause)]
      .map(([cause, rows]) => ({ label: named(cause), note: CAUSES[cause], change: total(rows, column), target }))
      .filter((it) => it.change)
      .sort((a, b) => Number(b.change - a.change));
    if (!causes.length) return h("p.empty", {}, `${named(column)} has not moved since the end of ${longDay(since)}.`);
    return waterfall(`Why ${named(column)} moved`, [
      { label: longDay(since), level: cents(now[column]) - total(changes, column), target },
      ...causes,
      { label: "Now", level: cents(now[column]), target: { id } },
    ]);
  }
  const steps = live(["exposure-changes", "exposure"], draw, signal);
  day.onchange = measure.onchange = () => {
    remember({ since: day.value, measure: measure.value });
    steps.reload();
  };
  return h("section.panel", { "aria-label": "Why it moved" },
    h("header", {}, h("h2", {}, "Why it moved"), h("div.tools", {}, measure, h("span.quiet", {}, "since"), day)),
    steps);
}
