"""The emergency commands in Chromium. A stands short of the signal before the points."""

from robb.railway.directives import MOVE_POINTS
from robb.v1.directive_pb2 import Command, Directive
from tests.system.harness import metric, wait_for

SPEED = 10
HOME = "west/F2"
FILES = {
    "network.yaml": """
format: 1
speed_kmh: 80
block_m: 1000
tracks:
  - {id: west, length_m: 600, one_way: true}
  - {id: main, length_m: 900, one_way: true}
  - {id: branch, length_m: 900, one_way: true}
  - {id: apart, length_m: 9000, one_way: true}
points:
  - {id: P, toe: west.end, branches: [main.start, branch.start]}
""",
    "scenario.yaml": """
format: 1
network: network.yaml
trains:
  - {id: A, class: regional, route: [west, main], stops: [{at_m: 400, dwell_s: 80000}]}
  - {id: B, class: regional, route: [apart], depart_s: 80000}
""",
}


def counted(running, kind):
    address = running.http(wait_for(running.active_centre))
    return metric(address, "robb_centre_emergency_commands_total", kind=kind)


def test_dialog_says_what_to_make_sure_of_before_it_is_confirmed(desk):
    for label, words in (
        ("Release route", "the train stands"),
        ("Move points", "no vehicle is in the section"),
        ("Remove train", "is off the line"),
    ):
        desk.tab("directives").get_by_role("button", name=label).click()
        desk.sees("#command-caution", words)
        desk.page.keyboard.press("Escape")


def test_route_is_released_points_are_moved_and_the_train_is_removed(running, desk):
    def track():
        return running.dispatcher.status().track

    def stands():
        row = desk.train("A")
        return row.get("kmh") == "0" and float(row["km"]) > 0.35

    desk.tab("trains")
    wait_for(stands)
    directives = desk.tab("directives")
    desk.command(directives, "Set route", signal=HOME)
    wait_for(lambda: HOME in [route.signal for route in track().routes])
    refusal = desk.command(directives, "Release route", signal="apart/F1")
    assert refusal == "Refused: signal apart/F1: no route is set from it."
    result = desk.command(directives, "Release route", signal=HOME, passed="false")
    assert "is released" in result
    assert "detains A" in result
    assert HOME not in [route.signal for route in track().routes]

    assert "lead to main and branch" in desk.command(
        directives, "Move points", points="P", track="west"
    )
    assert "P to branch" in desk.command(directives, "Move points", points="P", track="branch")
    wait_for(lambda: not any(directive.points for directive in track().directives.active))

    desk.choose("A")
    assert "remove-train for A" in desk.command(
        desk.page.locator("#chosen-commands"), "Remove train"
    )
    wait_for(lambda: "A" not in track().trains)
    kinds = "release-route", "move-points", "remove-train"
    assert [counted(running, kind) for kind in kinds] == [2, 1, 1]


def test_simulator_offers_the_faults_of_points(desk):
    for label, kind in ("Points stuck", "points-stuck"), ("Points undetected", "points-undetected"):
        simulator = desk.tab("simulator")
        assert desk.command(simulator, label, subject="P", for_s="") == f"Injected: {kind} P."
        assert "Repaired" in desk.command(simulator, "Repair")
        simulator.get_by_role("button", name="Repair").wait_for(state="detached")


def test_repeat_of_an_emergency_command_counts_once(running):
    before = counted(running, "move-points")
    order = Directive(id="again", kind=MOVE_POINTS, points="P", track="main")
    for _ in range(2):
        assert running.dispatcher.send(Command(give=order)).refusal == ""
    assert counted(running, "move-points") == before + 1


def test_dispatcher_is_warned_of_a_train_that_is_too_near_to_comply(desk):
    desk.add_train("W1", like="B")
    wait_for(lambda: int(desk.train("W1").get("kmh") or 0) > 70)
    desk.tab("directives").get_by_role("button", name="Restrict speed").click()
    desk.page.fill("dialog [name=track]", "apart")
    desk.page.fill("dialog [name=speed_kmh]", "20")
    desk.page.keyboard.press("Enter")
    desk.sees("#command-warnings p", "W1")
