// The views, and who is shown each. A view's module is fetched when it is first opened. Its default export is a component, or
// a function that draws it, and gets the `id` that follows the section in the address.

import { computed, h } from "../library.js";
import { live, noSuchPage } from "../parts/panel.js";
import { here } from "../route.js";
import { isFirm, mayRead, session } from "../session.js";

const reading = (name) => () => mayRead(name);
const studying = () => session.me.can.what_if;
const creditView = () => (isFirm() || session.market.desk ? "firm/firm" : "credit/credit");

// `view` is the module of the section's own page, and `one` that of a page for one id.
const SECTIONS = [
  { path: "desk", title: "Desk", isShown: () => Boolean(session.market.desk), view: "desk/desk", one: "desk/part" },
  { path: "today", title: "Today", isShown: reading("invoices"), view: () => (isFirm() ? "today/home" : "today/today") },
  { path: "treasury", title: "Treasury", isShown: reading("releases"), view: "treasury/treasury" },
  { path: "credit", title: "Credit", isShown: reading("exposure"), view: creditView, one: "firm/firm" },
  { path: "defaults", title: "Defaults", isShown: reading("debts"), view: "defaults/defaults", one: "defaults/default" },
  { path: "invoices", title: "Invoices", isShown: reading("invoices"), view: "invoices" },
  { path: "statements", title: "Statements", isShown: reading("settlement-statements"), view: "statements/statements", one: "statements/statement" },
  { path: "disputes", title: "Disputes", isShown: reading("disputes"), view: "disputes/disputes", one: "disputes/dispute" },
  { path: "auctions", title: "Auctions", isShown: reading("positions"), view: "auctions/auctions", one: "auctions/auction" },
  { path: "lots", title: "Lots", isShown: reading("lots"), view: "lots/lots", one: "lots/lot" },
  { path: "balancing", title: "Balancing", isShown: reading("monthly-close"), view: "balancing" },
  { path: "queue", title: "Queue", isShown: reading("decisions"), view: "queue/queue" },
  { path: "what-if", title: "What-if", isShown: studying, view: "studies/what-if" },
  { path: "stress-test", title: "Stress test", isShown: studying, view: "studies/stress-test" },
  { path: "reports", title: "Reports", isShown: () => true, view: "reports/reports", one: "reports/report" },
];

// A firm's desk collects no invoices and runs no waterfall.
const ON_A_DESK = ["desk", "credit", "reports"];

export const sections = () => SECTIONS.filter((it) => it.isShown() && (!session.market.desk || ON_A_DESK.includes(it.path)));

// Only the path: a change of settings must not draw every view again.
const path = computed(() => JSON.stringify(here().path));

export function currentSection() {
  const [name] = JSON.parse(path.value);
  return name ? sections().find((it) => it.path === name) : sections()[0];
}

export function CurrentView() {
  const [, id] = JSON.parse(path.value);
  const found = currentSection()?.[id ? "one" : "view"];
  if (!found) return noSuchPage();
  const name = typeof found === "function" ? found() : found;
  return live([], () => import(`./${name}.js`), (module) => h(module.default, id ? { id } : null), [name, id]);
}
