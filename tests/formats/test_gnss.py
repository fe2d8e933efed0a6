"""What receivers say: NMEA, UBX and gpsd's reports."""

import json
import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pynmeagps import NMEAMessageError, NMEAParseError, NMEAReader, NMEATypeError
from pyubx2 import GET, UBXMessage

from robb.formats.gnss import nmea, ubx
from robb.formats.gnss.gpsd import GpsdDecoder
from robb.formats.gnss.stream import ReceiverDecoder
from robb.railway.fix import Fix

FIXES = st.builds(
    Fix,
    time_s=st.integers(0, 86_399),
    lon=st.floats(-180, 180),
    lat=st.floats(-90, 90),
    usable=st.booleans(),
    speed_mps=st.floats(0, 100),
    sigma_m=st.floats(0.1, 50),
    utc_s=st.none(),
)


def sentence(body):
    return b"$%b*%02X\r\n" % (body.encode(), nmea.checksum(body.encode()))


@given(FIXES)
def test_what_we_write_pynmeagps_and_we_read_back(fix):
    assume(fix.usable or abs(fix.lat) + abs(fix.lon) > 1e-6)
    data = nmea.encode(fix)
    error, position = map(NMEAReader.parse, data.splitlines(keepends=True))
    assert (position.lon, position.lat) == pytest.approx((fix.lon, fix.lat), abs=1e-7)
    assert error.stdLat == pytest.approx(fix.sigma_m, abs=0.006)
    (ours,) = nmea.Decoder().feed(data)
    assert ours[:3] == pytest.approx(fix[:3], abs=1e-7)
    assert ours[3:] == pytest.approx(fix[3:], abs=0.006)


@pytest.mark.parametrize("name", ["ublox-zed-f9p-nmea", "nmea-rtk", "bu353-glonass", "mtk-3301"])
def test_real_receivers_decode_as_pynmeagps_decodes_them(data, name):
    log = (data / "gpsd" / f"{name}.log").read_bytes()
    theirs = {}
    for line in log.splitlines(keepends=True):
        # One receiver says 89°60' while it has no fix, which we refuse and pynmeagps does not.
        if line[:1] == b"$" and line[3:6] in (b"GGA", b"RMC") and b",8960." not in line:
            with suppress(NMEAParseError, NMEAMessageError, NMEATypeError):
                if (message := NMEAReader.parse(line)).lat:
                    theirs[message.time] = message.lon, message.lat
    ours = nmea.Decoder().feed(log)
    assert len(ours) == len(theirs) > 0
    for fix, position in zip(ours, theirs.values(), strict=True):
        assert (fix.lon, fix.lat) == pytest.approx(position, abs=1e-9)


@given(fixes=st.lists(FIXES, max_size=5), noise=st.binary(max_size=40), size=st.integers(1, 90))
def test_stream_may_be_cut_anywhere_and_hold_anything_between_sentences(fixes, noise, size):
    fixes = [fix._replace(time_s=i, lat=50) for i, fix in enumerate(fixes)]
    data = b"".join(noise + nmea.encode(fix) for fix in fixes)
    decoder = nmea.Decoder()
    found = [fix for i in range(0, len(data), size) for fix in decoder.feed(data[i : i + size])]
    assert [fix.time_s for fix in found + decoder.finish()] == list(range(len(fixes)))


@given(
    st.sampled_from(["GGA", "RMC", "GLL", "GNS", "GST", "GBS", "ZDA"]),
    st.lists(
        st.sampled_from(["", "nan", "inf", "-1", "1e400", "N", "E", "A", "1", "1207.03", "x"]),
        max_size=14,
    ),
)
def test_no_sentence_stops_the_stream_or_gives_a_place_off_the_earth(kind, fields):
    fixes = nmea.Decoder().feed(sentence(",".join([f"GP{kind}", *fields])))
    assert all(abs(fix.lat) <= 90 and abs(fix.lon) <= 180 and fix.time_s >= 0 for fix in fixes)


@pytest.mark.parametrize(
    ("quality", "usable"), [(1, True), (4, True), (0, False), (6, False), (8, False)]
)
def test_dead_reckoning_and_simulators_are_not_usable(quality, usable):
    data = sentence(f"GPGGA,120000,4807.038,S,01131.000,W,{quality},08,0.9,545,M,46,M,,")
    (fix,) = nmea.Decoder().feed(data)
    assert fix == pytest.approx((43_200, -11.5166667, -48.1173, usable, None, None, None))
    assert nmea.Decoder().feed(data.replace(b"4807", b"4808")) == []


def test_time_runs_on_across_midnight():
    data = b"".join(nmea.encode(Fix(t, 4, 50)) for t in (86_399, 86_400, 86_401))
    assert [fix.time_s for fix in nmea.Decoder().feed(data)] == [86_399, 86_400, 86_401]


