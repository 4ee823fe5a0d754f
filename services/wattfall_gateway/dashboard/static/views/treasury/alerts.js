// The open alerts that bear on one step of the treasurer's day.

import { get } from "../../api.js";
import { caution, live, viewLink } from "../../parts/panel.js";
import { counted, stamp } from "../../words.js";
import { rowOffers } from "../decisions/offers.js";
import { LISTED, remediesOf } from "../queue/tables.js";

const MOST_SHOWN = 3;

/** The newest open alerts of these kinds, each with the decisions that deal with it. */
export function alertsOf(kinds, waiting) {
  const load = () => get(["reports", "alerts"], { where: ["state=open", `kind in ${kinds.join(",")}`], sort: "-raised", limit: MOST_SHOWN });
  return live(["alerts"], load, ({ rows, total }) => [
    rows.map((it) => caution(stamp(it.text), " ", rowOffers(remediesOf(it), waiting, LISTED))),
    total > rows.length && caution(viewLink(`${counted(total - rows.length, "more alert")} in the queue`, ["queue"])),
  ], kinds);
}
