"""Study files, timetables, the reference lines and the command."""

import csv
import json
import sys

import pytest

from robb import line_capacity
from robb.cli.main import main
from robb.errors import InputError
from robb.studies.capacity.configurations import CONFIGURATIONS
from robb.studies.capacity.files.study_file import load_study
from tests.support import EXAMPLES, LOOP, SINGLE_TRACK

LINE = {"length_m": 12_000, "speed_kmh": 120, "block_m": 2000}
STATIONS = [{"id": "A", "at_m": 0}, {"id": "B", "at_m": 6000}, {"id": "C", "at_m": 12_000}]
LOCAL = {"id": "local", "class": "regional", "trains": 10, "stops": "all"}


@pytest.fixture
def study(bench):
    def write(**keys):
        place = {} if "network" in keys else {"line": LINE, "stations": STATIONS}
        return bench.write("study.yaml", **{**place, "traffic": [LOCAL], **keys})

    return write


def test_reference_lines_keep_the_order_that_the_uic_study_found():
    main_line = line_capacity("main-line").capacity_percent
    assert list(main_line) == list(CONFIGURATIONS)
    rising = ["l1", "l1-infill-balise", "l1-infill-loop", "l2", "l2-optimised", "l3"]
    assert sorted(rising, key=main_line.get) == rising
    assert min(main_line.values()) == main_line["l1"] == 100
    assert [service.trains for service in load_study("high-speed").services] == [80, 40]
    regional = line_capacity("regional")
    assert regional.capacity_percent["l2"] == pytest.approx(100, abs=2)
    assert regional.percent("random")["l3"] > 1.4 * regional.percent("alternating")["l3"]


def test_networks_own_signals_points_and_loops_are_used(study):
    route = {"from": "west", "to": "east"}
    line = load_study(study(network=LOOP, route=route)).forward
    assert line.signals_m == (0, 2000, 4000, 5900, 6920, 9500)
    assert line.points == ((5900, 6080), (6920, 7100))
    assert line.stations[1] == ("main", 6080, 6920)

    named = [{"id": "Birch", "track": "b-main"}]
    both = load_study(study(network=SINGLE_TRACK, route=route, stations=named, single_track=True))
    assert [station.id for station in both.reverse.stations] == ["end", "Birch", "a-main", "start"]
    few = study(network=SINGLE_TRACK, route=route, stations=named, only_listed_stations=True)
    assert [station.id for station in load_study(few).forward.stations] == ["start", "Birch", "end"]


def test_service_counts_only_on_the_stretches_that_it_runs_over(study):
    result = line_capacity(study(traffic=[LOCAL, {"class": "freight", "trains": 5, "from": "B"}]))
    assert [row["trains"] for row in result.table("stretches", "l1")] == [10, 15]


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.csv", b"train,service,station,depart\n1,local,A,23:50\n1,,B,0:05:30\n2,freight,C,6:00"),
        (
            "b.csv",
            "Plan\n\nTrain;Class;Station;Departure;Note\n1;local;A;11:50:00 PM;x\n;;;;\n"
            "1;local;B;12:05:30 AM;\n2;freight;C;06:00;\n".encode("utf-16"),
        ),
        (
            "c.yaml",
            b"format: 1\ntimetable:\n- {train: 1, service: local, depart: 23:50}\n"
            b"- {train: 1, station: B, depart: 24:05:30}\n"
            b"- {train: 2, service: freight, direction: reverse, depart_s: 108000}",
        ),
    ],
    ids=["plain", "spreadsheet", "yaml"],
)
def test_timetable_reads_alike_however_it_is_saved(study, tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    loaded = load_study(study(single_track=True), tmp_path / name)
    first, second = loaded.timetable
    assert first == ("1", 0, {"A": 85_800, "B": 86_730}, {})
    assert second == ("2", 1, {"C": 108_000}, {})
    assert [service.id for service in loaded.services] == ["local", "freight (reverse)"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,local,A,6:65", "line 2: depart: write a time as 06:05"),
        ("1,locl,A,6:05", "line 2: there is no class locl.*the services are local"),
        ("1,local,,6:05\n1,local,,7:05", "line 3: there is already a train 1"),
        ("1,local,A,6:05\n1,,B,6:00", "line 3: its time is before"),
        ("1,local,A,6:05\n2,local,D,6:10", "line 3: there is no station D"),
        ("1,local,C,6:05", "line 2: train 1 runs in reverse"),
        ("", "has no trains"),
    ],
)
def test_bad_timetable_is_refused_with_its_line(study, tmp_path, rows, message):
    (file := tmp_path / "t.csv").write_text(f"train,service,station,depart\n{rows}")
    with pytest.raises(InputError, match=f"t.csv: {message}"):
        load_study(study(), file)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"traffic": []}, "give some services a number of trains"),
        ({"traffic": [LOCAL, LOCAL]}, r"traffic\[1\]: there is already a service local"),
        ({"traffic": [{**LOCAL, "stops": ["Z"]}]}, "there is no station Z"),
        ({"traffic": [{**LOCAL, "from": "C"}]}, "in the order of the line"),
        ({"stations": [*STATIONS, {"id": "D", "at_m": 6900}]}, "B and D overlap"),
        ({"stations": [{"id": "D", "at_m": 13_000}]}, "past the line's end"),
        ({"signalling": {"release": 3}}, "unknown key; the nearest is release_s"),
        ({"signalling": {"release_s": -3}}, "release_s must be a number from 0"),
        ({"network": LOOP, "route": ["west", "main"], "single_track": True}, "one-way track"),
        (
            {
                "line": {**LINE, "gradients": [{"from_m": 0, "permille": 50}]},
                "traffic": [{"class": "freight", "trains": 1}],
            },
            "service freight: the train stalls",
        ),
    ],
)
def test_bad_study_is_refused_with_its_cause(study, keys, message):
    with pytest.raises(InputError, match=f"study.yaml: .*{message}"):
        line_capacity(study(**keys))


def test_train_too_long_for_a_loop_is_reported(study):
    stations = [{"id": "B", "at_m": 6000, "track_m": 400}]
    freight = {"class": "freight", "trains": 1, "stops": ["B"]}
    (warning,) = line_capacity(study(stations=stations, traffic=[freight])).warnings
    assert warning == "freight is too long to stand clear of the points at B"


def test_booking_that_a_train_cannot_keep_is_reported(study):
    rows = [{"train": "1", "service": "local", "depart": "6:00"}]
    rows.append({"train": "1", "station": "B", "depart": "6:01"})
    (warning,) = line_capacity(study(timetable=rows)).warnings
    assert "train 1 needs 2" in warning


def test_command_gives_json_csv_and_a_page_with_figures(monkeypatch, capsys, tmp_path):
    sheet, page = tmp_path / "a.csv", tmp_path / "a.html"
    options = ["--json", "--table", "headways", "--only", "l3", "--csv", sheet, "--report", page]
    file = EXAMPLES / "capacity" / "suburban.yaml"
    monkeypatch.setattr(sys, "argv", ["robb", "capacity", *map(str, (file, *options))])
    with pytest.raises(SystemExit, match="0"):
        main()
    data = json.loads(capsys.readouterr().out)
    assert list(data["capacity_percent"]) == list(CONFIGURATIONS)
    rows = list(csv.DictReader(sheet.read_text("utf-8-sig").splitlines()))
    assert [float(row["headway_s"]) for row in rows] == [row["headway_s"] for row in data["table"]]
    assert len(rows) == 2 * 3 * 3
    assert page.read_text().count("<svg") == 6
