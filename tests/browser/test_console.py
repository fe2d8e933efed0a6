"""The console in Chromium, on one run. A test that needs a moving train sends its own."""

import re
import signal

from robb.formats.site.keyring import Keyring
from tests.system.harness import metric, wait_for

MARKUP = "<img src=x onerror=alert(1)>"
SPEED = 15
FILES = {
    "network.yaml": """
format: 1
speed_kmh: 80
block_m: 400
tracks:
  - {id: siding, length_m: 1200, one_way: true}
  - {id: one, length_m: 4000, one_way: true}
  - {id: two, length_m: 4000, one_way: true}
""",
    "scenario.yaml": f"""
format: 1
network: network.yaml
trains:
  - {{id: "{MARKUP}", class: regional, route: [siding], stops: [{{at_m: 300, dwell_s: 80000}}]}}
  - {{id: A, class: regional, route: [one], depart_s: 80000}}
  - {{id: B, class: regional, route: [two], depart_s: 80000}}
""",
}


def picture(desk, canvas):
    return desk.page.eval_on_selector(canvas, "canvas => canvas.toDataURL()")


def test_train_that_loses_gnss_stops_goes_on_at_sight_and_returns_to_the_signals(desk):
    desk.add_train("G1", like="A")
    desk.sees("#cab-mode", "FS")
    before = picture(desk, "#train-layer"), picture(desk, "#graph canvas")
    wait_for(lambda: float(desk.train("G1")["km"]) > 0.2)
    assert picture(desk, "#train-layer") != before[0]
    assert picture(desk, "#graph canvas") != before[1]
    desk.sees("#words", "at the border")

    result = desk.command(desk.tab("simulator"), "GNSS loss", for_s="")
    assert result == "Injected: gnss-loss G1."
    desk.sees("#chosen-tag", "Stopping")
    desk.sees("#chosen-tag", "On sight")
    desk.sees("#cab-mode", "SR")
    assert int(desk.page.text_content("#cab-speed")) <= 20
    desk.sees("#chosen-tag", "Signals")
    desk.sees("#cab .messages", "Obey the lineside signals")

    alarm = desk.tab("alarms").locator("tr", has_text="G1 has lost its position")
    alarm.get_by_role("button", name="Acknowledge").click()
    desk.sees("#alarms-panel tr", re.compile("G1 has lost its position.*by dispatcher"))
    assert "Repaired" in desk.command(desk.tab("simulator"), "Repair")
    desk.sees("#chosen-tag", "Authority")
    desk.tab("alarms")
    alarm.wait_for(state="detached")


def test_train_obeys_a_speed_restriction_that_is_journalled_under_the_dispatchers_name(
    running, open_desk
):
    keyring = Keyring.read(running.folder / "keys.yaml")
    token = keyring.add_dispatcher("anna")
    keyring.write(running.folder / "keys.yaml")
    desk = open_desk(role=None)

    def logged_in():
        desk.page.get_by_label("Your token").fill(token)
        with desk.page.expect_response("**/api/railway") as answer:
            desk.page.keyboard.press("Enter")
        return answer.value.ok

    wait_for(logged_in)
    desk.add_train("R1", like="B")
    directives = desk.tab("directives")
    span = {"track": "two", "from_m": 1500, "speed_kmh": 40}
    refusal = desk.command(directives, "Restrict speed", **span, to_m=9000)
    assert refusal.startswith("Refused: 1500 to 9000 m is not a part of track two")
    assert "is in force" in desk.command(directives, "Restrict speed", **span, to_m=1800)
    assert [d.given_by for d in running.dispatcher.status().directives.active] == ["anna"]

    desk.tab("trains")
    seen = []

    def passed():
        row = desk.train("R1")
        seen.append((float(row["km"]), int(row["kmh"])))
        return seen[-1][0] > 1.8

    wait_for(passed)
    assert max(kmh for km, kmh in seen if km < 1.5) > 60
    assert 30 < max(kmh for km, kmh in seen if 1.5 <= km <= 1.8) <= 41
    assert "has ended" in desk.command(desk.tab("directives"), "Revoke")
    desk.sees("#directives-panel", "No directive is in force.")
    desk.tab("events")
    desk.sees("#events-panel tr", "anna revoked")


