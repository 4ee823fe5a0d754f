// How the desk's pages read a part. A part with its options is `asked`: {part, options}, where `part` is as GET /desk describes it.

import { address, get } from "../../api.js";
import { h } from "../../library.js";
import { searchFor } from "../../parts/sources.js";
import { link } from "../../route.js";
import { session } from "../../session.js";
import { named } from "../../words.js";

export const FOLLOWS = ["exposure", "positions"];
export const UNKNOWN = "Not known";

const TITLES = { positions: "Portfolio", value: "Marks", outlook: "The next call", shadow: "Shadow differences", realised: "Realised profit" };
export const titleOf = ({ name }) => TITLES[name] ?? named(name);

const settingsOf = (options) => Object.entries(options).map(([name, text]) => `${name}=${text}`);

/** Its headlines, notes and wanted files, without any rows. */
export const wordsOf = ({ part, options }) => get(["desk", part.name], { set: settingsOf(options), rows: "false" });

/** False on a desk that has no security table. The reports then have zeros for security and for all that rests on it. */
export async function knowsSecurity() {
  if (!session.market.desk) return true;
  const { wants } = await wordsOf({ part: { name: "credit" }, options: {} });
  return !wants.some((it) => it.file === "security");
}

/** A page of one table, as {rows, total}. The gateway picks, sums and sorts them. */
export const pageOf = ({ part, options }, table, parameters) =>
  get(["desk", part.name, table, "rows"], { set: settingsOf(options), ...parameters });

export const rowsOf = async (asked, table, parameters) => (await pageOf(asked, table, parameters)).rows;

/** A table's source of rows. See parts/sources.js. */
export function fromDesk(asked, table) {
  const narrowing = ({ where, q, sort }) => ({ where, ...searchFor(q), sort });
  const file = (state, format) => address(["desk", asked.part.name, table], { set: settingsOf(asked.options), ...narrowing(state), format });
  return {
    follows: FOLLOWS,
    identity: [table, asked.options],
    async page(state, limit) {
      const offset = Number(state.cursor) || 0;
      const { rows, total } = await pageOf(asked, table, { ...narrowing(state), offset, limit });
      return { rows, total, next_cursor: offset + limit < total ? String(offset + limit) : null };
    },
    exports: (state) => ["csv", "xlsx"].map((it) => h("a", { class: "file", href: file(state, it), download: "" }, it.toUpperCase())),
  };
}

/** What leads to a part's table, narrowed by some conditions. */
export const rowsAt = ({ part, options }, table, where = []) =>
  ({ href: link(["desk", part.name], { ...options, tab: table, [`${table}.where`]: where }) });

/** The conditions that some of a row's cells make. */
export const like = (row, columns) => columns.map((it) => `${it}=${row[it]}`);
