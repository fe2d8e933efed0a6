"""The console as a dispatcher uses it: by what the page shows, and its buttons."""

import re
from urllib.parse import urlsplit

WITHIN_MS = 40_000


def link_of(running, role):
    lines = (running.folder / "console.txt").read_text().splitlines()
    return dict(map(str.split, lines))[role]


class Desk:
    def __init__(self, chromium, running, role):
        self.address, _, self.token = link_of(running, role or "viewer").partition("#token=")
        self.problems = []
        self.page = page = chromium.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(WITHIN_MS)
        page.on("pageerror", lambda error: self.problems.append(error.stack))
        page.on("dialog", lambda dialog: self.problems.append(dialog.message))
        page.on("request", self._check)
        page.goto(link_of(running, role) if role else self.address)

    def _check(self, request):
        if urlsplit(request.url).netloc != urlsplit(self.address).netloc:
            self.problems.append(request.url)

    def sees(self, selector, text):
        pattern = text if isinstance(text, re.Pattern) else re.compile(re.escape(text))
        self.page.locator(selector).filter(has_text=pattern).first.wait_for()

    def tab(self, name):
        self.page.click(f"#{name}-tab")
        return self.page.locator(f"#{name}-panel")

    def train(self, name):
        """Its row in the list, by column. Empty if it has none."""
        rows = self.page.eval_on_selector_all(
            "#trains-panel tbody tr", "rows => rows.map(r => [...r.cells].map(c => c.textContent))"
        )
        columns = "id", "regime", "km", "kmh", "to_eoa", "limit"
        return next((dict(zip(columns, r, strict=True)) for r in rows if r[0] == name), {})

    def choose(self, name):
        self.tab("trains").get_by_role("button", name=name, exact=True).click()

    def command(self, within, label, **values):
        """Presses a button, fills in its dialog, confirms, and returns the result."""
        within.get_by_role("button", name=label, exact=True).click()
        dialog = self.page.get_by_role("dialog")
        for name, value in values.items():
            field = dialog.locator(f"[name={name}]")
            (field.select_option if name in ("like", "stock", "passed") else field.fill)(str(value))
        assert dialog.locator("#command-question").inner_text().endswith(("?", "run."))
        dialog.get_by_role("button", name="Confirm", exact=True).click()
        result = dialog.locator("#command-result:is(.is-up, .error)").inner_text()
        dialog.get_by_role("button", name="Close").click()
        return result

    def add_train(self, name, like):
        values = {"train": name, "like": like, "stock": "regional"}
        result = self.command(self.tab("simulator"), "Add a train", **values)
        assert "will draw up" in result
        self.choose(name)
