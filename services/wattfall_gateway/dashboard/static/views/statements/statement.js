// One settlement statement: its lines, the day's other versions, and until when it can be disputed.

import { address } from "../../api.js";
import { h } from "../../library.js";
import { cents } from "../../money.js";
import { largeAmount } from "../../parts/cells.js";
import { explain } from "../../parts/explanation.js";
import { figureOf } from "../../parts/figures.js";
import { button, caution, live, noSuchPage, page, rowButton, tile, tiles, viewLink } from "../../parts/panel.js";
import { actionsColumn, reportTable } from "../../parts/table.js";
import { readable, session } from "../../session.js";
import { longDay, named, weekday } from "../../words.js";
import { disputesTable } from "../disputes/disputes.js";
import { deadlineOf, fileDispute } from "../disputes/filing.js";
import { runOf, signs, STATEMENT } from "./statements.js";

const BASES = {
  incomplete: "Some meter data had not come, and counts as zero. A later version bills the difference.",
  estimate: "A meter had no price of its own and took its node's, so this is an estimate.",
};

const chargeType = (row) => h("button", { class: "more", onClick: () => explain(figureOf("statement-lines", row)) }, row.charge_type);

async function load(id) {
  const [statement] = await readable("settlement-statements", `statement_id=${id}`);
  if (!statement) return null;
  const { participant_id, market, operating_day } = statement;
  return { statement, deadline: await deadlineOf({ participant_id, market, operating_day }) };
}

export default ({ id }) => live(["settlement-statements"], () => load(id), (it) => (it ? draw(it) : noSuchPage()), [id, session.market.today]);

function draw({ statement, deadline }) {
  const { statement_id: id, participant_id, market, operating_day } = statement;
  const sameDay = [`participant_id=${participant_id}`, `market=${market}`];
  const invoiced = [`participant_id=${participant_id}`, `invoice_date=${statement.issued}`];
  // A later version of the day may have nothing for this participant, and then names no statement.
  const isLatest = [id, ""].includes(deadline.against);
  const dispute = (charge_type) => fileDispute({ participant_id, market, operating_day, charge_type });
  const mayDispute = session.me.can.dispute && isLatest;
  const heading = {
    title: `${named(market)} statement for ${longDay(operating_day)}`,
    about: `${id}. ${signs()}`,
    actions: [
      button("Download XML", { href: address(["downloads", "statement", id]), download: "" }),
      mayDispute && button("Dispute it", { onClick: () => dispute() }),
    ],
  };
  return page(heading,
    !isLatest && caution("A later version stands: ", viewLink(deadline.against, ["statements", deadline.against]), "."),
    statement.basis && caution(BASES[statement.basis] ?? named(statement.basis)),
    tiles(
      tile("Version", runOf(statement), `number ${statement.version}, issued ${weekday(statement.issued)}`),
      tile("Total for the day", largeAmount(statement.total, { id }), participant_id),
      tile("Billed by this version", largeAmount(statement.billed, { id }),
        viewLink(`invoiced on ${weekday(statement.issued)}`, ["invoices"], { "invoices.where": invoiced })),
      isLatest && tile("Last day to dispute", longDay(deadline.deadline), deadline.rejection ? "it has passed" : deadline.rule)),
    reportTable("statement-lines", {
      title: "Lines", about: "Press an amount for its intervals, quantities and prices.", where: [`statement_id=${id}`], size: 25,
      empty: "It has no line.",
      columns: [
        { name: "charge_type", draw: chargeType },
        { name: "amount", label: "For the day" }, { name: "billed", label: "Billed by this version" },
        { name: "source", label: "Worked out by", draw: (row) => row.source.split(", ").map(named).join(", ") },
        actionsColumn(mayDispute && !deadline.rejection, (row) => (cents(row.amount) || cents(row.billed)
          ? rowButton("Dispute", row.charge_type, () => dispute(row.charge_type))
          : null)),
      ],
    }),
    reportTable("settlement-statements", {
      id: "versions", title: "The day's versions", where: [...sameDay, `operating_day=${operating_day}`], sort: "version",
      columns: [STATEMENT, { name: "run", label: "Version", draw: runOf }, "issued", "cause", "total", "billed"],
    }),
    disputesTable({
      title: "Disputes that span this day", empty: "None has been filed.",
      where: [...sameDay, `first_day<=${operating_day}`, `last_day>=${operating_day}`],
    }));
}
