"""What phones and other loggers write, and what is said about the parts that are not read."""

import json

import pytest

from robb.formats.gnss.log import read_epochs, read_log

NOON_S = 1_718_020_800
"""On 10 June 2024."""
ANDROID = """\
# Version: v3 Platform: 14
# Raw,utcTimeMillis,TimeNanos
# Fix,Provider,LatitudeDegrees,LongitudeDegrees,AltitudeMeters,SpeedMps,AccuracyMeters,\
BearingDegrees,UnixTimeMillis,SpeedAccuracyMps,MockLocation
Raw,1718020800000,7
Fix,GPS,52.25,21.0,90,12.5,6,45,1718020800000,0.1,0
Fix,FLP,52.26,21.0,90,12.5,3,45,1718020800400,0.1,0
Fix,NLP,52.27,21.0,,,700,,1718020800600,,0
Fix,GPS,52.28,21.0,90,12.5,8,45,1718020801000,0.1,1
"""


@pytest.fixture
def read(saved):
    def fixes_and_warnings(content, reader=read_epochs, **options):
        told = []
        return reader(saved(content), warn=told.append, **options), "\n".join(told)

    return fixes_and_warnings


def gpx(*insides, creator="pen"):
    points = (
        f'<trkpt lat="52" lon="21"><time>2024-06-10T12:00:0{i}Z</time>{inside}</trkpt>\n'
        for i, inside in enumerate(insides)
    )
    return f'<gpx creator="{creator}"><trk><trkseg>\n{"".join(points)}</trkseg></trk></gpx>'


@pytest.mark.parametrize(
    "content",
    [
        "time,lat,lon,elevation,accuracy,bearing,speed,provider,timestamp_ms\n"
        "2024-06-10T12:00:00.000Z,52.25,21,90,6,45,12.5,gps,1718020800000\n",
        "time,seconds_elapsed,speedAccuracy,verticalAccuracy,horizontalAccuracy,speed,longitude,"
        "latitude\n1718020800000000000,0,1,30,6,12.5,21,52.25\n",
        "loggingTime(txt),locationTimestamp_since1970(s),locationLatitude(WGS84),"
        "locationLongitude(WGS84),locationSpeed(m/s),locationHorizontalAccuracy(m)\n"
        "2024-06-10 14:00:00.7 +0200,1718020800,52.25,21,12.5,6\n",
        '"Time (s)","Latitude (°)","Longitude (°)","Velocity (m/s)","Horizontal Accuracy (m)"\n'
        "1.7180208E9,5.225E1,2.1E1,1.25E1,6.0E0\n",
        "Index,UTC,Lat,Lon,SoG,PACC H\n0,12:00:00.000 06/10/2024,52.25,21,12.5,6\n",
        "# Fix,Provider,Latitude,Longitude,Altitude,Speed,Accuracy,(UTC)TimeInMs\n"
        "Fix,gps,52.25,21,90,12.5,6,1718020800000\n",
        "Fix,gps,52.25,21,90,12.5,6,45,1718020800000\n",
    ],
    ids=["GPSLogger", "Sensor Logger", "SensorLog", "phyphox", "u-center", "2016", "no header"],
)
def test_logger_s_table_gives_time_speed_and_accuracy(read, content):
    assert read(content)[0] == [(NOON_S, 21, 52.25, True, 12.5, 6, NOON_S)]


def test_gnsslogger_s_satellite_fixes_are_read_and_a_mock_one_is_not_usable(read):
    fixes, told = read(ANDROID)
    assert [(f.lat, f.usable, f.sigma_m) for f in fixes] == [(52.25, True, 6), (52.28, False, 8)]
    assert "2 rows are skipped for being from another provider; the first is at line 6" in told


def test_gnsslogger_s_overlong_row_costs_only_itself(read):
    fixes, told = read(f"{ANDROID}Fix,GPS,{'9' * 200_000}\n")
    assert len(fixes) == 2
    assert "1 row is skipped, at line 9" in told


def test_gnsslogger_s_fused_fixes_serve_where_there_are_no_others(read):
    fixes, told = read(ANDROID.replace("Fix,GPS", "Status,GPS"))
    assert [fix.lat for fix in fixes] == [52.26]
    assert "may be dead reckoning" in told


@pytest.mark.parametrize(
    ("names", "cells", "sigma_m"),
    [
        ("accuracy", "450", 450),
        ("horizontal_accuracy", "±450m", 450),
        ("hAcc (mm)", "4500", 4.5),
        ("GPS Accuracy [ft]", "100", 30.48),
        ("Dokładność", "450", 450),
        ("accuracy", '"1,250"', 1250),
        ("accuracy", '"1,25"', 1.25),
        ("accuracy", "1.250", 1.25),
        ("sigma_m,epx,epy", "1,9,3", 9),
        ("vertical_accuracy,speed_accuracy", "9,9", None),
    ],
)
def test_accuracy_is_read_under_its_usual_names_and_the_worst_counts(read, names, cells, sigma_m):
    (fix,), _ = read(f"time,lat,lon,{names}\n0,52.5,21,{cells}\n")
    assert fix.sigma_m == pytest.approx(sigma_m)


