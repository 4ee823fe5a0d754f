// Sending files to the books. A dry run always comes first, and says what they hold.

import { upload } from "../../api.js";
import { h } from "../../library.js";
import { dollars, grouped } from "../../money.js";
import { ask } from "../../parts/dialog.js";
import { faultAt, form } from "../../parts/form.js";
import { caution, facts, panel } from "../../parts/panel.js";
import { session } from "../../session.js";
import { counted, longDay } from "../../words.js";
import { drawTable, waitingInputs } from "../queue/tables.js";

export const bankFiles = () => panel("Load the bank's report", "Nothing is booked until you have seen what it holds.",
  sending("Choose the bank's files", "BAI2 or camt, final or intraday. A report that comes twice adds nothing."));

export const otherFiles = (waiting) => [
  panel("Send tables", "Nothing is taken until you have seen what they hold.",
    sending("Choose files", "Invoices, receipts, security, bounces, prices or any other table, as CSV, xlsx or zip. Each is known by its header.")),
  drawTable(waitingInputs(waiting)),
];

const sending = (label, hint) => form({ key: label, fields: [{ name: "files", type: "files", label, hint }], verb: "Check", act: check });

async function check({ files }) {
  // Copied, so that what is loaded is what was checked, even if the file changes on disk meanwhile.
  const body = new FormData();
  for (const file of files) body.append("files", new Blob([await file.arrayBuffer()]), file.name);
  const outcome = await upload(["uploads"], { dry_run: "true" }, body);
  if (!outcome.taken && !outcome.waiting && !outcome.warnings) {
    throw faultAt("files", "The books already have all of this, so there is nothing to load.");
  }
  ask({
    title: `Load ${files.length === 1 ? files[0].name : counted(files.length, "file")}?`,
    before: () => preview(outcome),
    verb: "Load",
    act: async (_, key) => loaded(await upload(["uploads"], {}, body, key)),
  });
}

function preview({ taken, waiting, repeated, bank_days: days = [], warnings = [] }) {
  const inputs = (count) => count && counted(count, "input");
  return [
    days.map(bankDay),
    facts([["In effect at once", inputs(taken)], ["Kept for later", inputs(waiting)], ["Known already", inputs(repeated)]]),
    waiting > 0 && h("p", { class: "quiet" }, [
      days.length > 0
        ? "Each entry and balance is one input. An entry waits for its time, and a closing balance for the end of its day. "
        : "An input waits for its own time, and an invoice for the rest of its cycle. ",
      session.market.clock === "driven" && "This market's clock moves only when somebody steps it.",
    ]),
    warnings.map(({ file, row, column, cause }) => caution(`${[file, row && `row ${row}`, column].filter(Boolean).join(", ")}: ${cause}`)),
  ];
}

const bankDay = ({ date, account_ending: account, entries, credits, debits, closing_balance: balance }) => h("div", [
  h("h3", `${longDay(date)}, account ending ${account}`),
  facts([
    ["New entries", grouped(entries)], ["Money in", dollars(credits)], ["Money out", dollars(debits)],
    ["Closing balance", balance && dollars(balance)],
  ]),
]);

const loaded = ({ taken, waiting }) =>
  `Loaded: ${counted(taken, "input")} in effect${waiting ? `, and ${grouped(waiting)} kept for later` : ""}.`;
