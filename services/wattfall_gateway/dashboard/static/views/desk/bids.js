// The credit that a file of bids would lock. The file is only screened: nothing is recorded.

import { upload } from "../../api.js";
import { shallowRef } from "../../library.js";
import { dollars, groups, total } from "../../money.js";
import { askAnew, asking } from "../../parts/asking.js";
import { chart, rowsOfCharts } from "../../parts/chart.js";
import { button, page } from "../../parts/panel.js";
import { link } from "../../route.js";
import { session } from "../../session.js";
import { largest, notes, studyTable, telling, useStudy } from "../studies/study.js";
import { like } from "./reading.js";
import { labelOf } from "./tables.js";
import { drawFigures, figuresOfBids } from "./tiles.js";

export const BID_FILE = "bid-file"; // in the address, in place of a part's name
const CHARTED = 10;
const FIELDS = [
  { name: "bids", label: "Bids", type: "file", hint: "ERCOT's portfolio as CSV or XML, or a workbook." },
  { name: "limit", label: "Limit", type: "amount", isOptional: true, hint: "Lowers the firm's own limit for CRR bids." },
  { name: "assume_adder", label: "Assumed adder, in $/MWh", type: "number", isOptional: true, hint: "For a path that has none." },
  {
    name: "adders", label: "Other adders", type: "files", isOptional: true,
    hint: "PathSpecificAdders files. The desk's own adders and limit are then not used.",
  },
];

export const BidFile = {
  setup() {
    const [study, asked] = [useStudy(screen), shallowRef({})];
    function act(values) {
      asked.value = values;
      askAnew({});
      return study.run(values);
    }
    const heading = { title: "Screen a bid file", about: "The credit that its bids would lock. Nothing is recorded or sent to ERCOT." };
    return () => page({ ...heading, actions: button("The whole desk", { href: link(["desk"]) }) },
      asking({ title: "The file", asked: asked.value, fields: FIELDS, layout: "grid", verb: "Screen", act }, () => study.draw(screened)));
  },
};

async function screen({ bids, adders = [], ...options }) {
  const [files, as_of] = [new FormData(), session.market.today];
  files.append("bids", bids);
  for (const it of adders) files.append("adders", it);
  const answer = await upload(["bid-credit"], options, files);
  const question = [
    `The bids of ${bids.name}, with ${adders.map((it) => it.name).join(", ") || `the desk of ${session.market.desk} as of ${as_of}`}.`,
    options.limit && `The limit given is ${dollars(options.limit)}.`,
    options.assume_adder && `The assumed adder is ${options.assume_adder} $/MWh.`,
  ];
  return { ...answer, as_of, notes: [...question.filter(Boolean), ...answer.notes] };
}

function screened(answer, question) {
  const [bids, whole] = ["bid-credit", "bid-credit-total"].map((name) => answer.tables.find((it) => it.name === name));
  const targetOf = (where) => ({ href: link(["desk", BID_FILE], { "bids.where": where }) });
  const paths = [...groups(bids.rows, (it) => `${it.source} → ${it.sink}`)].map(([label, own]) => ({ label, own, credit: total(own, "credit") }));
  const points = largest(paths, (it) => it.credit, CHARTED).map((it) => [it.label, it.credit, targetOf(like(it.own[0], ["source", "sink"]))]);
  const names = [...new Set(["bid_id", "credit", "saving", "drop", ...bids.columns.map((it) => it.name)])];
  return [
    drawFigures(figuresOfBids(whole.rows[0], targetOf)),
    notes(question.bids.name, answer.headlines),
    chart({ title: "Paths whose bids take most credit", axis: "name", series: [{ name: "Credit", points }],
      table: true, empty: "No bid takes any." }),
    rowsOfCharts("bids", studyTable({ ...answer, ...bids }, {
      id: "bids", file: "bid-credit", title: bids.about, size: 20, empty: "The file has no bids.",
      columns: telling(bids, names, Object.fromEntries(names.map((it) => [it, labelOf(it)]))),
    })),
  ];
}
