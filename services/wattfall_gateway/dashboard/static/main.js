// Starts the page, and takes it down again when its session is over.

import { actAs, get } from "./api.js";
import { Frame } from "./frame.js";
import { createApp, h, shallowRef, VApp, vuetify } from "./library.js";
import { announce } from "./parts/dialog.js";
import { page, problem } from "./parts/panel.js";
import { loadSession, session } from "./session.js";
import { otherTabs, SignIn, signInFromAddress } from "./sign-in.js";

const RETRY = 3000;
// Long enough for the answer to another tab's sign-in to have replaced the cookie.
const SETTLING = 300;

const screen = shallowRef(() => null);
const showFrame = () => h(Frame);
const showWait = (cause) => () =>
  h("main", { class: "sign-in" }, page({ title: "Waiting for the gateway" }, problem(cause), h("p", "The page keeps trying.")));

function askToSignIn(cause) {
  actAs("");
  screen.value = () => h(SignIn, { cause });
}

async function open() {
  try {
    await loadSession();
  } catch (error) {
    if (error.status === 401) return askToSignIn(error.reason ? error.message : "");
    screen.value = showWait(error);
    return setTimeout(open, RETRY);
  }
  const { name, counter_party } = session.me;
  if (!session.market) return askToSignIn(`${name} may send inputs, but has no role that reads the books.`);
  screen.value = showFrame;
  if (sessionStorage.getItem("replaced")) announce(`Another tab has signed in, so this one now shows the pages of ${counter_party || name}.`);
  sessionStorage.removeItem("replaced");
}

let isChecking = false;

/** Asks whether the session is still this page's. If not, the figures go, and the page says why or becomes the new caller's. */
async function checkSession() {
  if (isChecking || screen.value !== showFrame) return;
  isChecking = true;
  await new Promise((done) => setTimeout(done, SETTLING));
  const error = await get(["me"]).then(() => null, (it) => it);
  isChecking = false;
  if (error?.status !== 401) return;
  if (error.reason !== "other_caller") {
    return askToSignIn(error.reason ? error.message : "You have signed out in another tab, or the session has expired.");
  }
  screen.value = () => null;
  sessionStorage.setItem("replaced", "true");
  location.reload();
}

addEventListener("unauthorized", checkSession);
// A sign-in link pasted into an open tab changes only the hash.
addEventListener("hashchange", () => location.hash.startsWith("#token=") && location.reload());
createApp(() => h(VApp, () => screen.value())).use(vuetify).mount("#app");
await signInFromAddress().then(open, (error) => askToSignIn(error.message));
otherTabs.onmessage = () => (screen.value === showFrame ? checkSession() : location.reload());
