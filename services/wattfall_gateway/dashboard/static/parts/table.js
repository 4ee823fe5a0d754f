// A table that sorts, filters, pages and exports, and keeps all of that in the address under its id.

import { h, isPhone, nextTick, onUnmounted, ref, VChip, VDataTableServer, VTextField, watch } from "../library.js";
import { useLive } from "../live.js";
import { grouped } from "../money.js";
import { here, remember, setting } from "../route.js";
import { mayRead, session } from "../session.js";
import { counted, longDay, named } from "../words.js";
import { amount, cell } from "./cells.js";
import { figureOf, onPastDay } from "./figures.js";
import { menu } from "./form.js";
import { actions, button, empty, notice } from "./panel.js";
import { fromReport, fromRows, isNumeric } from "./sources.js";

const TYPING_PAUSE = 200;
const PROSE = /^(text|about|reason|description|detail|note|cause|pushed_into_call|invoices)$/;

/**
 * A report, live, or null if the role may not read it. `columns` are names, or objects that add to one or make a new one
 * ({name, label, draw}); all the report's by default. A column's `texts` are the words to show for its values, which the filter
 * then finds. `where` has conditions that the reader cannot remove. See Table for the rest.
 */
export function reportTable(report, { columns, where = [], ...options } = {}) {
  if (!mayRead(report)) return null;
  const known = session.reports.get(report).columns;
  const described = (columns ?? known).filter(Boolean).map((it) => {
    const column = typeof it === "string" ? { name: it } : it;
    const draw = column.texts && ((row) => column.texts[row[column.name]] ?? named(row[column.name]));
    return { ...known.find(({ name }) => name === column.name), draw, ...column };
  });
  const texts = Object.assign({}, ...described.map((it) => it.texts));
  const figure = (row, column) => figureOf(report, row, column);
  return sourceTable({ id: report, title: named(report), columns: described, source: fromReport(report, where, texts), figure, ...options });
}

/** Rows that the view has put together. `exported` are the columns of its CSV, if not those shown. */
export function rowsTable(rows, { id, columns, exported = columns, ...options }) {
  const source = fromRows(id, exported.filter((it) => it?.type), rows);
  return sourceTable({ id, columns: columns.filter(Boolean), source, figure: (row, column) => figureOf("", row, column), ...options });
}

/** Rows from any `source`, as in sources.js. */
export const sourceTable = (given) => h(Table, { key: given.id, given });

/** A column of buttons, or none if `isAllowed` is false. */
export const actionsColumn = (isAllowed, draw) => isAllowed && { name: "actions", draw };

export const choice = (label, column, values) => ({ label, options: values.map((it) => [`${column}=${it}`, named(it)]) });

