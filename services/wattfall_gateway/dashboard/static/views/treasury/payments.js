// Money that goes out: what is ready, what holds it, the release, and its file for the bank.

import { fetchFile, get, send } from "../../api.js";
import { h } from "../../library.js";
import { dollars } from "../../money.js";
import { amount } from "../../parts/cells.js";
import { ask } from "../../parts/dialog.js";
import { rowsBehind } from "../../parts/figures.js";
import { faultAt } from "../../parts/form.js";
import { actions, button, caution, facts, live, panel, rowButton } from "../../parts/panel.js";
import { save } from "../../parts/sources.js";
import { actionsColumn, choice, reportTable } from "../../parts/table.js";
import { readable, session } from "../../session.js";
import { counted, longDay } from "../../words.js";
import { offersColumn, offersOn, rowOffers } from "../decisions/offers.js";
import { LISTED } from "../queue/tables.js";
import { alertsOf } from "./alerts.js";

export const RELEASES_FOLLOW = ["instructions", "releases", "release-holds"];

const ALERTS = ["payouts_unreleased", "release_not_debited", "restore_unchecked", "change_waiting", "bank_details_changed", "no_bank_details"];
const SET_ASIDE = {
  no_bank_details: "The payee has no usable bank details",
  frozen: "The payee is frozen",
  awaits_top_up: "The payee must first top up its escrow",
  bounced: "Bounced, and not yet sent again",
};
// By the kind of hold, the decisions that lift it.
const REMEDIES = { approval: ["approve_release"], restore: ["confirm_restore"], debit: ["match", "dismiss"] };

export function payments(waiting) {
  const { decide: mayRelease } = session.me.can;
  return [
    alertsOf(ALERTS, waiting),
    panel("The next release", "It takes all that is ready, and puts no payment into a second file.",
      live(RELEASES_FOLLOW, load, (found) => next(found, waiting))),
    reportTable("instructions", {
      about: "A payee's payouts of a day, less what was withheld, make one wire. Any that follow a release make another.",
      sort: "-date", empty: "Nothing has been paid out. Payouts are made at the cut-off.",
      choices: [choice("Any state", "state", ["ready", ...Object.keys(SET_ASIDE), "released", "debited"])],
      columns: ["date", "instruction_id", "participant_id", "amount", "state", "account_ending", { name: "message_id", label: "Release" }, "note",
        offersColumn((row) => (row.state === "bounced" ? offersOn(row.instruction_id, "resend") : []), waiting, LISTED)],
    }),
    reportTable("releases", {
      sort: "-time,-message_id", size: 5, empty: "No release has been made.",
      columns: [{ name: "message_id", label: "Release" }, "time", { name: "execution_date", label: "To be paid on" }, "instructions", "amount",
        { name: "state", label: "File", texts: { written: "Handed over", recorded: "Not downloaded" } },
        actionsColumn(mayRelease, (row) => row.state === "written" && rowButton("Download again", row.message_id, () => downloadAgain(row)))],
    }),
  ];
}

async function load() {
  const [outlook, unsent] = await Promise.all([get(["releases"], { limit: 1 }), readable("releases", "state=recorded")]);
  return { ...outlook, unsent };
}

const summed = (count, sum) => `${counted(Number(count), "instruction")} for ${dollars(sum)}`;

function next({ ready, holds, set_aside: aside, is_restored: isRestored, unsent }, waiting) {
  const { decide: mayRelease } = session.me.can;
  const line = (label, state, { instructions, amount: sum }) =>
    [label, amount(sum, rowsBehind("instructions", `state=${state}`), { text: summed(instructions, sum) })];
  const isReady = ready.instructions > 0;
  return [
    unsent.map((it) => caution(`The file of ${it.message_id}, with ${summed(it.instructions, it.amount)}, has not gone to the bank. `,
      mayRelease && rowButton("Download", it.message_id, () => download(it)))),
    holds.map((it) => hold(it, ready, waiting)),
    isRestored && caution("These books were restored or copied. With the controls on, the first release is refused until that is accounted for."),
    facts([isReady ? line("Ready", "ready", ready) : ["Ready", "Nothing"], ...aside.map((it) => line(SET_ASIDE[it.state], it.state, it))]),
    mayRelease && isReady && !holds.length && actions(button("Release…", { isPrimary: true, onClick: () => release(ready) })),
  ];
}

function hold({ kind, subject, text }, ready, waiting) {
  const cause = kind === "approval"
    ? `A second person must approve ${subject}, which is ${summed(ready.instructions, ready.amount)}.`
    : `${subject}: ${text}`;
  return caution(h("strong", "Held. "), cause, " ", rowOffers(offersOn(subject, ...REMEDIES[kind] ?? []), waiting, LISTED));
}

function release(ready) {
  async function act(_, key) {
    const made = await send(["releases"], {}, { key });
    if (made.outcome === "nothing_ready") return "Nothing was released, since nothing is ready any more.";
    return `Released ${summed(made.instructions, made.amount)} as ${made.message_id}. Now download its file.`;
  }
  ask({
    title: "Release the payments?",
    before: () => h("p", `This releases ${summed(ready.instructions, ready.amount)}, and cannot be undone. You then send its file to the bank.`),
    verb: "Release",
    act,
  });
}

const described = (row) => facts([["Release", row.message_id], ["Pays", summed(row.instructions, row.amount)], ["On", longDay(row.execution_date)]]);

async function saveFile({ message_id: id }, key, parameters = {}) {
  const { name, blob } = await fetchFile(["releases", id, "file"], parameters, { method: "POST", key });
  save(name, blob);
  return `${name} is saved. Send it to the bank once.`;
}

const download = (row) => ask({
  title: "Download the payment file",
  before: () => [described(row), h("p", "The books record that it was handed over, so that nobody else sends it too.")],
  verb: "Download",
  act: (_, key) => saveFile(row, key),
});

const downloadAgain = (row) => ask({
  title: "Download the payment file again?",
  before: () => [described(row), caution("It has been handed over before. If the bank takes it twice, each payee is paid twice.")],
  fields: [{ name: "isLost", type: "flag", label: "I have checked that the bank does not have this file" }],
  verb: "Download again",
  act({ isLost }, key) {
    if (!isLost) throw faultAt("isLost", "Ask the bank first, and then tick this.");
    return saveFile(row, key, { again: "true" });
  },
});
