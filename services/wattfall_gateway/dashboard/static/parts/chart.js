// Charts. Plotly is fetched only when the first one is drawn.

import { colour, h, onMounted, onUnmounted, ref, shallowRef, watch } from "../library.js";
import { dollars, grouped, plotted } from "../money.js";
import { here } from "../route.js";
import { daysAfter, longDay, shortMonth } from "../words.js";
import { amount } from "./cells.js";
import { explain } from "./explanation.js";
import { empty, panel, problem } from "./panel.js";

// So that series differ without colour.
const PATTERNS = ["", "/", ".", "x", "-", "|"];
const LEAST_MONTHS = 6; // so that two bars do not fill a chart
const LEAST_NAMES = 4;
const LEAST_DAYS = 7; // also so that the axis has no hours
const MONTH_PIXELS = 34;
const DASHES = ["solid", "dash", "dot", "dashdot"];

// By the step between ticks. A prefix would stand before the minus sign, and "s" writes 0.5 as 500m and a billion as 1G.
const DOLLAR_TICKS = [
  { dtickrange: [null, 0.99], value: "$,.2f" }, { dtickrange: [1e3, 1e8], value: "$~s" }, { dtickrange: [1, null], value: "$,.0f" },
];

let plotly;
function loadPlotly() {
  return (plotly ??= new Promise((resolve, reject) => {
    const onerror = () => {
      plotly = null;
      reject(new Error("The chart could not be loaded. Its table has the same figures."));
    };
    const onload = () => resolve(window.Plotly);
    document.head.append(Object.assign(document.createElement("script"), { src: "static/vendor/plotly.js", onload, onerror }));
  }));
}

/** Plotly reads tags and entities in its labels. */
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/**
 * A panel with a chart, given {title, about, series, axis, unit, table, note, empty}. `table` is folded beneath it, and has the same
 * figures for the keyboard and for screen readers; with `true` it is made from the series. A series is {name, points: [[label, amount,
 * target]]}, whose labels are those of `axis`: month, date or name. Amounts are dollars, unless there is a `unit`, such as MWh.
 * Pressing a point follows its target, as pressing an amount does. A series has `line` for steps in place of bars, `style` to
 * share another's look, and `outline` for what is still to come.
 */
export function chart({ title, about, series, axis = "month", unit, table, note, empty: none = "Nothing to draw yet." }) {
  const present = series.map((it, style) => ({ style, ...it })).filter((it) => it.points.some(([, value]) => sizeOf(value, unit)));
  if (!present.length) return panel(title, about, note, empty(none));
  const drawn = { title, series: present, axis, unit };
  const figures = table === true ? tableOf(drawn) : table;
  return panel(title, about, note, h(Plot, drawn), figures && h("details", { class: "alternative" }, [h("summary", "Show as a table"), figures]));
}

const sizeOf = (value, unit) => (unit ? Number(value || 0) : plotted(value));
const worded = (value, unit) => (unit ? `${grouped(value || 0)} ${unit}` : dollars(value));

/** The labels of all the series: names as they first come, and months and dates in order. */
function labelsOf(series, axis) {
  const labels = [...new Set(series.flatMap((it) => it.points.map(([label]) => label)))];
  return axis === "name" ? labels : labels.sort();
}

/** Each figure leads where its point does. */
function tableOf({ title, series, axis, unit }) {
  const [heading, shown] = { month: ["Month", shortMonth], date: ["Day", longDay], name: ["Name", String] }[axis];
  const byLabel = series.map((it) => new Map(it.points.map(([label, ...rest]) => [label, rest])));
  function cell([value, target] = []) {
    if (!value || !unit) return value ? amount(value, target) : "";
    return h(target?.href ? "a" : "span", { class: "amount", href: target?.href }, worded(value, unit));
  }
  const row = (label) =>
    h("tr", [h("th", { scope: "row" }, shown(label)), byLabel.map((it) => h("td", { class: "number" }, [cell(it.get(label))]))]);
  return h("div", { "class": "scroll", "role": "group", "tabindex": 0, "aria-label": `${title}, figures` }, h("table", { class: "list" }, [
    h("thead", h("tr", [h("th", { scope: "col" }, heading), series.map((it) => h("th", { scope: "col", class: "number" }, it.name))])),
    h("tbody", labelsOf(series, axis).map(row)),
  ]));
}

