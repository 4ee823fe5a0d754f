// The address holds the view and all its settings: #/credit/FIRM?calls.sort=-sent&explain=ID
// Whatever reads it is drawn again when it changes.

import { query } from "./api.js";
import { shallowRef } from "./library.js";

const hash = shallowRef(location.hash);
addEventListener("hashchange", () => (hash.value = location.hash));

export function here() {
  const [, path, search] = hash.value.match(/^#?([^?]*)\??(.*)$/);
  return { path: path.split("/").filter(Boolean).map(decoded), settings: new URLSearchParams(search) };
}

export const link = (path, settings = {}) => `#/${path.map(encodeURIComponent).join("/")}${query(settings)}`;
export const setting = (name) => here().settings.get(name) ?? "";

/** Changes some settings, and keeps the others. With `push`, Back undoes the change. */
export function remember(changes, { push = false } = {}) {
  const { path, settings } = here();
  const kept = Object.fromEntries([...settings.keys()].map((it) => [it, settings.getAll(it)]));
  history[push ? "pushState" : "replaceState"](null, "", link(path, { ...kept, ...changes }));
  hash.value = location.hash;
}

function decoded(segment) {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
