// For a market whose clock is driven: step it, and make a firm short-pay.

import { send } from "../api.js";
import { h, ref } from "../library.js";
import { touch } from "../live.js";
import { cents, dollars, groups, total } from "../money.js";
import { firmOf, readable, session } from "../session.js";
import { longDay } from "../words.js";
import { announce, ask } from "./dialog.js";
import { button } from "./panel.js";

const isBusy = ref(false);

export function controls() {
  const { step_clock, scenario } = session.me.can;
  return (step_clock || scenario) && h("div", { "class": "controls", "role": "group", "aria-label": "Drive the market" }, [
    scenario && action("Short-pay…", shortPay),
    step_clock && [action("Next job", () => runClock("next_job")), action("Next day", () => runClock("next_day")), action("Run to…", runTo)],
  ]);
}

function action(text, act) {
  async function onClick() {
    if (isBusy.value) return;
    isBusy.value = true;
    await act().catch((error) => announce(error.message));
    isBusy.value = false;
  }
  return button(text, { onClick, "aria-disabled": isBusy.value || null });
}

async function runClock(until) {
  await send(["clock"], { until });
  touch("poll");
}

async function runTo() {
  const { today } = session.market;
  ask({
    title: "Run the clock",
    fields: [{ name: "day", label: "Through the end of", type: "date", min: today, hint: "The books never go back." }],
    values: { day: today },
    verb: "Run",
    act: ({ day }) => runClock(day).then(() => `The clock has run through ${longDay(day)}.`),
  });
}

/** The firms that owe most beyond their security come first, since theirs are the short-pays that reach others. */
async function shortPay() {
  const { today, stops_paying: stopped } = session.market;
  const [open, positions] = await Promise.all([readable("invoices", "outstanding>0", `due_date>=${today}`), readable("exposure")]);
  const owed = groups(open, (it) => firmOf(it.participant_id));
  const firms = positions.map(({ counter_party: firm, security }) => {
    const owes = total(owed.get(firm) ?? [], "outstanding");
    return { firm, owes, security, gap: owes - cents(security) };
  });
  firms.sort((a, b) => Boolean(b.owes) - Boolean(a.owes) || Number(b.gap - a.gap));
  const options = firms.map((it) => [it.firm, Object.hasOwn(stopped, it.firm)
    ? `${it.firm}: has stopped paying`
    : `${it.firm}: owes ${dollars(it.owes)}, security ${dollars(it.security)}`]);
  const outcomes = [
    ...(session.me.can.step_clock ? [["cut_off", "Stops paying, and the clock runs through its next cut-off"]] : []),
    ["stops", "Stops paying"],
    ["resumes", "Pays again"],
  ];
  async function act({ firm, outcome }) {
    await send(["scenario"], outcome === "resumes" ? { resumes: firm } : { stops_paying: firm });
    if (outcome === "resumes") return `${firm} pays its invoices again.`;
    const [day] = (owed.get(firm) ?? []).map((it) => it.payout_date).sort();
    if (outcome === "stops") return `${firm} has stopped paying. Step the clock to see what follows.`;
    if (!day) return `${firm} has stopped paying. It has no invoice open, so the clock has not moved.`;
    await runClock(day);
    return `${firm} has stopped paying, and the clock has run through ${longDay(day)}.`;
  }
  ask({
    title: "Make a firm short-pay",
    before: () => h("p", "This market's scenario pays each invoice on its due date. The change is recorded in its books."),
    fields: [{ name: "firm", label: "Firm", options }, { name: "outcome", label: "What happens", options: outcomes }],
    values: { firm: options[0]?.[0], outcome: outcomes[0][0] },
    verb: "Go ahead",
    act,
  });
}
