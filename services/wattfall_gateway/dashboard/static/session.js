// Who is signed in, what they may see, and the market that they are looking at.

import { actAs, everyRow, get } from "./api.js";
import { shallowReactive } from "./library.js";
import { groups } from "./money.js";

export const session = shallowReactive({ me: null, market: null, reports: new Map(), participants: new Map(), firms: new Map() });

/** Whether the reader is a participant, and not one of the operator's staff. */
export const isFirm = () => Boolean(session.me.counter_party);

export const mayRead = (report) => session.me.reports.includes(report);

/** No rows where the role may not read the report. */
export const readable = async (report, ...where) => (mayRead(report) ? everyRow(report, ...where) : []);

/** The first row that meets the conditions, in the order of `sort`. */
export const firstOf = async (report, sort, ...where) =>
  (mayRead(report) ? (await get(["reports", report], { where, sort, limit: 1 })).rows[0] : undefined);

export const countOf = async (report, ...where) => (mayRead(report) ? (await get(["reports", report], { where, limit: 1 })).total : 0);

export async function loadSession() {
  session.me = await get(["me"]);
  actAs(session.me.fingerprint);
  if (!session.me.reports.length) return;
  const [reports] = await Promise.all([get(["reports"]), loadMarket(), loadParticipants()]);
  session.reports = new Map(reports.map((it) => [it.name, it]));
}

export async function loadMarket() {
  const market = await get(["market"]);
  // Whatever reads the market is drawn again when it is replaced.
  if (JSON.stringify(market) !== JSON.stringify(session.market)) session.market = market;
}

export async function loadParticipants() {
  const rows = await readable("participants");
  session.participants = new Map(rows.map((it) => [it.participant_id, it]));
  // A firm has no name of its own, so it takes its participants' where they agree.
  const nameOf = ([first, ...others]) => (others.every((it) => it.name === first.name) ? first.name : "");
  session.firms = new Map([...groups(rows, (it) => it.counter_party)].map(([firm, own]) => [firm, nameOf(own)]).sort());
}

export const firmOf = (participant) => session.participants.get(participant)?.counter_party;
