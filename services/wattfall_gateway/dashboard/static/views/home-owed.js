// What a participant was cut from its payouts, and when that is forecast to be repaid.

import { live } from "../parts/panel.js";
import { reportTable } from "../parts/table.js";
import { readable } from "../session.js";

export const owedLater = () => live(["claims"], () => readable("claims", "outstanding>0"), (claims) => claims.length > 0 && [
  reportTable("forecast", {
    title: "When what was cut will be repaid", about: "A forecast.", where: ["side=receives"], sort: "date", size: 6,
    columns: ["date", { name: "source", label: "From" }, "amount"], empty: "No repayment is forecast.",
  }),
]);