def rmc(time, day="", tail="A"):
    return sentence(f"GPRMC,{time},A,4807.038,N,01131.000,E,10,,{day},,,{tail}")


def gga(time, quality=1):
    return sentence(f"GNGGA,{time},4807.038,N,01131.000,E,{quality},08,0.9,545,M,46,M,,")


def pvt(second, **changes):
    when = {"year": 2024, "month": 1, "day": 30, "hour": 12, "second": second}
    good = {"validDate": 1, "validTime": 1, "fixType": 3, "gnssFixOk": 1}
    where = {"lon": 9.25, "lat": -48.5, "hAcc": 1500, "gSpeed": 20_000}
    return UBXMessage("NAV", "NAV-PVT", GET, **when | good | where | changes).serialize()


def whole(data, decoder=ReceiverDecoder):
    reader = decoder()
    return reader.feed(data) + reader.finish()


def utc(fix):
    return datetime.fromtimestamp(fix.utc_s, UTC).strftime("%Y-%m-%d %H:%M:%S")


@pytest.mark.parametrize(
    ("body", "usable"),
    [
        ("BDGLL,4807.038,N,01131.000,E,120000,A", True),
        ("GPGLL,4807.038,N,01131.000,E,120000,A,E", False),
        ("GPGLL,4807.038,N,01131.000,E,120000,V,A", False),
        ("GNGNS,120000,4807.038,N,01131.000,E,NDAN,10,0.9,545,46,,,V", True),
        ("GNGNS,120000,4807.038,N,01131.000,E,NNN,10,0.9,545,46,,", False),
        ("GNGNS,120000,4807.038,N,01131.000,E,AE,10,0.9,545,46,,", False),
        ("GNGNS,120000,4807.038,N,01131.000,E,AA,10,0.9,545,46,,,U", False),
        ("GARMC,120000,A,4807.038,N,01131.000,E,,,,,,R,V", True),
        ("GARMC,120000,A,4807.038,N,01131.000,E,,,,,,A,U", False),
    ],
)
def test_each_sentence_gives_a_position_and_says_whether_it_was_measured(body, usable):
    (fix,) = whole(sentence(body))
    assert fix[:4] == pytest.approx((43_200, 11.5166667, 48.1173, usable))


def test_stated_error_is_the_largest_of_gst_and_gbs_and_is_not_kept_long():
    errors = sentence("GPGBS,120000,1.5,3.5,9,,,,") + sentence("GPGST,120000,9,,,,2.5,1.0,9")
    fixes = whole(gga("120000") + errors + gga("120005") + gga("120006"))
    assert [fix.sigma_m for fix in fixes] == [3.5, 3.5, None]


def test_date_turns_at_midnight_even_in_an_epoch_that_gives_none():
    fixes = whole(rmc("235959", "311223") + gga("000000") + rmc("000001", "010124"))
    assert [fix.time_s for fix in fixes] == [86_399, 86_400, 86_401]
    assert utc(fixes[1]) == "2024-01-01 00:00:00"


def test_date_that_falls_back_by_1024_weeks_is_put_right():
    fixes = whole(rmc("235941", "060419") + rmc("235942", "210899") + rmc("000000", "220899"))
    assert [utc(fix) for fix in fixes] == [
        "2019-04-06 23:59:41",
        "2019-04-06 23:59:42",
        "2019-04-07 00:00:00",
    ]


def test_ubx_gives_time_position_speed_and_error():
    (fix,) = whole(pvt(5, nano=-200_000_000))
    assert fix == pytest.approx((43_204.8, 9.25, -48.5, True, 20, 1.5, 1_706_616_004.8), abs=1e-6)


@pytest.mark.parametrize("doubt", [{"fixType": 1}, {"fixType": 5}, {"gnssFixOk": 0}])
def test_ubx_that_is_reckoned_fixed_or_doubted_is_not_usable(doubt):
    assert [fix.usable for fix in whole(pvt(0, **doubt) + pvt(1, fixType=4))] == [False, True]


def test_ubx_and_nmea_about_one_instant_make_one_fix():
    fixes = whole(pvt(0) + gga("120000.00", quality=6) + pvt(1) + gga("120001.00"))
    assert [(fix.usable, fix.sigma_m) for fix in fixes] == [(False, 1.5), (True, 1.5)]


@given(
    kinds=st.lists(st.booleans(), max_size=8),
    noise=st.binary(max_size=40),
    cut=st.integers(0, 99),
    size=st.integers(1, 150),
    live=st.booleans(),
)
def test_mixed_stream_loses_nothing_to_noise_or_cut_frames(kinds, noise, cut, size, live):
    messages = (pvt(i) if binary else gga(f"12000{i}") for i, binary in enumerate(kinds))
    data = b"".join(noise + pvt(59)[: min(cut, 98)] + message for message in messages)
    decoder = ReceiverDecoder(live=live)
    found = [fix for i in range(0, len(data), size) for fix in decoder.feed(data[i : i + size])]
    assert [fix.time_s - 43_200 for fix in found + decoder.finish()] == list(range(len(kinds)))


