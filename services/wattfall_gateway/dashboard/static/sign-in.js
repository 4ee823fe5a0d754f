import { send } from "./api.js";
import { h } from "./library.js";
import { form } from "./parts/form.js";
import { page, problem } from "./parts/panel.js";

export function signIn(failure) {
  async function act({ token }) {
    await send(["session"], { token });
    location.reload();
  }
  return h("main", { class: "sign-in" }, page({ title: "Sign in to Wattfall" },
    h("p", ["Open the link that ", h("code", "wattfall serve"), " printed, or paste an API key or a bearer token."]),
    failure && problem(new Error(failure)),
    form({ fields: [{ name: "token", label: "Key or token", type: "password", autofocus: true }], verb: "Sign in", act })));
}
