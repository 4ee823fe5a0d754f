// The list of reports.

import { h } from "../../library.js";
import { page, viewLink } from "../../parts/panel.js";
import { mayRead, session } from "../../session.js";
import { named } from "../../words.js";

export default function reports() {
  const known = [...session.reports.values()].filter((it) => mayRead(it.name)).sort((a, b) => a.name.localeCompare(b.name));
  return page({ title: "Reports", about: "Everything that the books publish to your role." },
    h("ul", { class: "catalogue" }, known.map((it) => h("li", [viewLink(named(it.name), ["reports", it.name]), h("p", it.about)]))));
}
