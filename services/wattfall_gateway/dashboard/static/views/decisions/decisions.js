// Entering a decision, and answering one that waits.

import { send } from "../../api.js";
import { h, onMounted, shallowReactive } from "../../library.js";
import { useLive } from "../../live.js";
import { dollars } from "../../money.js";
import { ask } from "../../parts/dialog.js";
import { facts, problem, rowButton } from "../../parts/panel.js";
import { session } from "../../session.js";
import { named, stamp } from "../../words.js";
import { effect, FOLLOWS, sentence, standing, tryOut } from "./effect.js";
import { ACTIONS } from "./words.js";

export { decide } from "./form.js";

const DONE = { approve: "The decision is approved.", reject: "The decision is rejected.", withdraw: "The decision is withdrawn." };

/** The buttons that the reader may press for a row of `decisions`. Nobody approves their own. */
export function decisionButtons(row) {
  const { can, name } = session.me;
  const own = can.decide ? ["withdraw"] : can.approve ? ["reject"] : [];
  const verdicts = row.entered_by === name ? own : can.approve ? ["approve", "reject"] : [];
  const isOpen = row.state === "waiting" && !row.approved_by;
  return isOpen && verdicts.map((it) => rowButton(named(it), row.decision_id, () => answer(row, it)));
}

/** `verdict` is approve, reject or withdraw. It cannot be approved before its effect is shown, or while the books would refuse it. */
function answer(row, verdict) {
  const shown = shallowReactive({ trial: { isLoading: true } });
  async function act(_, key) {
    const path = ["decisions", row.decision_id, verdict === "withdraw" ? "withdrawal" : "approval"];
    const { state, cause } = await send(path, verdict === "withdraw" ? undefined : { verdict }, { key });
    return state === "refused" ? `Approved, but it could not be carried out. ${sentence(cause)}` : DONE[verdict];
  }
  ask({
    title: `${named(verdict)} this decision?`, verb: named(verdict), act,
    before: () => h(Review, { row, shown }),
    isHeld: () => verdict === "approve" && (shown.trial.isLoading || Boolean(shown.trial.value?.refusal)),
  });
}

const Review = {
  props: ["row", "shown"],
  setup({ row, shown }) {
    const { action, subject, target, amount } = row;
    const trial = useLive(FOLLOWS, () => tryOut({ action, subject, target, amount }));
    onMounted(() => (shown.trial = trial));
    const words = ACTIONS[action] ?? { does: named(action), subject: "Subject", target: "Target" };
    return () => {
      const { value } = trial;
      const atStake = amount || (words.amount && value?.amount);
      return h("div", { class: "stack" }, [
        facts([
          ["Decision", words.does],
          [words.subject, [h("strong", subject), value && h("div", standing(value.subject))]],
          [words.target, stamp(target)],
          ["Amount", atStake && h("strong", dollars(atStake))],
          ["Reason", row.reason],
          ["Entered", `${stamp(row.time)}, by ${row.entered_by}`],
        ]),
        value?.refusal ? problem(new Error(sentence(value.refusal.cause)), "The books would refuse it now. ") : effect(trial, row.decision_id),
      ]);
    };
  },
};
