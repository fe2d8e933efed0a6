"""Timetables as people keep them."""

import warnings

import pytest

from robb import line_capacity
from robb.errors import InputError
from robb.formats.clock import short_clock
from robb.studies.capacity.files.study_file import load_study

STUDY = {
    "line": {"length_m": 9000, "speed_kmh": 120, "block_m": 3000},
    "stations": [
        {"id": "Aston", "at_m": 0},
        {"id": "Brook", "at_m": 2000, "kind": "halt"},
        {"id": "Café Lane", "at_m": 5000},
        {"id": "Dale", "at_m": 9000},
    ],
    "traffic": [{"id": "slow", "class": "regional", "stops": ["ASTON", "brook"], "dwell_s": 45}],
}
HEADER = "train,service,station,arrive,depart\n"


@pytest.fixture
def files(bench, tmp_path):
    def write(rows, header=HEADER):
        (tmp_path / "t.csv").write_text(header + rows, "utf-8")
        return bench.write("study.yaml", **STUDY), tmp_path / "t.csv"

    return write


@pytest.fixture
def read(files):
    """The study, each train's departures, and all that was said."""

    def load(*text):
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            study = load_study(*files(*text))
        times = {b.train: " ".join(map(short_clock, b.times_s.values())) for b in study.timetable}
        return study, times, "\n".join([*(str(w.message) for w in told), *study.left_out])

    return load


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_trains_that_start_either_side_of_midnight_make_one_short_period(read, order):
    rows = "1,slow,Aston,,23:35\n", "2,slow,Aston,,23:57\n2,,Dale,{0}:09,\n", "3,slow,,,{0}:20\n"
    text = "".join(rows[i] for i in order)
    (typed, times, told), (meant, _, silent) = read(text.format("00")), read(text.format("24"))
    assert (typed.timetable, typed.period_s) == (meant.timetable, 3600)
    assert times["3"] == "24:20"
    assert (
        "t.csv: is taken to run over midnight, with trains that start from 23:35 to 00:20" in told
    )
    assert not silent


def test_long_pause_that_may_be_the_day_or_the_night_is_told(read):
    study, _, told = read("1,slow,,,06:00\n2,slow,,,19:00")
    assert study.period_s == 14 * 3600
    assert "if it runs over midnight, write 06:00 as 30:00" in told


def test_dates_keep_the_days_apart(read):
    rows = "1,slow,,20300517,6:00\n1,,Dale,,6:20\n2,slow,,18.05.2030,6:00"
    assert read(rows, "train,service,station,date,depart\n")[1] == {
        "1": "06:00 06:20",
        "2": "30:00",
    }


def test_dwell_over_midnight_at_the_first_station_does_not_move_the_train(read):
    assert read("1,slow,Aston,23:59,00:01\n2,slow,Aston,,00:30")[1] == {"1": "00:01", "2": "00:30"}


def test_names_and_headings_are_read_in_any_letter_case(read):
    rows = "ic 1;SLOW;aston;0600\nIC 1;;CAFE\u0301  LANE;0615\n2;Freight;Aston.;0630"
    study, times, told = read(rows, "Train No.;SERVICE;Station ;Departure (hh:mm)\n")
    assert (times, told) == ({"ic 1": "06:00 06:15", "2": "06:30"}, "")
    assert [service.id for service in study.services] == ["slow", "freight"]


def test_trains_whose_names_differ_in_case_stay_two_if_each_starts(read):
    assert read("a,slow,Aston,,6:00\nA,slow,Aston,,7:00")[1] == {"a": "06:00", "A": "07:00"}


def test_arrivals_give_the_dwell_the_departure_and_the_end_of_the_journey(read):
    study, times, _ = read(
        "1,slow,Aston,,6:00\n1,,Brook,6:03,6:06\n1,,Café Lane,6:10,-\n"
        "2,slow,Aston,,7:00\n2,,Brook,7:03,\n2,,Café Lane,7:10,7:10:20"
    )
    first, second = study.services
    assert (dict(first.calls)["Brook"], first.destination) == (180, "Café Lane")
    assert (dict(second.calls)["Café Lane"], second.destination) == (20, "Dale")
    assert times["2"] == "07:00 07:03:45 07:10:20"


