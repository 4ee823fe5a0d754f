import { send } from "../api.js";
import { h } from "../dom.js";
import { cents } from "../money.js";
import { chart } from "../parts/chart.js";
import { amountInput, field, select } from "../parts/form.js";
import { panel } from "../parts/panel.js";
import { rowsTable } from "../parts/table.js";
import { remember, setting } from "../route.js";
import { session } from "../session.js";
import { study, telling } from "./study.js";

const RULEBOOKS = ["card-refund", "combined", "default-uplift", "ercot-2026", "load-and-generation"];
const FIRST = ["counter_party", "net", "status_before", "status_after", "exposure_before", "exposure_after"];
const CHARTED = 12;

export function whatIf(signal) {
  const { today, rulebook } = session.market;
  const firm = (name) => select({ name }, [["", "No firm"], ...[...session.firms.keys()].map((it) => [it, it])], setting(name));
  const day = (name) => h("input", { name, type: "date", min: today, value: setting(name) });
  const money = (name) => amountInput({ name, value: setting(name) });
  const group = (legend, ...fields) => h("fieldset", {}, h("legend", {}, legend), fields);
  const result = study(signal);
  const form = h("form.premises", { onsubmit: submit, oninput: pair },
    group("Stops paying", field("Firm", firm("stops")), field("From the due date", day("since"))),
    group("Posts security", field("Firm", firm("posts")), field("Dollars", money("amount"))),
    group("Its CRRs are sold", field("Defaulter", firm("sells")), field("Price of the lot", money("price"))),
    group("Prices shift", field("Settlement point", h("input", { name: "point", value: setting("point") })), field("Dollars a MWh", money("shift"))),
    group("Rules and horizon",
      field("Rulebook", select({ name: "rulebook" }, [["", `As now (${rulebook})`], ...RULEBOOKS.filter((it) => it !== rulebook).map((it) => [it, it])], setting("rulebook"))),
      field("Play until", day("until"))),
    h("div.actions", {}, h("button.button.primary", {}, "Run")));

  /** Half of a change is never dropped in silence. */
  function pair() {
    for (const [one, other] of [["posts", "amount"], ["sells", "price"], ["point", "shift"]]) {
      form[one].required = form[other].required = Boolean(form[one].value || form[other].value);
    }
    form.stops.required = Boolean(form.since.value);
  }
  function submit(event) {
    event?.preventDefault();
    const values = Object.fromEntries(new FormData(form));
    remember(values);
    result.run(() => send(["what-if"], changeOf(values)), outcome);
  }
  pair();
  if (["stops", "posts", "sells", "point", "rulebook"].some((it) => form[it].value)) submit();
  return { about: "Plays a change on a copy of the books, and shows who gains and loses. Nothing is recorded.", content: [panel("The change", "", form), result] };
}

function changeOf({ stops, since, posts, amount, sells, price, point, shift, rulebook, until }) {
  const number = (text) => text.replaceAll(",", "");
  return {
    ...(stops && { stops_paying: { [stops]: since || null } }),
    ...(posts && { post: { [posts]: number(amount) } }),
    ...(sells && { sell: { [sells]: number(price) } }),
    ...(point && { shift_prices: { [point.trim()]: number(shift) } }),
    ...(rulebook && { rulebook }),
    ...(until && { until }),
  };
}

function outcome(answer, signal) {
  const { rows } = answer;
  const table = rowsTable({
    id: "outcome", title: "Who gains and loses", about: "With the change, less without it. An amount opens the firm as it stands.", signal, size: 15,
    columns: telling(answer, [...new Set([...FIRST, ...answer.columns.map((it) => it.name)])]), exported: answer.columns,
    empty: "The change makes no difference to anyone.",
  });
  table.show(rows);
  const movesMoney = rows.some((it) => cents(it.net));
  const change = (row) => (movesMoney ? cents(row.net) : cents(row.exposure_after) - cents(row.exposure_before));
  const size = (row) => (change(row) < 0n ? -change(row) : change(row));
  const largest = rows.filter(change).sort((a, b) => Number(size(b) - size(a))).slice(0, CHARTED).sort((a, b) => Number(change(a) - change(b)));
  const drawn = largest.length > 0 && chart({ title: movesMoney ? "The largest gains and losses" : "The largest changes in exposure", axis: "name", signal });
  if (drawn) drawn.show([{ name: movesMoney ? "Net" : "Exposure", points: largest.map((it) => [it.counter_party, change(it)]) }]);
  return [drawn, table];
}
