"""GNSS files, as people save them."""

import gzip
import json
import re
import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from robb import InputError
from robb.formats.gnss import nmea
from robb.formats.gnss.log import read_epochs, read_log
from robb.formats.gnss.times import time_s
from robb.formats.gnss.values import fix_from
from robb.railway.fix import Fix

AT_S = 1_645_781_574.6
TABLE = """\
timestamp,latitude,longitude,position_type
2022-02-25T09:32:54.600,50.5,4.25,NARROW_INT3
2022-02-25T09:32:55,50.75,4.5,PROPAGATED
"""
GPX = """\
<?xml version="1.0" encoding="UTF-8"?>
<gpx xmlns="http://www.topografix.com/GPX/1/1"><metadata><time>2030-01-01T00:00Z</time></metadata>
<wpt lat="1" lon="1"><name>Brüssel</name></wpt><trk><trkseg>
<trkpt lat="50.5" lon="4.25"><time>2022-02-25T09:32:54.6Z</time></trkpt>
<trkpt lon="4.5" lat="50.75"><time>2022-02-25T10:32:55+01:00</time><fix>none</fix></trkpt>
</trkseg></trk></gpx>
"""
DECODE = [sys.executable, "-m", "robb", "gnss", "decode"]


def track(times):
    return b"".join(nmea.encode(Fix(t, 4, 50 + t / 1e5)) for t in times)


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-16"),
        TABLE.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        TABLE.replace(",", "\t").replace("\n", "\r\n"),
        TABLE.replace(",", "  "),
        f"Fahrt nach Brüssel\n\n{TABLE},,,\n".encode("cp1252"),
        TABLE.replace("timestamp,latitude,longitude", '"Time", Lat ,LON'),
        TABLE.replace("timestamp,latitude,longitude", "Zeit (UTC),GPS Breite [°],Länge"),
        TABLE.replace("timestamp", "date,time").replace("25T", "25,"),
        TABLE.replace("timestamp", "date,time").replace("2022-02-25T", "44617,"),
        TABLE.replace("timestamp", "date,time").replace("2022-02-25T09:32:", "20220225,0932"),
        f"Log of time lat lon\n{TABLE}",
        TABLE.replace("50.5", "\uff15\uff10\uff0e\uff15"),
        TABLE.replace("2022-02-25T", "25.02.2022 "),
        TABLE.replace("T09:32:55", "T10:32:55+01:00"),
        TABLE.replace("50.5,4.25", "50°30'N,E 4° 15\N{PRIME} 0\N{DOUBLE PRIME}"),
        "time,lat,lon,usable\n44617.397854167,50.5,4.25,1\n44617.397858796,50.75,4.5,0\n",
        GPX,
        GPX.encode("utf-16"),
        GPX.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    ],
    ids=lambda _: "",
)
def test_log_reads_the_same_however_it_was_saved(saved, content):
    first, second = read_log(saved(content))
    assert (first[:6], second[:6]) == (Fix(0, 4.25, 50.5)[:6], Fix(0.4, 4.5, 50.75, False)[:6])
    assert first.utc_s == pytest.approx(AT_S, abs=1e-3)


@pytest.mark.parametrize(
    "times",
    [
        ("10", "10.5", "11"),
        ("23:59:59.5", "00:00:00", "00:00:00.5"),
        ("093259.5", "093300.0", "093300.5"),
        ("235959.5", "000000.0", "000000.5"),
    ],
)
def test_times_without_a_date_run_on(saved, times):
    rows = "".join(f"{time},50.{i},4\n" for i, time in enumerate(times))
    fixes = read_log(saved(f"time_s,lat,lon\n{rows}"))
    assert [(f.time_s, f.lat, f.utc_s) for f in fixes] == [
        (0, 50.0, None),
        (0.5, 50.1, None),
        (1, 50.2, None),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "2022-02-25 09:32:54,6 UTC",
        "2022/02/25 04:02:54.6-0530",
        "25/02/2022 10:32:54.6 CET",
        "2/25/2022 9:32:54.6 AM",
        "2/24/2022 11:32:54.6 PM GMT-10",
        "25.2.2022, 09:32:54.6",
        "Fri, 25 Feb 2022 09:32:54.6 GMT",
        "February 25, 2022 09:32:54.6",
        "09:32:54.600 02/25/2022",
        "20220225T093254.6Z",
        "1645781574,6",
        "1645781574600",
        "1645781574600000000",
    ],
)
def test_time_reads_the_same_however_it_is_written(text):
    assert time_s(text) == pytest.approx(AT_S, abs=1e-4)


