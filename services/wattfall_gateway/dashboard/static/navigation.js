// The menu of views, and who is signed in. On a phone it folds behind a button.

import { h, ref, watch } from "./library.js";
import { announce } from "./parts/dialog.js";
import { here, link } from "./route.js";
import { session } from "./session.js";
import { signOut } from "./sign-in.js";
import { currentSection, sections } from "./views/index.js";
import { named } from "./words.js";

const SHORT_MENU = 6; // needs no headings
// A view that is in no group comes after them all.
const GROUPS = [
  { title: "", paths: ["desk", "today", "queue"] },
  { title: "Money", paths: ["treasury", "invoices", "statements", "disputes"] },
  { title: "Risk", paths: ["credit", "defaults", "what-if", "stress-test"] },
  { title: "CRRs", paths: ["auctions", "lots", "balancing"] },
];

function groups() {
  const shown = sections();
  if (shown.length <= SHORT_MENU) return [{ title: "", views: shown }];
  const known = GROUPS.map(({ title, paths }) => ({ title, views: shown.filter((it) => paths.includes(it.path)) }));
  const others = shown.filter((view) => !GROUPS.some((it) => it.paths.includes(view.path)));
  return [...known, { title: "", views: others }].filter((it) => it.views.length);
}

export const Navigation = {
  setup() {
    const [isOpen, toggle] = [ref(false), ref()];
    watch(() => String(here().path), () => (isOpen.value = false));
    function close() {
      if (isOpen.value) toggle.value.focus();
      isOpen.value = false;
    }
    const viewLink = (it) =>
      h("a", { "href": link([it.path]), "aria-current": it === currentSection() ? "page" : null, "onClick": close }, it.title);
    const group = ({ title, views }) => h("div", { class: "group" }, [
      title && h("p", { "aria-hidden": "true" }, title),
      h("ul", { "aria-label": title || null }, views.map((it) => h("li", viewLink(it)))),
    ]);
    return () => h("aside", { class: ["side", isOpen.value && "open"], onKeydown: (event) => event.key === "Escape" && close() }, [
      h("p", { class: "brand" }, [h("img", { src: "static/mark.svg", alt: "" }), "Wattfall"]),
      h("nav", { "aria-label": "Views" }, [
        h("button", {
          "ref": toggle, "class": "fold", "aria-expanded": isOpen.value, "aria-controls": "views", "onClick": () => (isOpen.value = !isOpen.value),
        }, [h("i", { "class": ["mdi", isOpen.value ? "mdi-close" : "mdi-menu"], "aria-hidden": "true" }), "Menu"]),
        h("div", { id: "views" }, groups().map(group)),
      ]),
      user(),
    ]);
  },
};

function user() {
  const { name, counter_party, roles } = session.me;
  const onClick = () => signOut().catch((error) => announce(`You are not signed out. ${error.message}`));
  const role = counter_party || roles.map(named).join(", ");
  return h("p", { class: "user" }, [h("strong", name), h("span", role), h("button", { onClick }, "Sign out")]);
}
