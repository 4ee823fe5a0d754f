// What the studies share: a result that is worked out on request and then grows old, and tables whose files say what they rest on.

import { h, shallowReactive, watch } from "../../library.js";
import { cents } from "../../money.js";
import { isSame } from "../../parts/asking.js";
import { caution, panel, problem, stack } from "../../parts/panel.js";
import { csv, fromRows, save } from "../../parts/sources.js";
import { sourceTable } from "../../parts/table.js";
import { session } from "../../session.js";
import { stamp } from "../../words.js";

const reached = () => JSON.stringify([session.market.now, session.market.services?.map((it) => it.turn)]);

/**
 * For a component's `setup`. It has `request` answer each question that `asked` gives, unless that is null. Its `run` asks one
 * for a form, which then shows a refusal. Its `draw` takes a function of the answer and its question, and gives null if there is none.
 */
export function useStudy(request, asked = () => null) {
  const state = shallowReactive({ study: null });
  async function run(question) {
    const own = (state.study = shallowReactive({ question, isWorking: true, reach: reached(), time: session.market.now }));
    try {
      own.answer = await request(question);
    } finally {
      own.isWorking = false;
    }
  }
  function runAlone(question) {
    const [running, own] = [run(question), state.study];
    running.catch((error) => (own.error = error));
  }
  watch(() => JSON.stringify(asked()), () => {
    if (!asked()) state.study = null;
    else if (!state.study || !isSame(state.study.question, asked())) runAlone(asked());
  }, { immediate: true });

  function draw(result) {
    const { question, isWorking, answer, error, reach, time } = state.study ?? {};
    if (isWorking) return h("p", { "class": "loading", "aria-busy": "true" }, "Working it out…");
    if (!answer) return error ? problem(error) : null;
    const again = h("button", { class: "more", onClick: () => runAlone(question) }, "Run it again");
    return stack(
      reach !== reached() && caution(`The books have moved since this was worked out at ${stamp(time)}. `, again),
      result(answer, question),
      notes("Assumptions", answer.notes));
  }
  return { run, draw };
}

/** A service's words, in which `backticks` mark a name. */
export const prose = (text) => text.split("`").map((it, place) => (place % 2 ? h("code", it) : it));

export const notes = (title, texts) => texts.length > 0 && panel(title, "", h("ul", { class: "notes" }, texts.map((it) => h("li", prose(it)))));

/** A study's columns in the order of `names`, without those that are blank or zero in every row. `labels` renames some. */
export function telling({ columns, rows }, names, labels = {}) {
  const present = names.filter((name) => rows.some((it) => it[name] && it[name] !== "0.00"));
  return present.map((name) => ({ ...columns.find((it) => it.name === name), label: labels[name] }));
}

/**
 * A table of an answer's rows. Its file, whose name begins with `file`, is laid out as the command's is: all the answer's columns,
 * the day, and in the first row the assumptions. It is made here, since asking again might give another answer.
 */
export function studyTable({ columns, rows, notes: assumed, as_of }, { file, ...options }) {
  const source = fromRows(file, columns, rows);
  async function download(state) {
    const { rows: chosen } = await source.page({ ...state, cursor: "" }, Infinity);
    const dated = chosen.map((it, place) => ({ ...it, as_of, assumptions: place ? "" : assumed.join(" ") }));
    save(`${file}-${as_of}.csv`, new Blob([csv([...columns, { name: "as_of" }, { name: "assumptions" }], dated)], { type: "text/csv" }));
  }
  const exports = (state) => h("button", { class: "file", onClick: () => download(state) }, "CSV");
  return sourceTable({ source: { ...source, exports }, figure: () => null, ...options });
}

/** The rows whose `size`, in cents, is above zero and largest. */
export const largest = (rows, size, most) =>
  rows.filter((it) => cents(size(it)) > 0n).sort((a, b) => Number(cents(size(b)) - cents(size(a)))).slice(0, most);