def test_missing_or_odd_accuracy_never_passes_for_a_good_one(read):
    fixes, told = read("time,lat,lon,accuracy\n0,52,21,40\n1,52,21,\n2,52,21,0\n3,52,21,-1\n")
    assert [(f.usable, f.sigma_m) for f in fixes] == [(True, 40)] * 3 + [(False, None)]
    assert "2 rows are given the log's worst accuracy, 40 m" in told
    assert "1 row is taken as not usable, at line 5" in told


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("provider", "gps", "network"),
        ("fixType", "3", "1"),
        ("fix_quality", "1", "6"),
        ("VALID", "SPS", "No fix"),
        ("usable", "yes", "perhaps"),
    ],
)
def test_row_that_was_not_measured_is_not_usable_and_the_column_is_named(read, name, good, bad):
    fixes, told = read(f"time,lat,lon,{name}\n0,52,21,{good}\n1,52,21,{bad}\n")
    assert [fix.usable for fix in fixes] == [True, False]
    assert f"at line 3: '{name}' is '{bad}'" in told


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("driver", "columns that are not read: 'driver'"),
        ("utc", "columns that are not read: 'utc'"),
        ("speed", "'speed' is ignored: it has no unit"),
        ("HDOP", "'HDOP' is ignored: it is no distance"),
        ("pos_error", "'pos_error' is ignored: if it is the horizontal accuracy"),
        ("status", "'status' is ignored: if it says whether the position was measured"),
        ("acc", "'acc' is taken as the accuracy"),
        ("LAT", "two columns are called 'LAT', and the first is read"),
        ("date", "1 row is read without the date"),
    ],
)
def test_column_that_is_dropped_or_guessed_is_named(read, name, said):
    (fix,), told = read(f"time,lat,lon,{name}\n0,52,21,7\n")
    assert fix[:3] == (0, 21, 52)
    assert said in told


def test_row_above_the_header_is_told(read):
    fixes, told = read("# By the driver\n0,52,21\ntime,lat,lon\n1,52,21\n")
    assert len(fixes) == 1
    assert "1 line is taken for a title, at line 2: '0,52,21'" in told


def test_plain_table_gives_no_warning(read):
    assert read("time,lat,lon,speed_kmh,accuracy\n0,52,21,36,3\n")[1] == ""


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("12:00:01,,21", "for want of a position, at line 3: it has no latitude"),
        ("12:00:01,NaN,NaN", "for want of a position"),
        ("12:00:01,north,21", "latitude should be a number from -90 to 90, not 'north'"),
        ("12:00:01,139.7,35.6", "look swapped"),
        ("12:00:01,21E,52N", "look swapped"),
        ("12:00:01,175808,162004", "degrees of WGS 84"),
        ("12:00:01,52,5,21,5", "it has 5 cells, but the header 3"),
        ('12:00:01,"52,21', "a quotation mark is not closed"),
        ("12:00:01 IST,52,21", "zone IST as an offset"),
        (",52,21", "it has no time"),
        ("#VALUE!,52,21", "it starts with #"),
        ("2024-06-10 12:00:01,52,21", "on another clock"),
    ],
)
def test_odd_row_costs_only_itself_and_is_told(read, row, cause):
    fixes, told = read(f"time,lat,lon\n12:00:00,52,21\n{row}\n12:00:02,52,21\n")
    assert [fix.time_s for fix in fixes] == [43_200, 43_202]
    assert "log: 1 row is skipped" in told
    assert "at line 3" in told
    assert cause in told


def test_row_that_may_be_cut_is_told_and_at_the_end_skipped(read):
    fixes, told = read("time,lat,lon,km\n0,52,21.5,1\n1,52,21\n2,52,21.5,1\n3,52,2")
    assert [fix.time_s for fix in fixes] == [0, 1, 2]
    assert "may be cut, at line 3" in told
    assert "line 5: the file ends in the middle of it" in told


def test_repeated_time_is_left_out_and_told(read):
    fixes, told = read("time,lat,lon\n0,52,21\n1,52,21\n1,53,21\n", read_log)
    assert [fix.time_s for fix in fixes] == [0, 1]
    assert "1 fix is left out for a time that is repeated" in told


