// The open alerts that bear on one step of the treasurer's day, and the buttons that enter its decisions.

import { get } from "../api.js";
import { caution, live, rowButton, viewLink } from "../parts/panel.js";
import { actionsColumn } from "../parts/table.js";
import { session } from "../session.js";
import { counted, stamp } from "../words.js";
import { decide } from "./decisions.js";

const MOST_SHOWN = 3;

/** The newest open alerts of these kinds. `remedies` has, by kind, the text and the action of a button for the alert's subject. */
export function alertsOf(kinds, remedies = {}) {
  const load = () => get(["reports", "alerts"], { where: ["state=open", `kind in ${kinds.join(",")}`], sort: "-raised", limit: MOST_SHOWN });
  const remedy = ({ kind, subject }) => session.me.can.decide && remedies[kind] && decisionButton(...remedies[kind], subject);
  return live(["alerts"], load, ({ rows, total }) => [
    rows.map((it) => caution(stamp(it.text), " ", remedy(it))),
    total > rows.length && caution(viewLink(`${counted(total - rows.length, "more alert")} in the queue`, ["queue"])),
  ], kinds);
}

export const decisionButton = (text, action, subject) => rowButton(text, subject, () => decide({ action, subject }));

/** A column with a button for each of `actions`, which are by their text. `subject` is the column that the decision names. */
export const decisionsColumn = (subject, actions) =>
  actionsColumn(session.me.can.decide, (row) => Object.entries(actions).map(([text, action]) => decisionButton(text, action, row[subject])));
