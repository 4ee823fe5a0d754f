// The dialog that asks before anything is written, and the line that says what came of it.

import { h, nextTick, onUnmounted, ref, shallowRef, VDialog, VSnackbar } from "../library.js";
import { form } from "./form.js";
import { button } from "./panel.js";

const SHOWN_FOR = 8000;

const [question, announcement] = [shallowRef(null), ref("")];
let asked = 0;

export const announce = (text) => (announcement.value = text);

/** Opens a form (see form.js) under a `title`. Its `act` gives the words to announce, and the dialog then closes. */
export const ask = (given) => (question.value = { ...given, number: (asked += 1) });

/** For a dialog that no button of Vuetify's opens: focus goes back to where it was, or to the page if that has gone. */
export function useReturnOfFocus() {
  const opener = document.activeElement;
  onUnmounted(() => nextTick(() => (opener?.isConnected ? opener : document.querySelector("main"))?.focus({ preventScroll: true })));
}

const Question = {
  props: ["given"],
  setup({ given: { title, act, number, ...rest } }) {
    useReturnOfFocus();
    const close = () => question.value?.number === number && (question.value = null);
    async function acted(values, key) {
      announce(await act(values, key));
      close();
    }
    // A link to another view would otherwise open it behind the dialog.
    const onClick = (event) => event.target.closest("a[href^='#']") && !event.ctrlKey && !event.metaKey && close();
    return () => h(VDialog, { "modelValue": true, "onUpdate:modelValue": close, "maxWidth": 560, "aria-label": title }, () =>
      h("div", { class: "question", onClick }, [h("h2", title), form({ ...rest, act: acted, beside: button("Cancel", { onClick: close }) })]));
  },
};

export const Dialogs = () => [
  question.value && h(Question, { key: question.value.number, given: question.value }),
  h(VSnackbar, {
    "key": announcement.value, "modelValue": Boolean(announcement.value), "onUpdate:modelValue": () => announce(""),
    "class": "announcer", "text": announcement.value, "timeout": SHOWN_FOR, "location": "bottom end",
  }),
];