@pytest.mark.parametrize(
    ("days", "day_first", "is_told"),
    [
        (["10/06/2024"], None, True),
        (["6/10/2024"], None, True),
        (["06/10/2024", "06/11/2024"], None, True),
        (["06/10/2024", "06/13/2024"], None, False),
        (["06/10/2024"], False, False),
        (["10/6/2024"], True, False),
    ],
)
def test_day_or_month_is_settled_by_the_log_or_on_request_or_told(read, days, day_first, is_told):
    rows = "".join(f"{day} 12:00:00,52,21\n" for day in days)
    fixes, told = read(f"time,lat,lon\n{rows}", day_first=day_first)
    assert fixes[0].utc_s == NOON_S
    assert ("is ambiguous, and is read as 10 June 2024" in told) == is_told


def test_times_without_colons_are_told_from_seconds_in_a_sparse_log(read):
    fixes, told = read("time,lat,lon\n120030,52,21\n120045,52,21\n120100,52,21\n")
    assert [fix.time_s - 43_200 for fix in fixes] == [30, 45, 60]
    assert "without colons" in told


def test_gpx_gives_its_accuracy_and_names_what_it_ignores(read):
    inside = "<extensions><a:accuracy>35</a:accuracy><posError>3</posError></extensions>"
    fixes, told = read(gpx(inside, "<src>network</src>"))
    assert [(fix.usable, fix.sigma_m) for fix in fixes] == [(True, 35), (False, None)]
    assert "the element 'posError' is ignored" in told


@pytest.mark.parametrize(("creator", "sigma_m"), [("OsmAnd 4.8", 12), ("pen", None)])
def test_hdop_is_metres_only_in_osmand_s_gpx(read, creator, sigma_m):
    assert read(gpx("<hdop>12</hdop>", creator=creator))[0][0].sigma_m == sigma_m


def test_gpx_outlives_an_odd_point_and_a_cut_end(read):
    fixes, told = read(gpx("", "", "", "").replace('lat="52"', 'lat="x"', 1)[:-40])
    assert [fix.time_s - NOON_S for fix in fixes] == [1, 2]
    assert "1 track point is skipped, at line 2" in told
    assert "it breaks off at line 5" in told


def test_gpsd_s_reports_may_be_spread_over_lines(read):
    report = {"class": "TPV", "mode": 3, "lat": 52, "lon": 21, "epx": 5}
    reports = [report | {"time": f"2024-06-10T12:00:0{i}Z"} for i in range(2)]
    fixes, _ = read(json.dumps(reports, indent=2))
    assert [(fix.utc_s - NOON_S, fix.sigma_m) for fix in fixes] == [(0, 5), (1, 5)]


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("fix", "3D+DR", "DR only"),
        ("fix", "GNSS + dead reckoning combined", "Dead reckoning only"),
        ("fix", "RTK fixed", "Estimated (dead reckoning)"),
        ("fix", "GPS fix", "Fix not valid"),
        ("fix", "F", "E"),
        ("fix", "4", "6"),
        ("fixType", "4", "5"),
        ("valid", "WAHR", "FALSCH"),
        ("valid", "Y", "N"),
        ("valid", "t", "f"),
        ("provider", "fused", "GSM"),
        ("mock", "false", "true"),
    ],
)
def test_table_and_gpx_know_the_same_words_for_a_position_that_was_not_measured(
    read, name, good, bad
):
    table = f"time,lat,lon,{name}\n0,52,21,{good}\n1,52,21,{bad}\n"
    for content in table, gpx(f"<{name}>{good}</{name}>", f"<{name}>{bad}</{name}>"):
        fixes, told = read(content)
        assert [fix.usable for fix in fixes] == [True, False]
        assert f"at line 3: '{name}' is '{bad}'" in told


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("lat,N/S,lon,E/W", "33.5,South,70.5,West"),
        ("lat,N/S,lon,E/W", "33.5°,S,70°30',W"),
        ("lat,N/S,lon,E/W", "33.5 S,S,-70.5,W"),
        ("lat,,lon,", "33.5,S,70.5,W"),
    ],
)
def test_hemisphere_in_a_column_of_its_own_gives_the_sign(read, names, cells):
    (fix,), _ = read(f"time,{names}\n0,{cells}\n")
    assert (fix.lat, fix.lon) == (-33.5, -70.5)


def test_accuracy_in_thousands_is_not_shrunk_beside_a_whole_latitude(read):
    fixes, _ = read("time;lat;lon;accuracy\n0;52;21,5;1.250\n1;52;21,5;4,125\n2;52;21;1.250\n")
    assert [fix.sigma_m for fix in fixes] == [1250, 4.125, 1250]


def test_row_of_units_belongs_to_the_header(read):
    fixes, told = read("time,lat,lon,accuracy,speed\nms,deg,deg,km,km/h\n500,52,21,0.03,36\n")
    assert (fixes, told) == ([(0.5, 21, 52, True, 10, 30, None)], "")


