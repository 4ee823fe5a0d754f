// The views, and who is shown each. A view takes the rest of the path, and a signal that ends its updates.

import { h } from "../dom.js";
import { mayRead, session } from "../session.js";
import { oneAuction } from "./auction.js";
import { auctions } from "./auctions.js";
import { balancing } from "./balancing.js";
import { credit } from "./credit.js";
import { oneDefault } from "./default.js";
import { defaults } from "./defaults.js";
import { desk, deskPart } from "./desk.js";
import { firm } from "./firm.js";
import { invoices } from "./invoices.js";
import { queue } from "./queue.js";
import { report, reports } from "./reports.js";
import { stressTest } from "./stress-test.js";
import { today } from "./today.js";
import { whatIf } from "./what-if.js";

const reading = (name) => () => mayRead(name);
const studying = () => session.me.can.what_if;
const ownFirm = () => session.me.counter_party || session.market.desk;
const ownOrAll = (signal) => (ownFirm() ? firm(signal, ownFirm()) : credit(signal));

const SECTIONS = [
  { path: "desk", title: "Desk", isShown: () => Boolean(session.market.desk), view: desk, one: deskPart },
  { path: "today", title: "Today", isShown: reading("invoices"), view: today },
  { path: "credit", title: "Credit", isShown: reading("exposure"), view: ownOrAll, one: firm },
  { path: "defaults", title: "Defaults", isShown: reading("debts"), view: defaults, one: oneDefault },
  { path: "invoices", title: "Invoices", isShown: reading("invoices"), view: invoices },
  { path: "auctions", title: "Auctions", isShown: reading("positions"), view: auctions, one: oneAuction },
  { path: "balancing", title: "Balancing", isShown: reading("monthly-close"), view: balancing },
  { path: "queue", title: "Queue", isShown: reading("decisions"), view: queue },
  { path: "what-if", title: "What-if", isShown: studying, view: whatIf },
  { path: "stress-test", title: "Stress test", isShown: studying, view: stressTest },
  { path: "reports", title: "Reports", isShown: () => true, view: reports, one: report },
];

// A firm's desk collects no invoices and runs no waterfall.
const ON_A_DESK = ["desk", "credit", "reports"];

export const sections = () => SECTIONS.filter((it) => it.isShown() && (!session.market.desk || ON_A_DESK.includes(it.path)));

export function viewAt([path, id], signal) {
  const section = path ? sections().find((it) => it.path === path) : sections()[0];
  const shown = id ? section?.one?.(signal, id) : section?.view(signal);
  if (shown) return { section: section.path, title: section.title, ...shown };
  return { title: "No such page", content: h("p", {}, "Nothing is at this address, or your role cannot see it.") };
}
