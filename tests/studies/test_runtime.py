import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest

import robb
from robb.cli.runtime import runtime
from robb.errors import InputError
from robb.formats.trains.railtoolkit import read_formation
from robb.formats.trains.stock import built_in_classes
from robb.railway.profile import Profile
from robb.railway.trains.running_path import RunningPath
from robb.railway.trains.stock import Stop
from robb.sim.world.physics import Body
from robb.studies.runtime import shortest_run
from tests.support import ROOT

EXAMPLE = ROOT / "examples/runtime"
FREIGHT = built_in_classes()["freight"].stock()
# 200 m long. It gains 1 m/s² and loses 0.5 m/s² at any speed.
PAPER = replace(
    FREIGHT,
    length_m=200,
    mass_t=100,
    tractive_effort_kn=106,
    power_kw=1e9,
    resistance_permille=(0, 0, 0),
    booked_braking_mps2=0.5,
)


def line(length_m, speeds=((0, 20),), gradients=((0, 0),)):
    return RunningPath(length_m, Profile.of(speeds), Profile.of(gradients))


def test_run_with_a_stop_matches_paper():
    # Each 2 km: 20 s and 200 m up, 70 s at 20 m/s, 40 s and 400 m down.
    run = shortest_run(PAPER, line(4000), [Stop(2000, 30)])
    assert run.running_time_s == pytest.approx(290, abs=0.01)
    assert run.time_s(np.array([50, 2000, 2050])) == pytest.approx([10, 130, 170], abs=0.01)
    assert run.time_s(2000, leaving=True) == pytest.approx(160, abs=0.01)
    assert run.speed_mps(1900) == pytest.approx(10)


def test_lower_limit_holds_from_the_front_until_the_rear_has_left():
    # 35 s at 20 m/s, 20 s down, 700 m at 10 m/s, 10 s up, 1,150 m at 20 m/s.
    path = line(3000, [(0, 20), (1000, 10), (1500, 20)])
    run = shortest_run(PAPER, path, start_mps=math.inf, end_mps=math.inf)
    assert run.running_time_s == pytest.approx(192.5, abs=0.01)
    assert run.time_s(np.array([-100, 3200])) == pytest.approx([-5, 202.5], abs=0.01)


def test_run_moves_as_the_simulators_train_does():
    path = line(6000, [(0, 100)], [(0, 0), (300, 22), (2500, 14)])
    run = shortest_run(FREIGHT, path, end_mps=math.inf)
    body = Body(FREIGHT, path.gradients_permille, 0.0)
    for _ in range(3000):
        body.advance(10, False, 0.1)
    assert run.time_s(body.front_m) == pytest.approx(300, abs=0.1)


def test_run_that_cannot_be_made_says_where():
    with pytest.raises(InputError, match=r"stalls on 40.0 per mille at 2\d\d\d m"):
        shortest_run(FREIGHT, line(9000, gradients=[(0, 0), (500, 40)]))
    with pytest.raises(InputError, match="brakes cannot hold"):
        shortest_run(FREIGHT, line(900, gradients=[(0, -90)]))
    with pytest.raises(InputError, match="not inside"):
        shortest_run(FREIGHT, line(900), [Stop(900, 1)])


def test_railtoolkit_times_are_within_one_percent(data):
    folder = data / "railtoolkit"
    rows = list(csv.DictReader((folder / "running-times.csv").read_text().splitlines()))
    assert len(rows) == 8
    for row in rows:
        files = folder / f"paths/{row['path']}.yaml", folder / f"trains/{row['train']}.yaml"
        expected = pytest.approx(float(row["running_time_s"]), rel=0.01)
        assert robb.running_time(*files).running_time_s == expected, row


