// The decisions of enforcement that credit proposes.

import { offersColumn } from "../decisions/offers.js";
import { firmsTable } from "./tables.js";

export const offerOf = ({ action, counter_party: subject, target }) => ({ action, subject, target });

/** All but the firm's. `waiting` and `options` are those of `offersColumn`. */
export const proposalColumns = (waiting, options) => [
  { name: "action", label: "Proposal" }, { name: "target", label: "Level" }, { name: "reason", label: "Because" },
  offersColumn((row) => [offerOf(row)], waiting, options),
];

export const proposals = (firm, waiting, isEnforced) => firmsTable("proposals", firm, {
  title: "Proposed decisions", about: "Nothing is imposed until two people decide it.", isRare: !isEnforced || Boolean(firm),
  empty: "Nothing is proposed. A missed call or a late invoice would propose a hold, a notice or a level.",
  columns: proposalColumns(waiting),
});