@pytest.mark.parametrize(("end", "count"), [("1", 2), ("12.5", 3), ("1\n", 3)])
def test_number_that_the_end_of_the_file_cuts_is_not_read(read, end, count):
    fixes, told = read(f"time,lat,lon,accuracy\n0,52,21,12.5\n1,52,21,9.25\n2,52,21,{end}")
    assert len(fixes) == count
    assert ("line 4: the file ends in the middle of it" in told) == (count == 2)


def test_spreadsheet_s_time_of_day_is_not_taken_for_seconds(read):
    fixes, told = read("time,lat,lon\n0.5,52,21\n0.500011574,52,21\n0.500023148,52,21\n")
    assert [fix.time_s for fix in fixes] == [43_200, 43_201, 43_202]
    assert "parts of a day" in told


def test_clock_that_goes_back_is_told(read):
    _, told = read("time,lat,lon\n2024-10-27 02:59:59,52,21\n2024-10-27 02:00:00,52,21\n")
    assert "at line 3: it goes back 3599 s, as when summer time ends" in told


def test_date_may_have_colons_as_exiftool_writes_it(read):
    assert read("time,lat,lon\n2024:06:10 12:00:00Z,52,21\n")[0][0].utc_s == NOON_S


@pytest.mark.parametrize(
    ("days", "day_first", "is_told"),
    [
        (["10.06.24"], None, True),
        (["24.06.10", "24.06.11"], None, True),
        (["10.06.2024"], None, False),
        (["10.06.24"], True, False),
        (["06.10.2024"], False, False),
    ],
)
def test_date_with_points_whose_year_could_be_first_is_told(read, days, day_first, is_told):
    rows = "".join(f"{day} 12:00:00,52,21\n" for day in days)
    fixes, told = read(f"time,lat,lon\n{rows}", day_first=day_first)
    assert fixes[0].utc_s == NOON_S
    assert (f"log: line 2: the date '{days[0]}' is ambiguous" in told) == is_told


@pytest.mark.parametrize(
    ("names", "cells", "sign"),
    [
        ("latitude (°S),longitude (°W)", "33.5,70.5", -1),
        ("Lat [deg S],Long [deg W]", "33°30',7.05E1", -1),
        ("lat_south,lonW", "33.5,+70.5", -1),
        ("lat,lon\ns,°S,°W", "33.5,70.5", -1),
        ("lat,lat_ns,lon,lon_ew", "33.5,S,70.5,W", -1),
        ("latitude (ºS),longitude (ºW)", "33.5 N,70.5 E", 1),
        ("latitude (°N),longitude (°E)", "33.5,70.5", 1),
        ("latitude (N/S),longitude (E/W)", "33.5,70.5", 1),
        ("latitudes,longitudes", "33.5,70.5", 1),
    ],
)
def test_hemisphere_in_the_header_gives_the_sign(read, names, cells, sign):
    (fix,), told = read(f"time,{names}\n0,{cells}\n")
    assert (fix.lat, fix.lon, told) == (33.5 * sign, 70.5 * sign, "")


def test_minus_under_a_heading_that_says_west_is_west_and_is_told(read):
    fixes, told = read("time,lat,lon (°W)\n0,51,0.0001\n1,51,-0.0001\n")
    assert [fix.lon for fix in fixes] == [0.0001, -0.0001]
    assert "log: line 3: the longitude '-0.0001' has a sign" in told


@pytest.mark.parametrize(
    ("name", "times", "step_m", "speed", "doubt"),
    [
        ("time", "0 1000 2000", 20, "", "1000 s apart"),
        ("time", "400000000 400000100 400000200", 2, "", "100 s apart"),
        ("time", "0 40 80", 0.8, 20, "more slowly than the stated speed"),
        ("time", "120001 120002 120003", 20, 20, "may be hhmmss"),
        ("time", "081501 081502 081503", 20, "", "may be hhmmss"),
        ("time", "0 1 2", 20, 20, ""),
        ("time", "43200 43201 43202", 0, "", ""),
        ("time", "0 300 600", 6000, "", ""),
        ("time", "12:00:00 12:05:00 12:10:00", 0, "", ""),
        ("time", "1718020800 1718021100 1718021400", 0, "", ""),
        ("t (s)", "0 1000 2000", 20, "", ""),
        ("time_s", "120001 120002 120003", 20, "", ""),
    ],
)
def test_bare_times_are_doubted_only_with_a_reason(read, name, times, step_m, speed, doubt):
    rows = (f"{t},{52 + i * step_m / 111_000},21,{speed}\n" for i, t in enumerate(times.split()))
    _, told = read(f"{name},lat,lon,speed_mps\n{''.join(rows)}")
    assert (doubt in told and "log: line 2: times such as" in told) if doubt else not told
