// One firm's desk at a glance: its main figures and charts, and every part's headlines.

import { get } from "../../api.js";
import { h, onUnmounted } from "../../library.js";
import { useLive } from "../../live.js";
import { columns, live, notice, page, problem, viewLink } from "../../parts/panel.js";
import { session } from "../../session.js";
import { longDay } from "../../words.js";
import { prose } from "../studies/study.js";
import { drawChart } from "./charts.js";
import { furtherFiles, loadPart, screenBids } from "./part.js";
import { FOLLOWS, titleOf } from "./reading.js";
import { drawFigures } from "./tiles.js";

const FIRST = ["credit", "outlook", "positions", "value", "risk", "shadow"];

export default function desk() {
  const { desk: firm, today } = session.market;
  const about = `As of ${longDay(today)}. Press a figure or a bar for its rows.`;
  return page({ title: `The desk of ${firm}`, about, actions: screenBids() }, live([], () => get(["desk"]), ({ parts }) => h(Overview, { parts })));
}

const Overview = {
  props: ["parts"],
  setup({ parts }) {
    // The gateway works out one part at a time, so they are asked for in turn, and each is drawn as it comes.
    let last = Promise.resolve(), isOpen = true;
    onUnmounted(() => (isOpen = false));
    const inTurn = (part) => (last = last.catch(() => null).then(() => isOpen && loadPart({ part, options: {} }, { onlyMain: true })));
    const ordered = [...FIRST.map((name) => parts.find((it) => it.name === name)), ...parts.filter((it) => !FIRST.includes(it.name))];
    const each = ordered.map((part) => ({ part, state: useLive(FOLLOWS, () => inTurn(part)) }));

    return () => {
      const loaded = each.map((it) => it.state.value).filter(Boolean);
      const charts = loaded.flatMap((it) => it.charts.map(drawChart));
      const failed = each.find((it) => it.state.error);
      return [
        failed && problem(failed.state.error, `${titleOf(failed.part)} is not up to date. `),
        drawFigures(loaded.flatMap((it) => it.figures)),
        charts.flatMap((it, place) => (place % 2 ? [] : [columns(it, charts[place + 1])])),
        h("ul", { "class": "catalogue", "aria-label": "Every part" }, each.map(card)),
        furtherFiles(loaded.flatMap((it) => it.wants)),
      ];
    };
  },
};

function card({ part, state }) {
  const { headlines = [], lack } = state.value ?? {};
  const lines = lack ? [lack] : headlines.length ? headlines : [`${part.about}.`];
  return h("li", [viewLink(titleOf(part), ["desk", part.name]), state.value ? lines.map((it) => h("p", prose(it))) : notice(state)]);
}
