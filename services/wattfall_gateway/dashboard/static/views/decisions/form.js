// The form that enters a decision. The gateway offers its subjects and targets, and says what it would do.

import { get, Refusal, send } from "../../api.js";
import { h, onMounted, onUnmounted, shallowReactive, shallowRef, watch } from "../../library.js";
import { useLive } from "../../live.js";
import { dollars, plain } from "../../money.js";
import { ask } from "../../parts/dialog.js";
import { faultAt } from "../../parts/form.js";
import { facts } from "../../parts/panel.js";
import { effect, FOLLOWS, sentence, standing, tryOut } from "./effect.js";
import { ACTIONS } from "./words.js";

const TYPING_PAUSE = 400;
const NO_CHOICES = { subjects: [], targets: [], has_more: false };
const AMOUNT = /^-?\d+(\.\d{1,2})?$/;

/** Opens the form with what is known of {action, subject, target, amount}. A given action or subject cannot be changed. */
export function decide(given = {}) {
  const model = shallowReactive({ ...given, target: given.target || undefined, amount: given.amount ? plain(given.amount) : undefined });
  // `typing` is the field that holds half an id, and the others are the states of what `Answers` loads.
  const draft = shallowReactive({ given, model, typing: "", subjects: {}, targets: {}, trial: {}, tried: null });
  ask({
    title: ACTIONS[given.action]?.does ?? "Enter a decision", verb: "Enter", model,
    fields: () => fieldsOf(draft),
    after: () => h(Answers, { draft }),
    act: (values, key) => enter(draft, values.reason, key),
  });
}

const wordsOf = ({ model }) => ACTIONS[model.action] ?? {};
const chosen = (draft, name) => offered(draft, name).find((it) => it.value === draft.model[name]);
const isMenu = (words) => Boolean(words.target && !words.targetType);

/** The choices for the subject or the target. Those of an earlier action or subject are not offered. */
function offered(draft, name) {
  const [{ model }, { value }] = [draft, draft[`${name}s`]];
  const isCurrent = value && value.action === model.action && (name === "subject" || value.subject === model.subject?.trim());
  return isCurrent ? value[`${name}s`] : [];
}

/** What the form now says, or null while something that it needs is blank or half typed. */
function proposalOf(draft) {
  const [words, proposal] = [wordsOf(draft), { action: draft.model.action }];
  for (const name of ["subject", "target", "amount"].filter((it) => words[it])) {
    const text = draft.model[name]?.trim();
    if (text) proposal[name] = name === "amount" ? text.replace(/[$,]/g, "").replace("−", "-") : text;
    else if (!words.optional?.includes(name)) return null;
  }
  const isHalfTyped = draft.typing || !AMOUNT.test(proposal.amount ?? "0");
  return proposal.subject && !isHalfTyped ? proposal : null;
}

function fixedSubject(draft) {
  const it = draft.trial.value?.subject ?? draft.targets.value?.subjects[0];
  return { readonly: true, hint: it && standing(it) };
}

function fieldsOf(draft) {
  const [words, { given }] = [wordsOf(draft), draft];
  const field = (name, more) => words[name] && { name, label: words[name], isOptional: words.optional?.includes(name), ...more };
  const fields = [
    !given.action && { name: "action", label: "Decision", options: Object.entries(ACTIONS).map(([it, { does }]) => [it, does]) },
    field("subject", given.subject ? fixedSubject(draft) : choosing(draft, "subject", words.subjectHint)),
    field("target", isMenu(words) ? choosing(draft, "target", words.hint) : { type: words.targetType, hint: words.hint }),
    field("amount", { type: "amount" }),
    { name: "reason", label: "Reason" },
  ].filter(Boolean);
  // A refusal is shown as soon as it is known. It stands in for the same one from the gateway, so it is said once.
  const fault = !draft.trial.isLoading && faultOf(draft, draft.trial);
  return fields.map((it) => (it.name === fault?.name ? { ...it, "errorMessages": [fault.text], "aria-invalid": true } : it));
}

/** A field that offers the gateway's choices, and takes any other id too. */
function choosing(draft, name, hint) {
  const [{ isLoading, error, value }, choice] = [draft[`${name}s`], chosen(draft, name)];
  const isEmpty = value && !isLoading && !value[`${name}s`].length && !draft.model[name] && (name === "subject" || draft.model.subject);
  const remark = (error && `The choices could not be read. ${error.message}`) || (isEmpty && "The books have none for this decision now.");
  const typed = draft.typing === name ? (draft.model[name] ?? "").toLowerCase() : "";
  const isFound = (it) => `${it.value} ${it.amount} ${dollars(it.amount)} ${it.about}`.toLowerCase().includes(typed);
  return {
    // Filtered here, since Vuetify opens its menu for the gateway's late answer only if the list was empty.
    "suggestions": offered(draft, name).filter(isFound).map(({ value, ...it }) => ({ title: value, value, props: { subtitle: standing(it) } })),
    "noFilter": true,
    "hint": choice ? standing(choice) : [remark, hint, value?.has_more && "Type to find others."].filter(Boolean).join(" "),
    "listProps": { tabindex: 0 },
    "menuProps": { contentClass: "choices" },
    "onInput": () => (draft.typing = name),
    "onUpdate:focused": (isFocused) => !isFocused && draft.typing === name && (draft.typing = ""),
  };
}

