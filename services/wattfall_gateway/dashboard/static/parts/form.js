// Forms. Each fault is said once, by its field if it has one.

import { Refusal } from "../api.js";
import {
  h, nextTick, ref, shallowReactive, shallowRef, VAutocomplete, VCheckbox, VCombobox, VFileInput, VSelect, VTextarea, VTextField, watch,
} from "../library.js";
import { named } from "../words.js";
import { actions, button, problem } from "./panel.js";

const MOST_FAULTS = 12; // by one field
const LONG_LIST = 8; // a longer one can be searched
const DECIMAL = {
  amount: [/^-?(\d+|\d{1,3}(,\d{3})+)(\.\d{1,2})?$/, "Give dollars and cents, like 1,250.50."],
  number: [/^[-+]?(\d+|\d{1,3}(,\d{3})+)(\.\d+)?$/, "Give a number, like 12.5."],
};

/**
 * A form, given {fields, values, before, after, verb, act, onChange, layout}.
 *
 * `fields` is a list, or a function of the values that gives one. A field is {name, label, hint, type, isOptional, answersFor}, and
 * any other property goes to Vuetify's control. `type` is amount, number, prose, flag, file, files, or one of HTML's, such as date.
 * With `options`, pairs of value and text, it is a menu. With `suggestions`, which are Vuetify's items, it takes any text too.
 * `answersFor` has other names under which the gateway may refuse it.
 *
 * `before` and `after` draw what stands around the fields, from the values. `act` gets the values, trimmed and without blanks or
 * separators, and a key that stays the same if it is tried again unchanged. It may throw `faultAt`. `layout` is "row" or "grid".
 * `model` is a reactive object in place of `values`, for a caller that changes them too. Nothing is sent while `isHeld()`.
 */
export const form = (given) => h(Form, { key: given.key, given });

/** A refusal that belongs by one field. */
export const faultAt = (name, cause) => new Refusal(422, { detail: cause, errors: [{ file: name, cause }] });

const Form = {
  props: ["given"],
  setup(props) {
    const values = props.given.model ?? shallowReactive({ ...props.given.values });
    const [element, failure, isWorking] = [ref(), shallowRef(null), ref(false)];
    let key = freshKey(), chosenAgain;
    function fields() {
      const { fields: given = [] } = props.given;
      return (typeof given === "function" ? given(values) : given).filter(Boolean);
    }
    // A menu's choice must be among its options, which may depend on other fields.
    const valueOf = ({ name, options, multiple }) =>
      (options && !multiple && !options.some(([it]) => it === values[name]) ? undefined : values[name]);
    const entered = () => Object.fromEntries(fields().map((it) => [it.name, tidied(it, valueOf(it))]).filter(([, it]) => !isBlank(it)));
    watch(entered, (now) => props.given.onChange?.(now));

    function change({ name }, value) {
      [values[name], key, failure.value] = [value, freshKey(), null];
      if (name === chosenAgain && !isBlank(value)) submit();
    }

    async function submit(event) {
      event?.preventDefault();
      if (isWorking.value || props.given.isHeld?.()) return;
      [isWorking.value, failure.value, chosenAgain] = [true, null, null];
      try {
        const faults = fields().map((it) => ({ file: it.name, cause: faultOf(it, valueOf(it)) })).filter((it) => it.cause);
        if (faults.length) throw new Refusal(422, { errors: faults });
        await checkFiles();
        await props.given.act(entered(), key);
        key = freshKey();
      } catch (error) {
        if (!("status" in error)) console.error(error);
        failure.value = error;
        nextTick(() => element.value?.querySelector(".v-input--error :is(input:not([type=hidden]), textarea)")?.focus());
      }
      isWorking.value = false;
    }

    // A browser will not read a file that has changed on disk until it is chosen again, and fetch reports that as a lost connection.
    async function checkFiles() {
      for (const { name } of fields().filter(isForFiles)) {
        for (const file of [values[name] ?? []].flat()) {
          if (await file.slice(0, 1).arrayBuffer().catch(() => null)) continue;
          const input = element.value.querySelector(`input[name="${name}"]`);
          [values[name], input.value, chosenAgain] = [undefined, "", name];
          input.click();
          throw faultAt(name, `${file.name} has changed since you chose it. Choose it again, and it is sent.`);
        }
      }
    }

    return () => {
      const { before, after, verb, beside, layout } = props.given;
      const [shown, faults] = [fields(), failure.value?.faults ?? []];
      const fieldOf = (fault) => shown.find((it) => isAbout(it, fault)) ?? (shown.length === 1 ? shown[0] : shown.find(isForFiles));
      const messages = (field) => faults.filter((it) => fieldOf(it) === field).map((it) => worded(it, field));
      const isOff = isWorking.value || props.given.isHeld?.();
      const others = failure.value && (faults.length ? messages(undefined) : [failure.value.message]);
      const submitting = { "type": "submit", "isPrimary": true, "aria-disabled": isOff || null };
      return h("form", { ref: element, class: ["form", layout], novalidate: true, onSubmit: submit }, [
        before?.(entered()),
        shown.map((it) => control(it, valueOf(it), (value) => change(it, value), messages(it))),
        after?.(entered()),
        others?.length > 0 && problem(new Error(others.join(" "))),
        verb && actions(beside, button(isWorking.value ? "Working…" : verb, submitting)),
      ]);
    };
  },
};

