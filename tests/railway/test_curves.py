import csv
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from robb import InputError, braking_limits
from robb.railway.profile import Profile
from robb.railway.trains.brakes import BrakePosition, from_brake_percent
from robb.railway.trains.curves import Curves, NationalValues
from robb.railway.units import KMH

POSITIONS = {"Freight in G": "freight-g", "Passenger in P": "passenger-p"}
COLUMNS = {
    "EBD_m": "ebd_m",
    "SBD_m": "sbd_m",
    "EBI_m": "ebi_m",
    "FLOI_m": "sbi_m",
    "W_m": "warning_m",
    "P_m": "permitted_m",
    "I_m": "indication_m",
}


def era_case(bench, case, speed_kmh):
    train = {
        "length_m": case["train_length_m"],
        "service_brake_interface": case["service_brake_interface"],
        "traction_cut_off_s": case["T_traction_cut_off_s"],
        "traction_cut_off_interface": case["traction_cut_off_interface"],
    }
    national = {"kv": case.get("Kv_int", 1), "kr": 1, "kt": 1, "compensate_speed_error": False}
    if case["train_type"] == "Lambda":
        train["brake_percent"] = case["brake_percentage"]
        train["brake_position"] = POSITIONS[case["brake_position"]]
    else:
        train["emergency_decelerations"] = [{"from_kmh": 0, "mps2": case["A_brake_emergency"]}]
        train["service_decelerations"] = [{"from_kmh": 0, "mps2": case["A_brake_service"]}]
        train["emergency_build_up_s"] = train["service_build_up_s"] = case["T_be_s"]
    return bench.write(
        "case.yaml",
        train=train,
        national_values=national,
        gradients=[
            {"from_m": g["from_m"], "permille": g["grad"]} for g in case["gradient_permille"]
        ],
        target_m=case["target_position_m"],
        speed_kmh=speed_kmh,
        edition="3.3.0",
    )


def test_every_distance_of_the_era_tool_is_matched_within_half_a_metre(bench, data):
    cases = json.loads((data / "era-braking" / "cases.json").read_text())["cases"]
    cases = {case["id"]: case for case in cases}
    errors_m = []
    with (data / "era-braking" / "curves.csv").open() as stream:
        for row in csv.DictReader(stream):
            case, speed_kmh = cases[row["case"]], float(row["speed_kmh"])
            limits = braking_limits(era_case(bench, case, speed_kmh))
            ours = {column: getattr(limits, name) for column, name in COLUMNS.items()}
            ours["SBI1_m"] = limits.sbd_m + limits.sbi_m - max(limits.ebi_m, limits.sbd_m)
            ours["SBI2_m"] = limits.ebi_m + limits.sbi_m - max(limits.ebi_m, limits.sbd_m)
            # The tool shows no EBI nearer than where release speed monitoring starts.
            start_m = braking_limits(era_case(bench, case, case["release_speed_kmh"])).sbi_m
            ours["EBI_m"] = max(limits.ebi_m, start_m)
            errors_m += [abs(ours[name] - float(row[name])) for name in ours if row[name]]
            errors_m.append(abs(start_m - case["at_initial_speed_m"]["StartRSM"]))
    assert len(errors_m) > 1000
    assert max(errors_m) < 0.5


def test_version_4_adds_the_drivers_time_to_the_indication(bench):
    case = {"train": {"length_m": 200, "brake_percent": 150}, "target_m": 5000, "speed_kmh": 90}
    new = braking_limits(bench.write("new.yaml", **case))
    old = braking_limits(bench.write("old.yaml", **case, edition="3.3.0"))
    assert new.indication_m - old.indication_m == pytest.approx(25 * 4)
    assert new[:-1] == old[:-1]


def test_speed_target_with_acceleration_worked_by_hand(bench):
    train = {
        "length_m": 100,
        "emergency_decelerations": [{"from_kmh": 0, "mps2": 1.25}],
        "service_decelerations": [{"from_kmh": 0, "mps2": 0.7}],
        "emergency_build_up_s": 3,
        "service_build_up_s": 4,
        "kdry": 0.8,
        "traction_cut_off_s": 1,
    }
    file = bench.write(
        "case.yaml",
        train=train,
        national_values={"compensate_speed_error": False},
        target_m=9000,
        target_speed_kmh=64.5,
        speed_kmh=144,
        acceleration_mps2=0.5,
    )
    # 40 m/s rises by 0.5 in 1 s and by 0.8 in 2 s more; the curve's foot is at 72 km/h.
    ebi_m = (41.3**2 - 20**2) / 2 + 40.25 * 1 + 40.9 * 2
    assert braking_limits(file)[2:6] == pytest.approx(
        (ebi_m, ebi_m + 160, ebi_m + 240, ebi_m + 320)
    )


@pytest.mark.parametrize(
    ("position", "length_m", "expected_s"),
    [
        (BrakePosition.PASSENGER_P, 100, (5.02, 4.6)),
        (BrakePosition.FREIGHT_P, 500, (6.55, 16.85)),
        (BrakePosition.FREIGHT_G, 200, (12.2, 14.08)),
        (BrakePosition.FREIGHT_P, 1000, (18.6, 31.7)),
    ],
)
def test_build_up_times(position, length_m, expected_s):
    brakes = from_brake_percent(100, position, length_m)
    assert (brakes.emergency_build_up_s, brakes.service_build_up_s) == pytest.approx(expected_s)


@given(
    percent=st.integers(70, 250),
    position=st.sampled_from(BrakePosition),
    permilles=st.lists(st.integers(-25, 25), min_size=1, max_size=5),
    target_kmh=st.sampled_from([0, 40, 100]),
    above_kmh=st.integers(5, 100),
    acceleration=st.sampled_from([-0.5, 0, 0.3, 0.8]),
)
def test_permitted_speed_is_the_inverse_of_the_permitted_distance(
    percent, position, permilles, target_kmh, above_kmh, acceleration
):
    gradients = Profile.of((6000 + 700 * i, permille) for i, permille in enumerate(permilles))
    curves = Curves(from_brake_percent(percent, position, 300), 300, NationalValues(), gradients)
    target, speed = target_kmh * KMH, (target_kmh + above_kmh) * KMH
    distance_m = curves.limits(9000, target, speed, acceleration).permitted_m
    assert curves.permitted_mps(
        9000, target, 9000 - distance_m, speed, acceleration
    ) == pytest.approx(speed)
    assert distance_m < curves.reach_m(speed)


def test_gradient_that_the_brakes_cannot_hold_is_refused():
    brakes = from_brake_percent(30, BrakePosition.FREIGHT_G, 500)
    with pytest.raises(InputError, match="cannot hold the train on -30 per mille"):
        Curves(brakes, 500, NationalValues(), Profile.constant(-30))