/** Columns from a line like the reports' own: a name ending in $ is an amount, and in # another number. */
export const columnsOf = (line) =>
  line.split(" ").map((it) => ({ name: it.replace(/[$#]$/, ""), type: { "$": "amount", "#": "number" }[it.at(-1)] ?? "text" }));

/** What the address asks of a table. Today is no past day: its books are the live ones. */
export const settingsOf = (id) => ({
  where: here().settings.getAll(`${id}.where`),
  q: setting(`${id}.q`),
  sort: setting(`${id}.sort`),
  cursor: setting(`${id}.page`),
  as_of: setting(`${id}.as_of`) < session.market.today ? setting(`${id}.as_of`) : "",
});

/** Changes a table's `where`, `q`, `sort`, `as_of` or `page`. Any change but of the page goes back to the first. */
export const changeTable = (id, changes) =>
  remember(Object.fromEntries(Object.entries({ page: "", ...changes }).map(([name, it]) => [`${id}.${name}`, it])));

/**
 * Given {id, title, about, columns, source, figure, sort, size, choices, tools, empty}. `figure` gives what explains a row's amount,
 * `choices` are menus of conditions, each {label, options: [[condition, text]]}, and `tools` is anything else for the head.
 */
const Table = {
  props: ["given"],
  setup(props) {
    const { id, size = 10 } = props.given;
    const change = (changes) => changeTable(id, changes);
    const asked = () => ({ ...settingsOf(id), sort: settingsOf(id).sort || props.given.sort || "", of: props.given.source.identity });
    const loaded = useLive(({ as_of }) => (as_of ? [] : props.given.source.follows), async (state) => {
      // A page that is gone, or a cursor from another day, gives way to the first page.
      const page = await props.given.source.page(state, size).catch((error) => {
        if (!state.cursor || ![400, 410, 422].includes(error.status)) throw error;
      });
      return { state, rows: [], total: 0, ...page };
    }, asked);
    watch(() => loaded.value, ({ state, rows }) => state.cursor && !rows.length && change({}));
    // A browser takes the focus from a row that is moved to another place.
    watch(() => loaded.value, async () => {
      const focused = document.activeElement;
      await nextTick();
      if (document.activeElement === document.body) focused?.focus({ preventScroll: true });
    });

    const typed = ref(asked().q);
    let typing;
    function type(text) {
      typed.value = text ?? "";
      clearTimeout(typing);
      typing = setTimeout(() => change({ q: typed.value.trim() }), TYPING_PAUSE);
    }
    watch(() => asked().q, (q) => q !== typed.value.trim() && (typed.value = q));
    onUnmounted(() => clearTimeout(typing));

    const starts = new Map([["", { row: 0 }]]); // by each cursor met: its page's first row, and the cursor before
    function footer({ state, rows, total, next_cursor: next }) {
      const start = starts.get(state.cursor);
      if (start && next) starts.set(next, { row: start.row + rows.length, before: state.cursor });
      const turn = (text, isOpen, page) =>
        button(text, { "size": "small", "height": 24, "aria-disabled": !isOpen || null, "onClick": () => isOpen && change({ page }) });
      const isPaged = Boolean(state.cursor || next);
      const range = start ? `${grouped(start.row + 1)}–${grouped(start.row + rows.length)} of ` : `${rows.length} of `;
      return h("div", { class: "foot" }, [
        h("span", `${isPaged ? range : ""}${counted(total, "row")}${state.as_of && `, as at the end of ${longDay(state.as_of)}`}`),
        isPaged && actions(turn(start ? "Previous" : "First", state.cursor, start?.before ?? ""), turn("Next", next, next)),
      ]);
    }

    return () => {
      const { title, about, source, choices = [], tools, empty: none = "Nothing here." } = props.given;
      const state = asked();
      // Another day's rows must never stand under this day's question.
      const page = loaded.value?.state.as_of === state.as_of ? loaded.value : undefined;
      const isNarrowed = Boolean(state.q || state.where.length);
      const isBare = page && !page.total && !isNarrowed && !page.state.q && !page.state.where.length;
      const offered = choices.flatMap((it) => it.options.map(([condition]) => condition));
      const own = state.where.filter((it) => !offered.includes(it));
      return h("section", { "class": "panel table", "aria-label": title }, [
        h("div", { class: "head" }, [
          h("div", [h("h2", title), about && h("p", [about])]),
          h("div", { class: "tools" }, [tools, !isBare && [
            choices.map((it) => conditionMenu(it, state.where, change)),
            isPhone() && sortMenu(props.given, state.sort, change),
            h(VTextField, {
              "type": "search", "placeholder": "Filter", "aria-label": `Filter ${title}`, "modelValue": typed.value, "onUpdate:modelValue": type,
            }),
            h("span", { class: "exports" }, [source.exports(state)]),
          ]]),
        ]),
        own.length > 0 && h("div", { class: "conditions" }, own.map((condition) => h(VChip, {
          "key": condition, "text": condition, "size": "small", "closable": true, "closeLabel": `Remove the condition ${condition}`,
          "onClick:close": () => change({ where: state.where.filter((it) => it !== condition) }),
        }))),
        notice({ ...loaded, value: page }),
        page && (page.rows.length ? grid(props.given, page, state.sort, change) : empty(isNarrowed ? "No row matches." : none)),
        page && !isBare && footer(page),
      ]);
    };
  },
};

function conditionMenu({ label, options }, where, change) {
  const isOwn = (condition) => options.some(([it]) => it === condition);
  const choose = (chosen) => change({ where: [...where.filter((it) => !isOwn(it)), chosen] });
  return menu([["", label], ...options], { "aria-label": label, "modelValue": where.find(isOwn) ?? "", "onUpdate:modelValue": choose });
}

/** A phone has no row of headers to press. */
function sortMenu({ title, columns }, sort, change) {
  const options = columns.filter((it) => it.type).flatMap((it) => [[it.name, `${labelOf(it)} ↑`], [`-${it.name}`, `${labelOf(it)} ↓`]]);
  return menu([["", "Any order"], ...options], {
    "aria-label": `Sort ${title}`, "modelValue": sort.split(",")[0], "onUpdate:modelValue": (it) => change({ sort: it }),
  });
}

const labelOf = (column) => column.label ?? named(column.name);

/** On a phone each row is a card of labelled values, so that no column is out of view. */
function grid({ title, columns, figure }, { rows, total, state }, sort, change) {
  const classesOf = (it) => ({ number: isNumeric(it), prose: it.wraps || PROSE.test(it.name), acts: it.name === "actions" });
  const headers = columns.map((it) => ({
    key: it.name, title: labelOf(it), sortable: Boolean(it.type), align: isNumeric(it) ? "end" : "start",
    headerProps: { class: classesOf(it), scope: "col" },
    cellProps: ({ item }) => ({ class: { ...classesOf(it), blank: !it.draw && !item.row[it.name] } }),
  }));
  // A row is known by its ids, so that focus follows it when others come and go.
  const seen = new Map();
  const items = rows.map((row) => {
    const ids = JSON.stringify(Object.keys(row).filter((it) => /_id$|^(counter_party|raised|subject|date|month)$/.test(it)).map((it) => row[it]));
    seen.set(ids, (seen.get(ids) ?? 0) + 1);
    return { id: `${ids} ${seen.get(ids)}`, row };
  });
  const targetOf = (row, { name }) => onPastDay(figure(row, name), state.as_of);
  const isFigure = (row, column) => !column.draw && column.type === "amount" && row[column.name];
  function content(row, column, place) {
    if (!isFigure(row, column)) return column.draw ? column.draw(row) : cell(column, row[column.name]);
    // Tab stops once in a row for each explanation, however many amounts lead to it.
    const target = targetOf(row, column);
    const skipped = columns.slice(0, place).some((it) => isFigure(row, it) && JSON.stringify(targetOf(row, it)) === JSON.stringify(target));
    return amount(row[column.name], target, { skipped });
  }
  const [first] = sort.split(",");
  const sortBy = first ? [{ key: first.replace(/^-/, ""), order: first.startsWith("-") ? "desc" : "asc" }] : [];
  function reorder([chosen]) {
    // A column of numbers starts with its largest.
    const isNew = chosen && chosen.key !== sortBy[0]?.key;
    const descends = isNew ? isNumeric(columns.find((it) => it.name === chosen.key)) : chosen?.order === "desc";
    change({ sort: chosen ? `${descends ? "-" : ""}${chosen.key}` : "" });
  }
  return h("div", { "class": "scroll", "role": "group", "tabindex": 0, "aria-label": `${title}, rows` }, h(VDataTableServer, {
    headers, items, "itemsLength": total, "itemsPerPage": -1, sortBy, "onUpdate:sortBy": reorder,
    "mustSort": true, "mobile": isPhone(), "hideDefaultHeader": isPhone(), "hideDefaultFooter": true, "density": "compact", "hover": true,
  }, Object.fromEntries(columns.map((it, place) => [`item.${it.name}`, ({ item }) => [content(item.row, it, place)]]))));
}
