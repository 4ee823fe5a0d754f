// Signs in, and starts the page.

import { send } from "./api.js";
import { Frame } from "./frame.js";
import { createApp, h, VApp, vuetify } from "./library.js";
import { loadSession, session } from "./session.js";
import { signIn } from "./sign-in.js";

const show = (draw) => createApp(() => h(VApp, draw)).use(vuetify).mount("#app");

async function start() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  try {
    if (token) {
      history.replaceState(null, "", "#/");
      dispatchEvent(new Event("hashchange"));
      await send(["session"], { token });
    }
    await loadSession();
  } catch (error) {
    return show(() => signIn(error.status === 401 && !token ? "" : error.message));
  }
  if (!session.market) return show(() => signIn(`${session.me.name} may send inputs, but has no role that reads the books.`));
  addEventListener("unauthorized", () => location.reload(), { once: true });
  show(() => h(Frame));
}

// A sign-in link pasted into an open tab changes only the hash.
addEventListener("hashchange", () => location.hash.startsWith("#token=") && location.reload());
start();
