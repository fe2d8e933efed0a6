"""Real receivers' logs, held against what gpsd made of them."""

import json

import pytest
from pyubx2 import UBXReader

from robb import InputError
from robb.cli.gnss import time_of
from robb.formats.gnss.log import read_epochs

SAME_DEG = 2e-7
"""About 2 cm: the sentences of one epoch may differ in their number of digits."""
STARTING = "gpsd reports nothing for the first epoch, while it finds out what the receiver is"
ENDING = "gpsd is still waiting for the end of the last epoch when the log stops"
ONLY_OURS = {
    "ac12_binary": {"18:35:30.000": STARTING},
    "gp-320fw-2019-04-06-overflow": {
        "23:57:26.020": "gpsd has learnt that GLL ends an epoch, and this is the first without one"
    },
    "isync": {"13:15:30.000": ENDING},
    "ublox-neo-m8l": {
        "15:31:52.000": STARTING,
        "15:32:00.000": "gpsd gives two other positions for it, neither of them NAV-PVT's",
    },
    "ublox-neo-m8n": {"08:50:00.800": STARTING, "08:50:05.400": ENDING},
    "ublox-zed-f9p-hp": {"21:19:20.000": STARTING},
    "ublox-zed-f9p-rtk": {"11:04:24.000": STARTING},
}
"""Usable fixes that gpsd does not have, and why."""
WITH_HNR = "ublox-neo-m8l"
"""Between its fixes it sends HNR-PVT, from its inertial sensors. gpsd reads that, and we do not."""
DOUBTED = "mtk-3301", 52.21631655
"""Both its GGA and its RMC say no fix. gpsd calls it 2D after the first, and then withdraws it."""
NO_CHECKSUMS = "hp58534a"


def reports(log):
    lines = log.with_suffix(".log.chk").read_bytes().splitlines()
    found = (json.loads(line) for line in lines if line.startswith(b'{"class":"TPV"'))
    return [report for report in found if "lat" in report]


def same(fix, report):
    return (
        abs(fix.lat - report["lat"]) < SAME_DEG
        and abs(fix.lon - report["lon"]) < SAME_DEG
        and report.get("time") in (None, time_of(fix))
    )


@pytest.fixture
def logs(data):
    found = [log for log in sorted((data / "gpsd").glob("*.log")) if log.stem != NO_CHECKSUMS]
    assert len(found) >= 27
    return found


def test_every_position_of_gpsd_is_ours_with_the_same_time_and_verdict(logs):
    for log in logs:
        fixes = read_epochs(log)
        for report in reports(log) if log.stem != WITH_HNR else ():
            measured = report["mode"] > 1 and report.get("status") not in (5, 7, 8)
            usable = measured and (log.stem, report["lat"]) != DOUBTED
            assert usable in [fix.usable for fix in fixes if same(fix, report)], (log, report)


def test_log_with_inertial_positions_gives_each_nav_pvt_and_no_more(data):
    log = data / "gpsd" / f"{WITH_HNR}.log"
    with log.open("rb") as stream:
        messages = [message for _, message in UBXReader(stream, quitonerror=0) if message]
    positions = [(m.lon, m.lat) for m in messages if m.identity == "NAV-PVT"]
    assert [(fix.lon, fix.lat) for fix in read_epochs(log)] == positions != []


def test_every_usable_fix_of_ours_is_one_of_gpsd_or_the_reason_is_known(logs):
    """An unusable one need not be: gpsd leaves out a position that is marked as no fix."""
    for log in logs:
        theirs = reports(log)
        usable = (fix for fix in read_epochs(log) if fix.usable)
        more = [time_of(f)[11:-1] for f in usable if not any(same(f, each) for each in theirs)]
        assert more == list(ONLY_OURS.get(log.stem, ())), log


def test_log_without_checksums_gives_nothing_as_with_gpsd_and_says_why(data):
    log = data / "gpsd" / f"{NO_CHECKSUMS}.log"
    assert reports(log) == []
    with pytest.raises(InputError, match="no checksums"):
        read_epochs(log)


def test_saved_reports_of_gpsd_read_like_the_log_that_they_came_from(data, tmp_path):
    log = data / "gpsd" / "ublox-zed-f9p-nmea.log"
    lines = log.with_suffix(".log.chk").read_bytes().splitlines(keepends=True)
    (tmp_path / "saved").write_bytes(b"".join(line for line in lines if line[:1] == b"{"))
    pairs = list(zip(read_epochs(tmp_path / "saved"), read_epochs(log), strict=True))
    # Until its first GST, gpsd's error is its own estimate and not the receiver's.
    for theirs, ours in pairs[1:]:
        assert theirs[:4] == pytest.approx(ours[:4], abs=SAME_DEG)
        assert theirs[4:] == pytest.approx(ours[4:], abs=0.01)