@given(st.binary(min_size=92, max_size=92) | st.just(b"\xff" * 92))
def test_no_ubx_payload_stops_the_stream(payload):
    fixes = whole(UBXMessage(b"\x01", b"\x07", GET, payload=payload).serialize() + pvt(7))
    assert all(abs(fix.lat) <= 90 and abs(fix.lon) <= 180 for fix in fixes)
    assert fixes[-1].lon == 9.25


def test_live_epoch_is_given_out_with_its_last_sentence_and_not_before():
    decoder = ReceiverDecoder(live=True)
    decoder.feed(rmc("120000") + gga("120000") + rmc("120001") + gga("120001"))
    assert [fix.time_s for fix in decoder.feed(rmc("120002"))] == [43_201]
    assert [(f.time_s, f.usable) for f in decoder.feed(gga("120002", 6))] == [(43_202, False)]


def test_sentence_without_a_checksum_is_read_only_on_request_and_only_if_whole():
    bare = [re.sub(rb"\*..", b"", gga(f"12000{i}")) for i in range(3)]
    data = bare[0] + bare[1][:40] + b"\r\n" + bare[2] + gga("120003").replace(b"4807", b"4808")
    assert whole(data) == []
    fixes = whole(data, partial(ReceiverDecoder, allow_no_checksum=True))
    assert [fix.time_s - 43_200 for fix in fixes] == [0, 2]


def test_sentences_that_give_no_fix_are_counted():
    searching = sentence("GPGGA,,,,,,0,00,,,,,,,") + sentence("GPGGA,120000,,,,,0,00,,,,,,,")
    decoder = ReceiverDecoder()
    data = searching + sentence("GPZDA,120001,30,01,2024,,") + gga("120001.5")
    assert len(decoder.feed(data) + decoder.finish()) == 1
    assert decoder.notes.lines() == [
        "1 sentence is skipped for want of a time, at line 1",
        "1 epoch is skipped for want of a position, at line 2",
    ]


def nav(name, second, **fields):
    """At a second after noon UTC on Tuesday, 30 January 2024."""
    of_week_ms = (2 * 86_400 + 43_200 + 18 + second) * 1000
    return UBXMessage("NAV", f"NAV-{name}", GET, iTOW=of_week_ms, **fields).serialize()


def posllh(second):
    return nav("POSLLH", second, lon=9.25, lat=-48.5, hAcc=6500)


@pytest.mark.parametrize("live", [False, True])
def test_ubx_without_nav_pvt_is_put_together_from_its_parts(live):
    data = b"".join(
        posllh(second)
        + nav("STATUS", second, gpsFix=kind, gpsFixOk=1)
        + nav("VELNED", second, gSpeed=1250)
        + nav("TIMEGPS", second, week=2299, leapS=18, weekValid=1, leapSValid=1)
        for second, kind in enumerate([3, 3, 3, 1, 3])
    )
    fixes = whole(data, partial(ReceiverDecoder, live=live))
    assert [fix.usable for fix in fixes] == [True, True, True, False, True]
    assert fixes[0] == (43_200, 9.25, -48.5, True, 12.5, 6.5, 1_706_616_000)


def test_posllh_alone_is_read_and_what_is_assumed_is_told():
    decoder = ReceiverDecoder()
    assert len(decoder.feed(posllh(0) + posllh(1)) + decoder.finish()) == 2
    status, clock = decoder.notes.lines()
    assert "may be dead reckoning" in status
    assert "18 s ahead of UTC" in clock


def test_posllh_beside_nmea_lends_its_accuracy_and_makes_no_second_fix():
    fixes = whole(b"".join(posllh(i) + gga(f"12000{i}") for i in range(4)))
    assert [(fix.time_s - 43_200, fix.sigma_m) for fix in fixes] == [(i, 6.5) for i in range(4)]
    assert all(fix.lat > 0 for fix in fixes)


@pytest.mark.parametrize(
    ("kind", "size"),
    [(ubx.POSLLH, 28), (ubx.HPPOSLLH, 36), (ubx.SOL, 52), (ubx.TIMEGPS, 16), (ubx.TIMEUTC, 20)],
)
@settings(max_examples=25)
@given(payload=st.binary(min_size=48, max_size=48))
def test_no_payload_of_a_ubx_part_stops_the_stream(kind, size, payload):
    payload = (posllh(0)[6:10] + payload)[:size]
    fixes = whole(UBXMessage(b"\x01", bytes([kind]), GET, payload=payload).serialize() + posllh(1))
    assert all(abs(fix.lat) <= 90 and abs(fix.lon) <= 180 for fix in fixes)
    assert fixes[-1].lon == 9.25


