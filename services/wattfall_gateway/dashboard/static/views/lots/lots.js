// Lots of repossessed or forfeited CRRs, and the bids for them.

import { page, viewLink } from "../../parts/panel.js";
import { reportTable } from "../../parts/table.js";
import { isFirm } from "../../session.js";
import { bidsTable } from "./bids.js";

const LOT = { name: "lot_id", draw: (row) => viewLink(row.lot_id, ["lots", row.lot_id]) };
const CRRS = ["origin", "first_month", "last_month", "mwh"];

export default function lots() {
  return page({ title: "Lots", about: "CRRs taken from a firm that did not pay. Each lot is sold whole and once, for sealed bids." },
    reportTable("lots", {
      id: "offered", title: "On offer", about: "Open one to see its CRRs and bid.", where: ["state=offered"], sort: "bids_close",
      columns: [LOT, ...CRRS, "bids_close"], empty: "No lot is on offer. One appears here when the operator opens its auction.",
    }),
    reportTable("lots", {
      title: "Other lots", where: ["state!=offered"], sort: "-last_month",
      columns: [LOT, ...CRRS, "state", { name: "cause", label: "If voided, why" }, "price"],
      empty: "There is no other lot. Repossession or forfeit makes one.",
    }),
    bidsTable([], LOT),
    !isFirm() && reportTable("lot-proceeds", {
      title: "Proceeds", empty: "There is no lot.",
      columns: [
        LOT, { name: "counter_party", label: "Taken from", draw: ({ counter_party: firm }) => viewLink(firm, ["defaults"], { firm }) },
        "invoiced", "proceeds", { name: "to_card", label: "To CARD" }, "applied", { name: "held", label: "In hand" },
      ],
    }));
}
