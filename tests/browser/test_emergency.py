"""The emergency commands in Chromium. A stands short of the signal, with its route locked."""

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
        ("Move points", "no vehicle is on or foul"),
        ("Remove train", "is off the line"),
    ):
        desk.tab("directives").get_by_role("button", name=label).click()
        desk.sees("#command-caution", words)
        desk.page.keyboard.press("Escape")
