// What surrounds every view: navigation, the market's clock, and word of stale data.

import { send } from "./api.js";
import { h, ref, watch } from "./library.js";
import { follow, touch, useLive } from "./live.js";
import { badge } from "./parts/cells.js";
import { controls } from "./parts/controls.js";
import { Dialogs } from "./parts/dialog.js";
import { ExplanationDrawer } from "./parts/explanation.js";
import { link } from "./route.js";
import { loadMarket, loadParticipants, session } from "./session.js";
import { CurrentView, currentSection, sections } from "./views/index.js";
import { clock, named, weekday } from "./words.js";

const LASTING = 2000; // services trail the journal for a moment after every turn
const POLL = 10_000; // a service that has stopped sends no event to say so

export const Frame = {
  setup() {
    const { stream, market, hasBeenStale } = useConnection();
    function skip(event) {
      event.preventDefault();
      document.querySelector("main").focus();
    }
    return () => {
      const { name, now, stale, desk } = session.market;
      const isLost = stream.value === "lost" || market.error;
      return h("div", { class: "frame" }, [
        h("a", { class: "skip", href: "#main", onClick: skip }, "Skip to the content"),
        side(),
        h("div", { class: "page" }, [
          h("header", { class: "top" }, [
            h("div", { class: "bar" }, [
              h("p", { class: "time" }, [h("strong", now ? `${weekday(now)} ${now.slice(0, 4)}, ${clock(now)} CT` : "The market has not opened"), h("span", name)]),
              h("p", { class: "connection" }, badge(isLost ? "disconnected" : stale ? "stale" : stream.value)),
              !desk && controls(),
            ]),
            h("div", { class: "banner", role: "status" }, [isLost
              ? h("p", "Not connected to the gateway, and trying again. These figures may be out of date.")
              : stale && hasBeenStale.value && h("p", `These figures may be out of date. ${stale}`)]),
          ]),
          h("main", { id: "main", tabindex: -1 }, h(CurrentView)),
        ]),
        h(ExplanationDrawer),
        h(Dialogs),
      ]);
    };
  },
};

function side() {
  const { me } = session;
  const signOut = () => send(["session"], undefined, { method: "DELETE" }).finally(() => location.reload());
  return h("aside", { class: "side" }, [
    h("p", { class: "brand" }, [h("img", { src: "static/mark.svg", alt: "" }), "Wattfall"]),
    h("nav", { "aria-label": "Views" }, sections().map((it) =>
      h("a", { "href": link([it.path]), "aria-current": it === currentSection() ? "page" : null }, it.title))),
    h("p", { class: "user" }, [h("strong", me.name), h("span", me.counter_party || me.roles.map(named).join(", ")), h("button", { onClick: signOut }, "Sign out")]),
  ]);
}

function useConnection() {
  const [stream, hasBeenStale] = [ref("connecting"), ref(false)];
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
  setInterval(() => document.hidden || touch("poll"), POLL);
  follow((state) => {
    stream.value = state;
    touch("poll");
  });
  return { stream, market, hasBeenStale };
}
