"""The levels and the collision warning on the real services."""

from tests.support import at, train


def test_train_runs_through_the_levels_while_two_others_are_warned_of_each_other(rig, bench):
    tracks = [
        {"id": "line", "length_m": 3500, "speed_kmh": 80, "one_way": True},
        {"id": "single", "length_m": 2800, "speed_kmh": 80},
    ]
    zones = [
        {"track": "line", "from_m": 700 * i, "to_m": 700 * i + 700, "levels": level}
        for i, level in enumerate((0, 1, 2, 3, 0))
    ]
    network = bench.write("n.yaml", tracks=tracks, block_m=700, aspects=4, levels=zones)
    trains = [train("A", route=["line"]), train("B", route=["single"], levels=[0])]
    trains.append(train("C", route=["single"], reverse=True))
    wrong = [at(0, "false-clear", signal="single/R1")]
    scenario = bench.file(trains, network=str(network), events=wrong, duration_s=280)

    running = rig.run(scenario, "--speed", 10, *rig.urls())
    assert running.result()["violations"] == 0

    def told(kind):
        events = running.events("onboard")
        return [(e["subject"], e["detail"]) for e in events if e["event"] == kind]

    changes = [detail for name, detail in told("level-changed") if name == "A"]
    assert changes == ["0", "0 to 1", "1 to 2", "2 to 3", "3 to 0"]
    assert not any("TR" in detail for _, detail in told("mode-changed"))
    assert {name for name, _ in told("collision-warning")} == {"B", "C"}
