// What surrounds every view: navigation, the market's clock, and word of anything that keeps the figures from being current.

import { connection, follow } from "./connection.js";
import { h, onUnmounted, ref, watch } from "./library.js";
import { touch, useLive } from "./live.js";
import { Navigation } from "./navigation.js";
import { badge } from "./parts/cells.js";
import { controls } from "./parts/controls.js";
import { announce, Dialogs } from "./parts/dialog.js";
import { ExplanationDrawer } from "./parts/explanation.js";
import { loadMarket, loadParticipants, session } from "./session.js";
import { CurrentView } from "./views/index.js";
import { clock, weekday } from "./words.js";

const LASTING = 2000; // services trail the journal for a moment after every turn
const POLL = 5000; // a service that has stopped sends no event to say so
const OUT_OF_DATE = "These figures may be out of date.";
const TROUBLES = {
  unreachable: {
    state: "disconnected", tone: "bad", cause: "The gateway has stopped or is restarting, or the network is down. The page keeps trying.",
  },
  silent: {
    state: "not_responding", tone: "bad", cause: "The gateway has gone silent: it is frozen, or the network has stalled. The page keeps trying.",
  },
  interrupted: { state: "reconnecting", tone: "warn", cause: "The gateway answers, but its live updates are interrupted. The page keeps trying." },
};

export const Frame = {
  setup() {
    const health = useHealth();
    function skip(event) {
      event.preventDefault();
      document.querySelector("main").focus();
    }
    return () => h("div", { class: "frame" }, [
      h("a", { class: "skip", href: "#main", onClick: skip }, "Skip to the content"),
      h(Navigation),
      h("div", { class: "page" }, [top(health()), h("main", { id: "main", tabindex: -1 }, h(CurrentView))]),
      h(ExplanationDrawer),
      h(Dialogs),
    ]);
  },
};

function top({ state, tone, cause }) {
  const { name, now, desk } = session.market;
  const time = now ? `${weekday(now)} ${now.slice(0, 4)}, ${clock(now)} CT` : "The market has not opened";
  return h("header", { class: "top" }, [
    h("div", { class: "bar" }, [
      h("p", { class: "time" }, [h("strong", time), h("span", name)]),
      h("p", { class: "connection" }, badge(state, tone)),
      !desk && controls(),
    ]),
    h("div", { class: "banner", role: "status" }, [cause && h("p", `${OUT_OF_DATE} ${cause}`)]),
  ]);
}

/** Keeps the market up to date. Gives a function that says how current the page is, as {state, tone, cause}. */
function useHealth() {
  const hasBeenStale = ref(false);
  // A participant is sent no progress, so its own documents stand in for that.
  const market = useLive(["progress", "exposure", "invoices", "poll"], async () => {
    await loadMarket();
    if (session.market.stale && !hasBeenStale.value) touch("poll");
  });
  useLive(["participants"], loadParticipants);
  watch(() => session.market, () => touch("market"));
  watch(() => Boolean(session.market.stale), (isStale, _, onCleanup) => {
    hasBeenStale.value = false;
    const timer = setTimeout(() => (hasBeenStale.value = isStale), LASTING);
    onCleanup(() => clearTimeout(timer));
  }, { immediate: true });
  watch(connection, (now, before) => now === "live" && TROUBLES[before] && announce("The gateway is back, and the page is live again."));

  // A write or a job of the clock can change what a panel shows without changing a document that it follows.
  const touchAll = () => touch();
  watch(() => JSON.stringify(session.market.next), touchAll);
  addEventListener("written", touchAll);
  const polling = setInterval(() => document.hidden || touch("poll"), POLL);
  const stopFollowing = follow();
  onUnmounted(() => {
    removeEventListener("written", touchAll);
    clearInterval(polling);
    stopFollowing();
  });

  return () => {
    const { stale } = session.market;
    if (TROUBLES[connection.value]) return TROUBLES[connection.value];
    if (market.error) return { state: "stale", cause: market.error.message };
    return stale ? { state: "stale", cause: hasBeenStale.value && stale } : { state: connection.value };
  };
}