def test_standby_takes_over_from_a_killed_centre(running, desk):
    names = {"centre-a": "Centre A", "centre-b": "Centre B"}
    active = names.pop(wait_for(running.active_centre))
    (standby,) = names.values()
    desk.sees("#health span", f"{active} active")
    desk.sees("#health span", f"{standby} standby")
    desk.command(desk.tab("simulator"), "Active centre", for_s="")
    desk.sees("#health span", f"{standby} active")
    desk.sees("#health span", f"{active} down")
    desk.sees("#alarm-bell", "new alarm")
    desk.choose(MARKUP)
    desk.sees("#chosen-tag", "Authority")
    desk.command(desk.tab("simulator"), "Repair")
    desk.sees("#health span", f"{active} standby")


def test_train_named_with_markup_shows_as_text_and_is_stopped_by_keyboard_alone(running, desk):
    page, keys = desk.page, desk.page.keyboard
    desk.sees("#trains-panel", MARKUP)
    for text, found in ("two/F3", "Signal two/F3"), ("onerror", f"Train {MARKUP}"):
        keys.press("/")
        keys.type(text)
        keys.press("Enter")
        desk.sees("#chosen-name", found)
    still = picture(desk, "#track-layer")
    keys.press("+")
    wait_for(lambda: picture(desk, "#track-layer") != still)

    def tab_to(label):
        for _ in range(40):
            keys.press("Tab")
            if page.evaluate("document.activeElement.textContent") == label:
                return keys.press("Enter")
        raise AssertionError(f"Tab does not reach {label}")

    tab_to("Emergency stop")
    desk.sees("#command-question", f"Stop {MARKUP} with")
    assert not running.dispatcher.status().directives.active
    tab_to("Confirm")
    desk.sees("#command-result", f"emergency-stop for {MARKUP}")
    keys.press("Escape")
    page.focus("#trains-tab")
    for name in "alarms", "events", "directives":
        keys.press("ArrowRight")
        desk.sees(f"#{name}-panel", MARKUP)
    assert page.locator("img[src=x]").count() == 0
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    desk.command(desk.tab("directives"), "Revoke")


def test_viewer_sees_the_railway_and_cannot_command(running, open_desk):
    desk = open_desk("viewer")
    page = desk.page
    desk.choose(MARKUP)
    assert "token" not in page.url
    desk.tab("directives")
    assert page.get_by_role("button", name=re.compile("stop|restrict", re.I)).count() == 0
    assert page.locator("#simulator-tab").count() == 0
    for name in "dispatch", "simulator", "acknowledge":
        answer = page.request.post(
            f"{desk.address}api/{name}",
            data={"id": "1", "kind": "emergency-stop"},
            headers={"Authorization": f"Bearer {desk.token}"},
        )
        assert (answer.status, answer.json()["text"]) == (403, "a viewer cannot command")
    assert not running.dispatcher.status().directives.active


def test_clock_changes_speed_in_every_service_at_once(running, desk):
    def late():
        return metric(running.http("fallback"), "robb_messages_dropped_total", reason="late")

    def answers():
        return metric(running.http(running.active_centre()), "robb_centre_answers_total")

    desk.choose(MARKUP)
    desk.command(desk.tab("simulator"), "2×")  # noqa: RUF001
    desk.sees("#speed", re.compile("^2"))
    desk.command(desk.tab("simulator"), f"{SPEED}×")  # noqa: RUF001
    desk.sees("#speed", str(SPEED))
    # A clock that had been left behind or ahead would now drop every state as late.
    before = late(), answers()
    wait_for(lambda: answers() > before[1] + 20)
    assert late() - before[0] < 5
    desk.sees("#chosen-tag", "Authority")


def test_page_shows_that_it_is_stale_and_reconnects_while_the_centre_carries_on(running, desk):
    desk.choose(MARKUP)
    centre = running.http(wait_for(running.active_centre))
    running.signal("console", signal.SIGSTOP)
    try:
        answered = metric(centre, "robb_centre_answers_total")
        desk.sees("#stale", "NO CONNECTION")
        assert metric(centre, "robb_centre_answers_total") > answered + 10
    finally:
        running.signal("console", signal.SIGKILL)
    desk.page.locator("#stale").wait_for(state="hidden")
    desk.sees("#words", "Its authority ends")

    desk.command(desk.tab("simulator"), "Interlocking", for_s="")
    desk.sees("#stale", "occupancy, signals and points are unknown")
    desk.command(desk.tab("simulator"), "Repair")
    desk.page.locator("#stale").wait_for(state="hidden")