def test_locomotives_add_up_and_coaches_feel_the_head_wind(tmp_path):
    (file := tmp_path / "train.yaml").write_text(
        """
        schema: https://railtoolkit.org/schema/rolling-stock.json
        schema_version: "2022.05"
        trains: [{id: a, formation: [loco, loco, coach]}]
        vehicles:
          - {id: loco, vehicle_type: traction unit, length: 20, mass: 80, mass_traction: 60,
             base_resistance: 3, rolling_resistance: 1, air_resistance: 5, power_type: steam,
             tractive_effort: [[0, 200000], [170, 100000]]}
          - {id: coach, vehicle_type: passenger, length: 26, mass: 30, load_limit: 10,
             base_resistance: 2, rolling_resistance: 1, air_resistance: 4}
        """
    )
    stock = read_formation(file).formation.stock()
    assert stock.traction_mps2(85 / 3.6) == pytest.approx(300 / 200)
    permille = (2 * (3 * 60 + 20 + 5 * 80) + 40 * (2 + 0.85 + 4)) / 200
    assert stock.resistance_mps2(85 / 3.6) == pytest.approx(9.81 * permille / 1000)
    assert (stock.max_speed_mps * 3.6, stock.booked_braking_mps2) == pytest.approx((170, 0.375))


def test_newer_path_schema_carries_values_on_and_keeps_its_mileage(tmp_path):
    (file := tmp_path / "path.yaml").write_text(
        """
        schema: https://railtoolkit.org/schema/running-path.json
        schema_version: "2024.07"
        paths:
          - id: a
            points_of_interest: [{position: 5600, id: signal, measure: middle}]
            characteristic_sections:
              - {position: 5000, speed: 72, resistance: 2}
              - {position: 5500, speed: 36}
              - {position: 5700, resistance: 0}
              - {position: 6000, speed: 36}
        """
    )
    result = robb.running_time(file, "regional", [(5800, 10)])
    assert list(result.path.speeds_mps) == [(0, 20), (500, 10)]
    assert list(result.path.gradients_permille) == [(0, 2), (700, 0)]
    passing = result.report().data["passing"]
    assert [row["front_m"] for row in passing] == [5000, 5625, 5800, 5800, 6000]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("railcar", "air_resistance", "air_resistence", "line 19: .* nearest is air_resistance"),
        ("railcar", "[railcar, railcar]", "[railcat]", "no vehicle railcat"),
        ("railcar", "multiple unit", "passenger", "no traction unit"),
        ("railcar", "[40, 36000]", "[10, 36000]", "must rise"),
        ("railcar", "rolling-stock", "running-path", "should be https"),
        ("path", "[7200, 70, 18]", "[720, 70, 18]", "line 11: .* 720 m is not beyond 4500 m"),
        ("path", "[7200, 70, 18]", "[7200, 70]", r"line 11: .* should be \[position"),
    ],
)
def test_wrong_railtoolkit_file_is_refused_with_its_place(tmp_path, name, old, new, message):
    files = {name: EXAMPLE / f"{name}.yaml" for name in ("path", "railcar")}
    (tmp_path / "wrong.yaml").write_text(files[name].read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        robb.running_time(*{**files, name: tmp_path / "wrong.yaml"}.values())


def test_railtoolkit_trains_follow_each_other_in_a_scenario(tmp_path):
    (file := tmp_path / "scenario.yaml").write_text(
        f"""
        format: 1
        line: {{length_m: 4000, speed_kmh: 120, block_m: 1000}}
        classes:
          slow: {{railtoolkit: {EXAMPLE / "railcar.yaml"}, brake_percent: 145}}
        trains:
          - {{id: A, class: slow, max_speed_kmh: 60}}
          - {{id: B, class: {EXAMPLE / "railcar.yaml"}}}
        """
    )
    outcome = robb.simulate(robb.load_scenario(file))
    assert (outcome.arrived, outcome.violations) == (2, [])
    assert outcome.arrivals_s["A"] == pytest.approx(
        robb.running_time(file, "A").running_time_s, abs=15
    )


def test_command_gives_json_csv_and_a_page(tmp_path, capsys):
    sheet, page = tmp_path / "run.csv", tmp_path / "run.html"
    files = EXAMPLE / "path.yaml", str(EXAMPLE / "railcar.yaml")
    runtime(*files, ["9000:30"], as_json=True, csv=sheet, report=page)
    time_s = json.loads(capsys.readouterr().out)["running_time_s"]
    assert sheet.read_text().splitlines()[-1] == f"16000,{time_s},0"
    assert page.read_text().count("<svg") == 2
