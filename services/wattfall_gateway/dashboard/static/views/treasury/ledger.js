// The end of the day: the general ledger for the accounting system, and the audit.

import { fetchFile, get } from "../../api.js";
import { h, shallowRef } from "../../library.js";
import { badge } from "../../parts/cells.js";
import { announce } from "../../parts/dialog.js";
import { faultAt, form } from "../../parts/form.js";
import { button, facts, panel, problem } from "../../parts/panel.js";
import { save } from "../../parts/sources.js";
import { reportTable } from "../../parts/table.js";
import { session } from "../../session.js";
import { counted, stamp } from "../../words.js";

const MOST_FAULTS = 5; // of each check
const CHECK_TONES = { ok: "good", failed: "bad", unsure: "warn" };

export const ledger = () => [
  panel("General ledger", "Balanced entries for an accounting system.", exporting()),
  h(Audit),
  reportTable("trial-balance", { about: "Each account's balance now.", empty: "Nothing has been posted." }),
];

function exporting() {
  const { today } = session.market;
  return form({
    layout: "grid",
    fields: [
      { name: "from", label: "From", type: "date", isOptional: true },
      { name: "to", label: "To", type: "date", isOptional: true },
      {
        name: "detail", label: "Entries", options: [["each", "One for each transaction"], ["daily", "One for each finished day"]],
        hint: "Import only one kind for a period.",
      },
      { name: "format", label: "Format", options: [["csv", "CSV"], ["xlsx", "Excel"]] },
      { name: "chart", label: "Your chart of accounts", type: "file", isOptional: true, hint: "Without one, the default chart is used." },
    ],
    values: { from: `${today.slice(0, 7)}-01`, to: today, detail: "each", format: "csv" },
    beside: button("Default chart", { onClick: () => saveLedger({ show_chart: "true", format: "csv" }).catch((error) => announce(error.message)) }),
    verb: "Export",
    act({ from, to, detail, format, chart }) {
      if (from > to) throw faultAt("to", `Give ${from} or later.`);
      return saveLedger({ from, to, format, daily: detail === "daily" && "true" }, chart);
    },
  });
}

async function saveLedger(parameters, chart) {
  const body = new FormData();
  if (chart) body.append("chart", chart);
  const { name, blob } = await fetchFile(["general-ledger"], parameters, chart ? { method: "POST", body } : {});
  save(name, blob);
  announce(`${name} is saved.`);
}

const Audit = {
  setup() {
    const result = shallowRef(null);
    async function act({ head }) {
      const { now } = session.market;
      result.value = null;
      result.value = { ...(await get(["audit"], { head })), now, kept: head };
      announce(result.value.holds ? "The audit found no fault." : "The books fail the audit.");
    }
    const hint = "If you kept one, the audit checks that it is in the journal.";
    const fields = [{ name: "head", label: "An earlier head hash", isOptional: true, hint }];
    return () => panel("Audit", "It reads the whole journal, which can take minutes.",
      form({ fields, verb: "Run the audit", act }), result.value && findings(result.value));
  },
};

function findings({ holds, checks, entries, head, now, kept }) {
  const faults = (check) => [
    check.faults.slice(0, MOST_FAULTS).map((it) => problem(new Error(it))),
    check.fault_count > MOST_FAULTS && h("p", `And ${counted(check.fault_count - MOST_FAULTS, "more fault")}.`),
  ];
  return [
    facts([
      ["Result", holds ? badge("every check passed", "good") : badge("the books fail the audit", "bad")],
      ["Read", `${counted(entries, "entry", "entries")}, at ${stamp(now)}`],
      ["Compared with", kept],
      ["Head hash, to keep elsewhere", head],
    ]),
    h("table", { "class": "list", "aria-label": "The audit's checks" }, h("tbody", checks.map((it) => h("tr", { key: it.name }, [
      h("td", [badge(it.state, CHECK_TONES[it.state])]),
      h("td", [it.about, faults(it)]),
    ])))),
  ];
}
