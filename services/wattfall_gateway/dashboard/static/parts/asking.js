// A form with its result beneath. The result is taken away while the form asks something else.

import { h, ref, shallowRef, watch } from "../library.js";
import { here, remember } from "../route.js";
import { form } from "./form.js";
import { caution, panel } from "./panel.js";

/**
 * Given {title, about, asked} and all that a form takes. `asked` has the values that the result answers, and the form starts
 * from them. `draw` draws that result.
 */
export const asking = (given, draw) => h(Asking, { given, draw });

/** Those of the address's settings that have these names. */
export const askedIn = (names) => Object.fromEntries([...here().settings].filter(([name, value]) => value && names.includes(name)));

/** Puts a new question in the address. The filters and pages of the old one's tables go. */
export function askAnew(values) {
  const old = [...here().settings.keys()].filter((it) => it !== "tab").map((it) => [it, ""]);
  remember({ ...Object.fromEntries(old), ...values }, { push: true });
}

/** Whether two sets of a form's values are alike. A value may be a list, of files too. */
export function isSame(one, other) {
  const isAlike = (a, b) => a.length === b.length && a.every((it, place) => it === b[place]);
  return Object.keys({ ...one, ...other }).every((name) => isAlike([one[name]].flat(), [other[name]].flat()));
}

const Asking = {
  props: ["given", "draw"],
  setup(props) {
    const [typed, resets] = [shallowRef(props.given.asked), ref(0)];
    const onChange = (values) => isSame(values, typed.value) || (typed.value = values);
    // Back or a link may bring another question, which the form then shows.
    watch(() => props.given.asked, (asked, before) => {
      if (!isSame(asked, before) && !isSame(asked, typed.value)) [typed.value, resets.value] = [asked, resets.value + 1];
    });
    return () => {
      const { title, about, asked, ...rest } = props.given;
      const result = props.draw();
      const isAnswered = isSame(typed.value, asked);
      return [
        panel(title, about, form({ ...rest, key: resets.value, values: asked, onChange })),
        h("div", { role: "status", class: "changed" }, [
          result && !isAnswered && caution(`The form has changed. Press “${rest.verb}” for its answer.`),
        ]),
        isAnswered && result,
      ];
    };
  },
};
