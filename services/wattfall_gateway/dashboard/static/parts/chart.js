// Charts. Plotly is fetched only when the first one is drawn.

import { colour, h, onUnmounted, ref, shallowRef, watch } from "../library.js";
import { dollars, plotted } from "../money.js";
import { shortMonth } from "../words.js";
import { explain } from "./explanation.js";
import { empty, panel, problem } from "./panel.js";

// So that series differ without colour.
const PATTERNS = ["", "/", ".", "x", "-", "|"];
const LEAST_MONTHS = 6; // so that two bars do not fill a chart
const MONTH_PIXELS = 34;
const DASHES = ["solid", "dash", "dot", "dashdot"];

let plotly;
function loadPlotly() {
  return (plotly ??= new Promise((resolve, reject) => {
    const onerror = () => {
      plotly = null;
      reject(new Error("The chart could not be loaded. Its table has the same figures."));
    };
    document.head.append(Object.assign(document.createElement("script"), { src: "static/vendor/plotly.js", onload: () => resolve(window.Plotly), onerror }));
  }));
}

/** Plotly reads tags and entities in its labels. */
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/**
 * A panel with a chart, given {title, about, series, axis, table, note, empty}. `table` is folded beneath it, and has the same figures
 * for the keyboard and for screen readers. A series is {name, points: [[label, amount, target]]}, whose labels are those of `axis`:
 * month, date or name. Pressing a point follows its target, as pressing an amount does. A series has `line` for steps in place of
 * bars, `style` to share another's look, and `outline` for what is still to come.
 */
export function chart({ title, about, series, axis = "month", table, note, empty: none = "Nothing to draw yet." }) {
  const present = series.map((it, style) => ({ style, ...it })).filter((it) => it.points.some(([, amount]) => plotted(amount)));
  return panel(title, about, note, present.length
    ? [h(Plot, { title, series: present, axis }), table && h("details", { class: "alternative" }, [h("summary", "Show as a table"), table])]
    : empty(none));
}

const Plot = {
  props: ["title", "series", "axis"],
  setup(props) {
    const [canvas, failure, size] = [ref(), shallowRef(null), ref("")];
    // Not Plotly's own `responsive`, since the months that fit change with the width.
    const resizing = new ResizeObserver(([{ contentRect: { width, height } }]) => (size.value = width ? `${width} ${height}` : ""));
    let drawn;
    watch(canvas, (it) => it && resizing.observe(it));
    watch(() => JSON.stringify([props.series, size.value, colour("surface")], (_, it) => (typeof it === "bigint" ? String(it) : it)), async () => {
      try {
        const Plotly = await loadPlotly();
        if (!canvas.value || !size.value) return;
        const isFirst = !drawn;
        drawn = canvas.value;
        await Plotly.react(drawn, props.series.map((it) => trace(it, props.axis)), layout(props.axis, props.series, drawn), { displayModeBar: false });
        if (isFirst) drawn.on?.("plotly_click", ({ points: [it] }) => open(props.series[it.curveNumber].points[it.pointIndex][2]));
        failure.value = null;
      } catch (error) {
        failure.value = error;
      }
    });
    onUnmounted(() => {
      resizing.disconnect();
      if (drawn) window.Plotly.purge(drawn);
    });
    return () => [failure.value && problem(failure.value), h("div", { "ref": canvas, "class": "chart", "role": "img", "aria-label": `Chart: ${props.title}` })];
  },
};

function open(target) {
  if (target?.href) location.hash = target.href;
  else if (target) explain(target);
}

function trace({ name, points, line, outline, style }, axis) {
  const across = axis === "name";
  const labels = points.map(([it]) => (axis === "month" ? shortMonth(it) : literal(it)));
  const values = points.map(([, it]) => plotted(it) || (line ? 0 : null));
  const color = colour(`series-${(style % 6) + 1}`);
  const common = {
    name: literal(name),
    ...(across ? { x: values, y: labels, orientation: "h" } : { x: labels, y: values }),
    hovertext: points.map(([, it], place) => `${literal(name)}, ${labels[place]}: ${dollars(it)}`),
    hovertemplate: "%{hovertext}<extra></extra>",
  };
  if (line) {
    const mode = points.length > 1 ? "lines" : "markers";
    return { ...common, type: "scatter", mode, line: { color, width: 2, shape: "hv", dash: DASHES[style % DASHES.length] } };
  }
  const [fill, ink] = outline ? [`${color}1f`, color] : [color, colour("surface")];
  const pattern = { shape: PATTERNS[style % PATTERNS.length], bgcolor: fill, fgcolor: ink, fgopacity: 0.4, size: 6, solidity: 0.2 };
  return { ...common, type: "bar", marker: { color: fill, pattern, line: { color, width: outline ? 1.5 : 0 } } };
}

/** Level labels, as many as fit, with the year only where it changes. */
function monthTicks(months, width) {
  const every = Math.ceil((months.length * MONTH_PIXELS) / Math.max(width - 60, MONTH_PIXELS));
  const marked = months.filter((_, place) => place % every === 0).map(shortMonth);
  const ticktext = marked.map((it, place) => (marked[place - 1]?.slice(4) === it.slice(4) ? it.slice(0, 3) : it.replace(" ", "<br>")));
  return { tickvals: marked, ticktext, tickangle: 0, range: [-0.5, Math.max(months.length, LEAST_MONTHS) - 0.5] };
}

function layout(axis, series, { clientWidth: width, clientHeight: height }) {
  const across = axis === "name";
  const own = {
    date: () => ({ type: "date", hoverformat: "%-d %b %Y", tickangle: 0 }),
    month: () => monthTicks(series[0].points.map(([it]) => it), width),
    name: () => ({ autorange: "reversed", dtick: 1 }),
  }[axis]();
  const common = { fixedrange: true, automargin: true, linecolor: colour("rule"), gridcolor: colour("faint") };
  const labels = { ...common, type: "category", showgrid: false, showline: true, ticklabelstandoff: 4, ...own };
  const amounts = { ...common, tickprefix: "$", exponentformat: "B", rangemode: "tozero", zerolinecolor: colour("rule"), nticks: 6 };
  return {
    width,
    height,
    barmode: "relative",
    bargap: 0.35,
    xaxis: across ? amounts : labels,
    yaxis: across ? labels : amounts,
    // Where a point can be pressed, only that one may be under the pointer.
    hovermode: series.some((it) => it.points.some(([, , target]) => target)) ? "closest" : across ? "y unified" : "x unified",
    hoverlabel: { bgcolor: colour("surface"), bordercolor: colour("rule") },
    showlegend: series.length > 1 || !across,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal", uirevision: "kept" },
    margin: { l: 8, r: 12, t: 8, b: 8 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("quiet") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
  };
}