/** Holds the table with this id, to which charts on its own page lead. It comes into view, and takes the focus, when it is narrowed. */
export const rowsOfCharts = (id, ...content) => h(Narrowed, { id }, () => content);

const Narrowed = {
  props: ["id"],
  setup(props, { slots }) {
    const element = ref();
    const conditions = () => here().settings.getAll(`${props.id}.where`).join();
    function reveal() {
      // Not for a reader who is already at work in it, choosing a tab or removing a condition.
      if (!conditions() || element.value.querySelector(":focus")) return;
      element.value.focus({ preventScroll: true });
      element.value.scrollIntoView();
    }
    onMounted(reveal);
    watch(conditions, reveal, { flush: "post" });
    return () => h("div", { ref: element, class: ["stack", conditions() && "narrowed"], tabindex: -1 }, slots.default());
  },
};

const Plot = {
  props: ["title", "series", "axis", "unit"],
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
        await Plotly.react(drawn, props.series.map((it) => trace(it, props)), layout(props, drawn), { displayModeBar: false });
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
    return () => [
      failure.value && problem(failure.value),
      h("div", { "ref": canvas, "class": "chart", "role": "img", "aria-label": `Chart: ${props.title}` }),
    ];
  },
};

function open(target) {
  if (target?.href) location.hash = target.href;
  else if (target) explain(target);
}

function trace({ name, points, line, outline, style }, { axis, unit }) {
  const across = axis === "name";
  const labels = points.map(([it]) => (axis === "month" ? shortMonth(it) : literal(it)));
  const values = points.map(([, it]) => sizeOf(it, unit) || (line ? 0 : null));
  const color = colour(`series-${(style % 6) + 1}`);
  const common = {
    name: literal(name),
    ...(across ? { x: values, y: labels, orientation: "h" } : { x: labels, y: values }),
    hovertext: points.map(([, it], place) => `${literal(name)}, ${labels[place]}: ${worded(it, unit)}`),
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
  const order = { categoryorder: "array", categoryarray: months.map(shortMonth) };
  return { ...order, tickvals: marked, ticktext, tickangle: 0, range: [-0.5, Math.max(months.length, LEAST_MONTHS) - 0.5] };
}

/** A few days get a week's axis, marked in whole days. */
function dayTicks(days) {
  const [first, last] = [days[0], days.at(-1)].map((it) => it.slice(0, 10));
  const range = [daysAfter(first, -1), daysAfter(first, LEAST_DAYS)];
  return { type: "date", tickformat: "%-d %b\n%Y", hoverformat: "%-d %b %Y", tickangle: 0, ...(last < range[1] && { range }) };
}

function layout({ axis, series, unit }, { clientWidth: width, clientHeight: height }) {
  const across = axis === "name";
  const own = {
    date: () => dayTicks(labelsOf(series, axis)),
    month: () => monthTicks(labelsOf(series, axis), width),
    name: () => ({ range: [Math.max(labelsOf(series, axis).length, LEAST_NAMES) - 0.5, -0.5], dtick: 1 }),
  }[axis]();
  const common = { fixedrange: true, automargin: true, linecolor: colour("rule"), gridcolor: colour("faint") };
  const labels = { ...common, type: "category", showgrid: false, showline: true, ticklabelstandoff: 4, ...own };
  const marks = unit ? { ticksuffix: ` ${unit}` } : { tickformatstops: DOLLAR_TICKS };
  const amounts = { ...common, ...marks, exponentformat: "B", rangemode: "tozero", zerolinecolor: colour("rule"), nticks: 6 };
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
