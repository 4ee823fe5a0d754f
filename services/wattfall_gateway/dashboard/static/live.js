// Reads again whatever a change touches. connection.js hears of the changes.

import { shallowReactive, watch } from "./library.js";

const LEAST_PAUSE = 400;
const RETRY = 3000;

const watchers = new Set();

/**
 * For a component's `setup`: keeps {value, error, isLoading} up to date with what `load` gives. It loads again when one of the
 * `collections` changes, and at once when what `asked` gives does. Then the old `value` stays, with `isLoading`, and a late answer
 * to the old question is dropped. `load` gets the question. `collections` is a list, or a function of the question.
 */
export function useLive(collections, load, asked = () => null) {
  const state = shallowReactive({ value: undefined, error: null, isLoading: true });
  watch(() => JSON.stringify(asked()), (_, __, onCleanup) => {
    const question = asked();
    state.isLoading = true;
    onCleanup(keepLoading(typeof collections === "function" ? collections(question) : collections, () => load(question),
      (outcome) => Object.assign(state, { error: null, isLoading: false }, outcome)));
  }, { immediate: true });
  return state;
}

/**
 * Runs `load` now, and whenever one of the collections changes, and gives a function that ends that. Runs never overlap, and a
 * slow one is followed by a longer pause, so that a busy market cannot swamp the gateway.
 */
function keepLoading(collections, load, onOutcome) {
  let running, wanted, timer;
  const watcher = { collections, touch: () => (running || timer ? (wanted = true) : run()) };
  async function run() {
    [running, wanted] = [true, false];
    const start = performance.now();
    const outcome = await Promise.resolve().then(load).then((value) => ({ value }), (error) => ({ error }));
    if (!watchers.has(watcher)) return;
    const { error } = outcome;
    if (error && !("status" in error)) console.error(error);
    onOutcome(outcome);
    const mayPass = error?.status === 0 || error?.status === 429 || error?.status >= 500;
    [running, wanted] = [false, wanted || mayPass];
    const pause = mayPass ? RETRY : Math.max(LEAST_PAUSE, 2 * (performance.now() - start));
    timer = setTimeout(() => {
      timer = null;
      if (wanted) run();
    }, pause);
  }
  watchers.add(watcher);
  run();
  return () => {
    watchers.delete(watcher);
    clearTimeout(timer);
  };
}

/** Loads again all that follows a collection, or all that follows any. */
export function touch(collection) {
  for (const it of watchers) if (collection ? it.collections.includes(collection) : it.collections.length) it.touch();
}