function control({ name, label, type = "text", options, suggestions, isOptional, answersFor, ...rest }, value, onChange, messages) {
  const more = messages.length - MOST_FAULTS;
  const errorMessages = more > 0 ? [...messages.slice(0, MOST_FAULTS), `And ${more} more.`] : messages;
  const common = {
    "key": name, name, label, "modelValue": value ?? null, "onUpdate:modelValue": onChange, errorMessages, "maxErrors": errorMessages.length || 1,
    "autocomplete": "off", "aria-invalid": messages.length > 0 || null, ...rest,
  };
  if (options) return menu(options, { clearable: isOptional, ...common });
  if (suggestions) return h(VCombobox, { items: suggestions, returnObject: false, ...common });
  if (type === "flag") return h(VCheckbox, common);
  if (type === "prose") return h(VTextarea, { rows: 3, ...common });
  if (isForFiles({ type })) return h(VFileInput, { multiple: type === "files", prependIcon: "", ...common });
  return h(VTextField, { ...(DECIMAL[type] ? { inputmode: "decimal", prefix: type === "amount" ? "$" : "" } : { type }), ...common });
}

/** A menu of pairs of value and text. `properties` are those of Vuetify's control. */
export const menu = (options, properties) => h(options.length > LONG_LIST ? VAutocomplete : VSelect, {
  items: options.map(([value, title]) => ({ value, title })), noDataText: "There is none to choose.",
  ...(options.length > LONG_LIST && { autoSelectFirst: true }), ...properties,
});

const freshKey = () => crypto.getRandomValues(new BigUint64Array(2)).join("-");
const isForFiles = ({ type }) => type === "file" || type === "files";
const isBlank = (value) => !value || value.length === 0;
const digitsOf = (text) => text.trim().replace("−", "-").replace("$", "");

function tidied({ type }, value) {
  if (typeof value !== "string") return value;
  return DECIMAL[type] ? digitsOf(value).replaceAll(",", "") : value.trim();
}

function faultOf(field, value) {
  if (isBlank(tidied(field, value))) {
    if (field.isOptional || field.type === "flag") return "";
    return field.options || isForFiles(field) ? "Choose one." : "Fill this in.";
  }
  if (field.min && field.type === "date" && value < field.min) return `Give ${field.min} or later.`;
  if (field.max && field.type === "date" && value > field.max) return `Give ${field.max} or earlier.`;
  const [pattern, cause] = DECIMAL[field.type] ?? [];
  return !pattern || pattern.test(digitsOf(value)) ? "" : cause;
}

/** A fault's place is a name, a path like body.amount, or a table with its column. */
const isAbout = ({ name, answersFor = [] }, { file, column }) => [name, ...answersFor].some((it) => it === column || file.split(".").includes(it));

/** A fault as a sentence. It says the place only where its field does not. */
function worded({ file, row, column, cause }, field) {
  const place = field && isForFiles(field)
    ? [field.type === "files" && file !== field.name && file, row && `row ${row}`, column]
    : [!field && column && named(column)];
  const text = [place.filter(Boolean).join(", "), cause].filter(Boolean).join(": ");
  return `${place[0] ? text : text.charAt(0).toUpperCase() + text.slice(1)}${/[.?]$/.test(text) ? "" : "."}`;
}