@given(*[st.text("0123456789:.,-+/ TZNEe°'pmjan", max_size=26)] * 2)
def test_any_value_gives_a_fix_on_the_earth_or_a_message(time, angle):
    for values in ({"time": time, "latitude": "1"}, {"time": "1", "latitude": angle}):
        with suppress(InputError):
            fix = fix_from({"longitude": "2", **values})
            assert abs(fix.lat) <= 90
            assert abs(fix.time_s) < 1e11


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.replace("2022", "0001"), "line 2: .*year is not from 1970"),
        (b"\xb5\x62\x01\x02" + bytes(32), "UBX, but has no NAV-PVT"),
        (TABLE.replace("50.", "139."), "line 2: .*look swapped"),
        (TABLE.replace(".", ","), "line 2: it has 7 cells, but the header 4"),
        ("time,lat,lon\n1,50,4\n1,51,4\n1,52,4\n", "2 rows have the time of another row"),
        ("time lat (deg) lon (deg) height\n1 50 4 100\n", "line 2: it has 4 cells"),
        ("time,lat,lon\n" + "x,y,z\n" * 2000 + "1,50,4\n" * 3000, "line 2: longitude should be"),
        (TABLE + "\n" * 2_000_000, "limit of 2,000,000 lines"),
        (bytes(range(32)) * 9, "binary, but not UBX"),
        ("# Fix,Provider,Latitude,Longitude,Time\nRaw,1\n", "GnssLogger, but has no Fix rows"),
        (re.sub(rb"\*..", b"", track([1, 2])), "no checksums.*--allow-no-checksum"),
        (TABLE.replace("latitude", "y"), "no column called latitude"),
        (TABLE.replace("NARROW_INT3", "NONE"), "no usable fix"),
        (GPX.replace("time>", "name>"), "line 4: it has no time"),
        (GPX.replace("</trkseg>", ""), "line 6: is not valid XML"),
        (GPX.replace("trkpt", "rtept"), "no track points"),
        (GPX.replace("\n", '\n<!DOCTYPE gpx [<!ENTITY a "aa">]>', 1), "line 2: a DOCTYPE"),
        ("<gpx>" + "<a>" * 10_000, "nested more than 20 deep"),
        ("<kml/>", "starts with <kml>"),
        (gzip.compress(TABLE.encode(), mtime=0), "gzip"),
        (track([1, 2]).replace(b",A,", b",V,"), "2 sentences are skipped for a wrong checksum"),
        (track([*range(100, 120), *range(20)]), "runs backwards for 20 fixes"),
        ("Dear all,\n", "it is not NMEA, UBX"),
        ("\n", "is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_bad_log_is_refused_with_its_place_and_cause(saved, content, message):
    with pytest.raises(InputError, match=f"log: .*{message}"):
        read_log(saved(content))


def test_oversized_log_is_refused(saved):
    file = saved(GPX)
    with file.open("r+b") as stream:
        stream.truncate(2**30)
    with pytest.raises(InputError, match="larger than the limit of 64 MB"):
        read_log(file)


def test_nmea_reads_the_same_as_utf16_and_with_a_logger_s_stamps(saved):
    text = track(range(3)).decode()
    clean = read_epochs(saved(text))
    assert len(clean) == 3
    assert read_epochs(saved(text.encode("utf-16"))) == clean
    assert read_epochs(saved(text.replace("$", "2022-02-25 09:32:54 > $"))) == clean


def test_one_wild_time_costs_only_its_own_fix(saved):
    assert [fix.time_s for fix in read_log(saved(track([5, 6, 9000, 7, 8])))] == [0, 1, 2, 3]


def test_infrabel_log_has_its_fixes_and_its_gaps(data):
    fixes = read_log(data / "infrabel" / "logs" / "log_28876_L36-B.csv")
    assert (len(fixes), sum(fix.usable for fix in fixes), fixes[-1].time_s) == (1132, 1098, 452.4)


def test_decode_prints_a_line_for_each_epoch(saved):
    done = subprocess.run([*DECODE, saved(GPX), "--json"], capture_output=True, check=True)
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(line["time"], line["lat"], line["lon"], line["usable"]) for line in lines] == [
        ("2022-02-25T09:32:54.600Z", 50.5, 4.25, True),
        ("2022-02-25T09:32:55.000Z", 50.75, 4.5, False),
    ]


def test_decode_is_quiet_when_its_reader_goes_away(saved):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*DECODE, saved(track(range(5000)))], **pipes) as process:
        assert json.loads(process.stdout.readline())["time"] == "00:00:00.000"
        process.stdout.close()
        assert process.stderr.read() == b""