/** Why the books would not take it, and the field to say that by. */
function faultOf(draft, { value, error }) {
  const waits = value?.duplicate_of && { column: "subject", cause: `the same decision already waits for approval, as ${value.duplicate_of}` };
  const fault = error ? error.faults?.find((it) => it.column) : waits || value?.refusal;
  return fault && { name: wordsOf(draft)[fault.column] ? fault.column : "subject", text: sentence(fault.cause) };
}

/** Loads the choices and the trial for as long as the form is open, and draws the effect. */
const Answers = {
  props: ["draft"],
  setup({ draft }) {
    const { model } = draft;
    const subjects = useChoices(draft, "subject", () => model.action && !draft.given.subject && { action: model.action });
    const settled = () => draft.typing !== "subject" && model.subject?.trim();
    // This also describes a fixed subject, whose trial may have to wait for other fields.
    const isWanted = () => settled() && (wordsOf(draft).target || (draft.given.subject && wordsOf(draft).amount));
    const targets = useChoices(draft, "target", () => isWanted() && { action: model.action, subject: settled() });
    const asked = useSteady(() => proposalOf(draft));
    const trial = useLive((it) => (it ? FOLLOWS : []), (it) => (draft.tried = it && { proposal: it, answer: tryOut(it) })?.answer, asked);
    // An answer to an older question is never shown.
    const current = () => (same(asked(), proposalOf(draft)) ? { ...trial } : { isLoading: true });

    watch(() => model.action, () => Object.assign(model, { subject: undefined, target: undefined, amount: undefined }));
    watch(() => model.subject, () => isMenu(wordsOf(draft)) && (model.target = undefined));
    watch(() => draft.typing && chosen(draft, draft.typing), (isWhole) => isWhole && (draft.typing = ""));
    watch(() => targets.value, () => {
      const [first] = offered(draft, "target");
      if (first?.is_likely && model.target === undefined) model.target = first.value;
    });
    onMounted(() => {
      Object.assign(draft, { subjects, targets });
      watch(current, (it) => (draft.trial = it), { immediate: true });
    });

    return () => {
      // The box is always there, so that leaving a field moves no button from under the pointer.
      if (!proposalOf(draft)) return h("p", { class: "effect quiet" }, "Its effect will be shown here.");
      const [state, fault] = [current(), faultOf(draft, current())];
      if (!state.isLoading && fault) return null;
      const amount = !state.isLoading && wordsOf(draft).amount && state.value?.amount;
      return h("div", { class: "stack" }, [amount && facts([["Amount", h("strong", dollars(amount))]]), effect(state)]);
    };
  },
};

/** The choices for one field. The gateway is asked to search only where it had more than it sent. */
function useChoices(draft, name, question) {
  const [cutShort, search] = [shallowRef(null), shallowRef("")];
  const typed = useSteady(() => draft.typing === name && (draft.model[name] ?? ""));
  watch(typed, (text) => text !== false && (search.value = text));
  watch(() => JSON.stringify(question()), () => (search.value = ""));
  const asked = () => question() && { ...question(), q: same(cutShort.value, question()) ? search.value : "" };
  return useLive([], async (it) => {
    if (!it) return NO_CHOICES;
    const { q, ...whole } = it;
    const found = await get(["decisions", "choices"], it);
    if (!q && found.has_more) cutShort.value = whole;
    return { ...found, ...it };
  }, asked);
}

/** Follows `source` after a pause, since each question costs the gateway a copy of the books. */
function useSteady(source) {
  const steady = shallowRef(source());
  let timer;
  watch(() => JSON.stringify(source()), () => {
    clearTimeout(timer);
    timer = setTimeout(() => (steady.value = source()), TYPING_PAUSE);
  });
  onUnmounted(() => clearTimeout(timer));
  return () => steady.value;
}

const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/** It is not entered if the books would refuse it. If that cannot be found out, they judge it later. */
async function enter(draft, reason, key) {
  draft.typing = "";
  const proposal = proposalOf(draft);
  const answer = same(draft.tried?.proposal, proposal) ? draft.tried.answer : tryOut(proposal);
  const fault = faultOf(draft, await answer.then((value) => ({ value }), (error) => ({ error })));
  if (fault) throw faultAt(fault.name, fault.text);
  const { state, cause } = await send(["decisions"], { ...proposal, reason }, { key });
  if (state === "refused") throw new Refusal(422, { detail: sentence(cause) });
  return state === "carried_out" ? "The decision is carried out." : "The decision is entered, and waits for a second person.";
}