def test_impossible_arrivals_are_named(files):
    result = line_capacity(
        *files(
            "1,slow,Aston,,6:00\n1,,Dale,6:02,\n"
            "2,slow,Aston,,7:00\n2,,Café Lane,7:30,7:31\n3,slow,Aston,,7:10\n3,,Café Lane,7:20,7:21"
        )
    )
    quick, passing = result.warnings
    needs_s = result.runs[0].running_time_s
    assert quick.startswith(f"train 1 needs {needs_s - 120:.0f} s more from Aston to Dale")
    assert passing.startswith("train 3 is booked to leave Aston after train 2 and to reach Café")
    report = result.report()
    assert report.data["impossible_times"] == [quick, passing]
    assert any("cannot be kept: 2" in str(block) for block in report.summary)


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("# to be checked\n", "comments, and not read: 3"),
        (HEADER, "comments, and not read: 3"),
        ("Printed on Monday\n", "notes, and not read: 3"),
        (",,,hh:mm,hh:mm\n", "notes, and not read: 3"),
        ("Total,1\n", "line 3: has no time and no known station"),
        ("1,slow,Aston,,6:00\n", "line 3: repeats an earlier row"),
        ("1,,Quarry Junction,,6:04\n", "line 3: there is no station Quarry Junction"),
        ("1,,Brook,,on request\n", "line 3: depart: write a time as 06:05"),
        ("1,,Brook,,,new platform\n", "columns are not read: 6"),
        (",,Brook,,\n", "taken for the one above: 3"),
    ],
)
def test_odd_row_is_told_and_the_rest_is_read(read, rows, told):
    _, times, said = read(f"1,slow,Aston,,6:00\n{rows}1,,Dale,,6:20")
    assert times == {"1": "06:00 06:20"}
    assert "t.csv: " in said
    assert told in said


def test_titles_and_columns_that_are_not_read_are_named(read):
    _, times, told = read("7,#1,slow,6:00,2", "timetable: May\nid,train,service,depart,Platform\n")
    assert times == {"#1": "06:00"}
    assert "line 2: these columns are not read: 'id', 'Platform'" in told
    assert "titles or comments, and not read: 1" in told


def test_train_from_beyond_the_line_starts_at_its_first_known_station(read):
    assert read("1,slow,Faraway,,5:00\n1,,Aston,5:58,6:00")[1] == {"1": "06:00"}


def test_time_that_falls_far_into_the_next_day_is_told(read):
    assert "06:10 is taken for the next day" in read("1,slow,,,19:00\n1,,Dale,,06:10")[2]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2,slow,Aston,,soon", "depart: write a time as"),
        ("2,slow,Aston,6:10,", "the first row of train 2 needs a service and a departure"),
        ("#N/A,slow,Aston,,6:10", "train: is missing"),
        (",slow,Aston,,6:10", "train: is missing"),
        ("1,,Cafe Lane,,6:10", "there is no station Cafe Lane; the nearest is Café Lane"),
        ("1,,Dale,5:58,5:59", "its time is before the train's previous one: 05:59 follows 06:00"),
        ("1,,Dale,,6,20", "it has 6 cells, but the header 5"),
        ('1,,"Dale,,6:20\n2,slow,,,7:00', "a quotation mark is not closed"),
    ],
)
def test_row_that_cannot_safely_be_left_out_refuses_the_file(read, rows, cause):
    with pytest.raises(InputError, match=f"t.csv: line 3: {cause}"):
        read(f"1,slow,Aston,,6:00\n{rows}")


def test_point_that_may_mark_thousands_of_seconds_is_told(read):
    told = read("1;slow;25.200", "train;service;depart (s)\n")[2]
    assert "line 2: depart_s: 25.200 is read as 25.2, not 25200" in told


def test_missing_column_is_named(read):
    with pytest.raises(InputError, match="line 1: there is no column called service"):
        read("1,Aston,6:00", "train,station,depart\n")


def starting(*times):
    return "".join(f"{i},slow,Aston,,{time}\n" for i, time in enumerate(times))


def test_last_train_of_a_sparse_day_is_after_midnight_if_it_is_listed_so(read):
    _, times, told = read(starting("5:00", "13:00", "23:58", "0:01"))
    assert times["3"] == "24:01"
    assert "is taken to run over midnight" in told


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        (starting("11:50", "12:50", "1:10"), "line 4: 01:10 is taken for the morning"),
        (starting("07:00", "70:30", "08:00"), "line 3: 70:30 is taken as hours and minutes"),
        ("1,slow,Aston,,07:00\n1,,Dale,,07:05p", "line 3: 19:05 is 12 h after the train's"),
    ],
)
def test_time_that_looks_like_a_slip_is_told(read, rows, told):
    assert told in read(rows)[2]


def test_train_without_a_date_takes_the_one_above(read):
    rows = "1,slow,2030-05-17,6:00\n2,slow,,7:00\n3,slow,2030-05-18,6:00\n4,slow,,7:00"
    _, times, told = read(rows, "train,service,date,depart\n")
    assert times == {"1": "06:00", "2": "07:00", "3": "30:00", "4": "31:00"}
    assert "t.csv: these lines have no date, and are given the one above: 3, 5" in told


def test_train_that_goes_beyond_the_line_does_not_end_at_its_last_known_arrival(read):
    study, _, _ = read("1,slow,Aston,,6:00\n1,,Café Lane,6:10,\n1,,Faraway,7:00,")
    assert study.services[0].destination == "Dale"


def test_trains_whose_names_differ_in_case_stay_two_if_their_services_differ(read):
    times = read("a,slow,Aston,,6:00\nA,freight,Café Lane,,7:00")[1]
    assert times == {"a": "06:00", "A": "07:00"}


