// What surrounds every view: navigation, the market's clock, and word of stale data.

import { send } from "./api.js";
import { h, redraw } from "./dom.js";
import { follow, touch, watch } from "./live.js";
import { badge } from "./parts/cells.js";
import { controls } from "./parts/controls.js";
import { announcer } from "./parts/form.js";
import { link } from "./route.js";
import { loadMarket, loadParticipants, session } from "./session.js";
import { sections } from "./views/index.js";
import { clock, named, weekday } from "./words.js";

const LASTING = 2000; // services trail the journal for a moment after every turn
const POLL = 10_000; // a service that has stopped sends no event to say so

export function frame() {
  const { me } = session;
  const main = h("main", { tabindex: -1 });
  const links = sections().map((it) => h("a", { key: it.path, href: link([it.path]) }, it.title));
  const [time, connection, banner] = [h("p.time"), h("p.connection"), h("div.banner", { role: "status" })];
  const skip = (event) => {
    event.preventDefault();
    main.focus();
  };
  const signOut = () => send(["session"], undefined, { method: "DELETE" }).finally(() => location.reload());
  document.body.replaceChildren(
    h("a.skip", { href: "#main", onclick: skip }, "Skip to the content"),
    h("div.side", {},
      h("p.brand", {}, h("img", { src: "static/mark.svg", alt: "" }), "Wattfall"),
      h("nav", { "aria-label": "Views" }, links),
      h("p.user", {},
        h("strong", {}, me.name),
        h("span", {}, me.counter_party || me.roles.map(named).join(", ")),
        h("button", { onclick: signOut }, "Sign out"))),
    h("div.page", {}, h("div.top", {}, h("header.bar", {}, time, connection, !session.market.desk && controls()), banner), main),
    announcer);
  followMarket(time, connection, banner);
  const mark = (section) => links.forEach((it) => (it.ariaCurrent = it.key === section ? "page" : null));
  return { main, mark };
}

function followMarket(time, connection, banner) {
  let stream = "connecting", failure, staleSince, seen = "";
  function draw() {
    const { name, now, stale } = session.market;
    const lost = stream === "lost" || failure;
    redraw(time,
      h("strong", {}, now ? `${weekday(now)} ${now.slice(0, 4)}, ${clock(now)} CT` : "The market has not opened"),
      h("span", {}, name));
    redraw(connection, badge(lost ? "disconnected" : stale ? "stale" : stream));
    redraw(banner,
      lost && h("p", {}, "Not connected to the gateway, and trying again. These figures may be out of date."),
      !lost && stale && performance.now() - staleSince >= LASTING && h("p", {}, `These figures may be out of date. ${stale}`));
  }
  // A participant is sent no progress, so its own documents stand in for that.
  watch(["progress", "exposure", "invoices", "poll"], loadMarket, null, (error) => {
    failure = error;
    staleSince = session.market.stale ? (staleSince ?? performance.now()) : null;
    if (session.market.stale && performance.now() - staleSince < LASTING) touch("poll");
    draw();
    const latest = JSON.stringify(session.market);
    if (latest !== seen) touch("market");
    seen = latest;
  });
  watch(["participants"], loadParticipants);
  setInterval(() => document.hidden || touch("poll"), POLL);
  follow((state) => {
    stream = state;
    touch("poll");
    draw();
  });
  draw();
}