def tpv(second, **changes):
    report = {"class": "TPV", "device": "a", "mode": 3, "lat": 48.5, "lon": 9.25}
    return json.dumps(report | {"time": f"2024-01-30T12:00:0{second}Z"} | changes).encode() + b"\n"


def test_gpsd_keeps_to_one_device_and_knows_dead_reckoning():
    data = tpv(0, epx=3.92, epy=1) + tpv(1, device="b") + tpv(2, status=5) + tpv(3, mode=1)
    fixes = whole(data, GpsdDecoder)
    assert [(fix.time_s % 60, fix.usable) for fix in fixes] == [(0, True), (2, False), (3, False)]
    assert fixes[0].sigma_m == 3.92


@pytest.mark.parametrize(
    ("errors", "sigma_m"),
    [({"epx": 4, "epy": 4}, 4), ({"eph": 7}, 7), ({"epx": 2, "epy": 3, "eph": 60}, 60), ({}, None)],
)
def test_gpsd_s_largest_error_is_taken_unscaled(errors, sigma_m):
    assert [fix.sigma_m for fix in whole(tpv(0, **errors), GpsdDecoder)] == [sigma_m]


def test_gpsd_s_estimate_counts_again_when_gst_stops():
    gst = tpv(0, **{"class": "GST", "lat": 0.5, "lon": 0.25})
    fixes = whole(gst + tpv(0, eph=9) + tpv(1, eph=9) + tpv(8, eph=9), GpsdDecoder)
    assert [fix.sigma_m for fix in fixes] == [0.5, 0.5, 9]


def test_gpsd_reports_that_are_skipped_are_counted():
    decoder = GpsdDecoder()
    decoder.feed(tpv(0) + tpv(1, device="b") + tpv(2, lat=None) + tpv(3, **{"class": "tpv"}))
    assert decoder.notes.lines() == [
        "1 report is skipped for being from another device, at line 2",
        "1 report is skipped for want of a position or a time, at line 3",
        "1 report is skipped for being neither TPV nor GST, at line 4",
    ]


@given(
    st.dictionaries(
        st.sampled_from(["class", "time", "lat", "lon", "mode", "status", "speed", "epx", "eph"]),
        st.sampled_from([None, "GST", "0001-01-01T00:00+01:00", [], {}, 10**400]) | st.floats(),
    )
)
def test_no_gpsd_report_stops_the_stream(changes):
    fixes = whole(tpv(0, **changes) + b'{"class":"TPV","la\n["TPV"]\n' + tpv(1), GpsdDecoder)
    assert all(abs(fix.lat) <= 90 and abs(fix.lon) <= 180 for fix in fixes)
    assert fixes[-1][:4] == (43_201, 9.25, 48.5, True)


def test_gga_that_counts_no_satellites_is_not_usable():
    (fix,) = whole(sentence("GPGGA,120000,4807.038,N,01131.000,E,1,00,3.3,545,M,46,M,,"))
    assert not fix.usable


@pytest.mark.parametrize("live", [False, True])
def test_position_that_a_timing_receiver_holds_is_not_usable(live):
    modes = [0, 0, 0, 2, None, 2, 0, 0]
    data = b"".join(
        gga(f"12000{i}") + (b"" if mode is None else sentence(f"PERC,GPsts,{mode},0,2,0100"))
        for i, mode in enumerate(modes)
    )
    decoder = ReceiverDecoder(live=live)
    fixes = [fix for byte in data for fix in decoder.feed(bytes([byte]))] + decoder.finish()
    # A live epoch is given out before the status that follows it.
    assert [fix.usable for fix in fixes] == [True] * 3 + [live] + [False] * 3 + [True]
    assert "at a fixed site" in decoder.notes.lines()[0]


@pytest.mark.parametrize(("major_m", "sigma_m"), [(4.8, 4.8), (90, 5), (1, 4)])
def test_error_along_the_long_axis_of_the_ellipse_counts(major_m, sigma_m):
    (own,) = whole(gga("120000") + sentence(f"GPGST,120000,9,{major_m},1,45,3,4,9"))
    time = {"time": "2024-01-30T12:00:00Z"}
    reports = [
        {"class": "GST", "major": major_m, "lat": 3, "lon": 4} | time,
        {"class": "TPV", "mode": 3, "lat": 48, "lon": 11} | time,
    ]
    (relayed,) = whole("\n".join(map(json.dumps, reports)).encode(), GpsdDecoder)
    assert own.sigma_m == relayed.sigma_m == sigma_m