@pytest.mark.parametrize(
    ("row", "times", "told"),
    [
        ("Café Lane,,6:30", {"a": "06:00", "A": "06:30"}, "another train than a"),
        ("Brook,,6:05", {"a": "06:00 06:05"}, "train a, because no train can start"),
        ("Dale,,6:30", {"a": "06:00 06:30"}, "train a, because no train can start"),
    ],
)
def test_names_that_differ_in_case_are_two_trains_where_they_can_be(read, row, times, told):
    _, found, said = read(f"a,slow,Aston,,6:00\nA,slow,{row}")
    assert found == times
    assert f"t.csv: line 3: A is taken for {told}" in said


@pytest.mark.parametrize(
    ("mark", "stops", "told"),
    [("-", False, "as no"), ("\u2013", False, "as no"), ("n/a", True, "as empty")],
)
def test_dash_under_stop_is_no_stop(read, mark, stops, told):
    rows = f"1,slow,Aston,6:00,\n1,,Café Lane,6:10,{mark}\n-,-,-,-,-"
    study, _, said = read(rows, "train,service,station,depart,stop\n")
    assert ("Café Lane" in dict(study.services[0].calls)) == stops
    assert f"is taken {told} on these lines: 3;" in said


@pytest.mark.parametrize(
    ("rows", "times", "told"),
    [
        ("Aston,{0},23:59,00:01\n2,,Dale,,,00:20", "24:01 24:20", "on the day after its date"),
        ("Aston,{0},23:59,00:01\n2,,Dale,2030-05-18,,00:20", "24:01 24:20", ""),
        ("Aston,{0},23:59,00:01\n2,,Dale,{0},,00:20", "00:01 00:20", "on its date"),
        ("Faraway,{0},,23:30\n2,,Aston,,,00:01", "24:01", "on the day after its date"),
    ],
)
def test_date_of_a_first_row_over_midnight_is_the_arrival_s(read, rows, times, told):
    text = f"1,slow,Aston,{{0}},,00:00\n2,slow,{rows}".format("2030-05-17")
    _, found, said = read(text, "train,service,station,date,arrive,depart\n")
    assert found["2"] == times
    assert f"is taken to leave at 00:01 {told}" in said if told else not said


@pytest.mark.parametrize(
    ("names", "first", "second", "why"),
    [
        ("date", "Mon", "Tue", "line 2: write a date as 2030-05-17, not 'Mon'"),
        ("date", "17 May", "18 May", "line 2: write a date as"),
        ("date", "2030-05-17", "2030-08-01", "more than the limit of 8 days"),
        ("date", "", "2030-05-17", "line 2: depart: 6:00 has no date"),
        ("location", "1", "2b", "line 2: there is no station 1"),
        ("arrival", "5.9", "6.9", "line 2: arrive: 5.9 is ambiguous"),
        ("arr,arr", "5:58,x", "6:58,y", "line 1: two columns give the arrive"),
        ("arrive_s", "soon", "", "line 2: arrive_s: "),
        ("date,location", "Mon,1", "Tue,2", "line 2: there is no station 1"),
    ],
)
def test_spare_column_that_cannot_be_used_is_named_with_the_cause(read, names, first, second, why):
    rows = f"1,slow,6:00,{first}\n2,slow,7:00,{second}"
    _, times, told = read(rows, f"train,service,depart,{names}\n")
    assert times == {"1": "06:00", "2": "07:00"}
    for name in names.split(","):
        assert f"t.csv: the column '{name}' is not used, so " in told
    assert why in told


@pytest.mark.parametrize("name", ["station", "Station (1)"])
def test_location_beside_a_station_column_is_not_read(read, name):
    rows = "1,slow,2,Aston,6:00\n1,,4,Dale,6:20"
    _, times, told = read(rows, f"train,service,location,{name},depart\n")
    assert times == {"1": "06:00 06:20"}
    assert f"line 1: the column 'location' is not used, because '{name}' gives the" in told


def test_trains_that_only_an_unused_column_tells_apart_are_not_taken_for_repeats(read):
    with pytest.raises(InputError, match="line 2: write a date as"):
        read("1,slow,6:00,Mon\n1,slow,6:00,Tue", "train,service,depart,date\n")


@pytest.mark.parametrize(
    ("first", "second", "line"),
    [("6:01", "6:09", 2), ("", "5:50", 3), ("", "6:11", 3), ("", "19:00", 3)],
)
def test_arrival_that_is_out_of_order_costs_only_itself(read, first, second, line):
    study, times, told = read(
        f"1,slow,Aston,{first},6:00\n1,,Café Lane,{second},6:10\n1,,Dale,6:20,"
    )
    assert times["1"].startswith("06:00 06:10")
    assert study.timetable[0].arrivals_s["Dale"] == 22_800
    assert f"t.csv: line {line}: the arrival at " in told
