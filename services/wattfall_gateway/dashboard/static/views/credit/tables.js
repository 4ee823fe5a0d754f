// What Credit's tables share. Most show the whole market, or one firm if they are given its id.

import { address } from "../../api.js";
import { h } from "../../library.js";
import { live } from "../../parts/panel.js";
import { reportTable } from "../../parts/table.js";
import { countOf } from "../../session.js";

export const ofFirm = (firm) => (firm ? [`counter_party=${firm}`] : []);

/** A report's table, with a column for the firm unless it is one firm's. With `isRare`, it is left out while it has no rows. */
export function firmsTable(report, firm, { columns, where = [], isRare = false, ...options }) {
  const conditions = [...ofFirm(firm), ...where];
  const table = () => reportTable(report, { columns: [!firm && "counter_party", ...columns], where: conditions, size: firm ? 6 : 10, ...options });
  return isRare ? live([report], () => countOf(report, ...conditions), (count) => count > 0 && table(), [report, conditions]) : table();
}

export const noticeLink = (id, text = "PDF") =>
  id && h("a", { "class": "file", "href": address(["notices", id]), "download": "", "aria-label": `${text} of ${id}` }, text);
