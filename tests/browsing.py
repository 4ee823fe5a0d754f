"""What a reader does in the dashboard, for Playwright."""

from axe_playwright_python.sync_playwright import Axe

SETTLED = """() => document.querySelector("h1") && !document.querySelector("[aria-busy=true]")
    && [...document.querySelectorAll(".chart")].every((it) => it.querySelector("svg"))"""
PHONE = {"width": 390, "height": 800}


def settle(page):
    page.wait_for_function(SETTLED)


def show(page, view):
    page.evaluate(
        """(hash) => new Promise((shown) => {
            if (location.hash === hash) shown();
            addEventListener("hashchange", () => setTimeout(shown), { once: true });
            location.hash = hash;
        })""",
        f"#/{view}",
    )
    settle(page)


def panel(page, title):
    return page.get_by_role("region", name=title, exact=True)


def tile(page, label):
    return page.locator(".tile").filter(has=page.get_by_text(label, exact=True))


def lines(within):
    """Each row of a table, as its words."""
    return [" ".join(it.split()) for it in within.locator("tbody tr").all_inner_texts()]


def views_offered(page):
    return [it.get_attribute("href").removeprefix("#/") for it in page.locator("nav a").all()]


def field(within, label):
    """A form's field, with its hint or its messages."""
    return within.locator(".v-input").filter(has=getattr(within, "page", within).get_by_label(label, exact=True))


def choose(within, label, option):
    """Picks the first option that has this text from a menu."""
    menu, page = field(within, label), getattr(within, "page", within)
    menu.locator(".v-field").click()
    if "v-autocomplete" in menu.get_attribute("class"):
        menu.locator("input[type=text]").fill(option)
    page.get_by_role("option", name=option).first.click()


def accessibility_faults(page):
    """What axe finds, under all the rules that it applies by default."""
    found = Axe().run(page).response["violations"]
    return [f"{it['id']}: {node['html'][:200]} {node['failureSummary']}" for it in found for node in it["nodes"]]
