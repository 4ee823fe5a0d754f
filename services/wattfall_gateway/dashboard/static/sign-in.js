// Signing in, at the identity provider or with a key, and signing out.

import { get, send } from "./api.js";
import { h, ref, shallowRef } from "./library.js";
import { useLive } from "./live.js";
import { faultAt, form } from "./parts/form.js";
import { button, page, problem } from "./parts/panel.js";

const PROVIDER = ["session", "oidc"];

/** Carries word to the browser's other tabs that the session, which they share, has changed. */
export const otherTabs = new BroadcastChannel("session");

async function changeSession(path, body, options) {
  await send(path, body, options);
  otherTabs.postMessage("changed");
}

// The provider may still know the last person, and would then let them straight in again, in any tab.
const askWhoIsThere = () => localStorage.setItem("prompt", "login");

export async function signOut() {
  await changeSession(["session"], undefined, { method: "DELETE" });
  askWhoIsThere();
  location.reload();
}

/** Signs in with what the address carries, if anything: a link's token, or the provider's answer. Neither stays in the history. */
export async function signInFromAddress() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  const answer = new URLSearchParams(location.search);
  function showView(hash) {
    history.replaceState(null, "", location.pathname + hash);
    dispatchEvent(new Event("hashchange"));
  }
  if (token) {
    showView("#/");
    await changeSession(["session"], { token });
  } else if (answer.has("state")) {
    showView(sessionStorage.getItem("opened") || "#/");
    const fields = ["state", "code", "error", "error_description"].map((it) => [it, answer.get(it) ?? ""]);
    await changeSession([...PROVIDER, "callback"], Object.fromEntries(fields)).catch((error) => {
      if (error.code === "role_needed") askWhoIsThere();
      throw error;
    });
    localStorage.removeItem("prompt");
  }
}

/** `cause` says why the reader is here, if it is not simply the first visit. */
export const SignIn = {
  props: ["cause"],
  setup(props) {
    const provider = useLive([], () => get(PROVIDER));
    const [cause, isLeaving] = [shallowRef(props.cause), ref(false)];
    async function leaveForProvider() {
      if (isLeaving.value) return;
      [cause.value, isLeaving.value] = ["", true];
      try {
        const { url } = await send(PROVIDER, undefined, { parameters: { prompt: localStorage.getItem("prompt") } });
        sessionStorage.setItem("opened", location.hash);
        location.assign(url);
      } catch (error) {
        cause.value = error.message;
      }
      isLeaving.value = false;
    }
    async function useKey({ token }) {
      cause.value = "";
      await changeSession(["session"], { token }).catch((error) => {
        throw error.code === "unauthenticated" ? faultAt("token", error.message) : error;
      });
      location.reload();
    }
    const keyForm = (autofocus) =>
      form({ fields: [{ name: "token", label: "Key or token", type: "password", autofocus }], verb: "Sign in", act: useKey });
    const ways = (host) => (host
      ? [
        button(`Continue with ${host}`, { "isPrimary": true, "height": 38, "onClick": leaveForProvider, "aria-disabled": isLeaving.value || null }),
        h("details", [h("summary", "Use a key or token instead"), keyForm(false)]),
      ]
      : [h("p", ["Paste your API key or token, or open a link that ", h("code", "wattfall serve"), " printed."]), keyForm(true)]);
    return () => h("main", { class: "sign-in" }, !provider.isLoading && [
      h("p", { class: "brand" }, [h("img", { src: "static/mark.svg", alt: "" }), "Wattfall"]),
      page({ title: "Sign in", about: "Settlement and credit for a power market" },
        (cause.value || provider.error) && problem(cause.value ? new Error(cause.value) : provider.error),
        ways(provider.value?.host)),
    ]);
  },
};
