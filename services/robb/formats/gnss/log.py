"""Recorded GNSS logs, told apart by what they hold: NMEA, UBX, gpsd's JSON, GPX or CSV."""

from __future__ import annotations

import re
from bisect import bisect_left
from pathlib import Path

from robb.errors import InputError
from robb.formats.gnss.gpsd import GpsdDecoder
from robb.formats.gnss.stream import ReceiverDecoder, StreamDecoder
from robb.formats.gnss.table import read_table
from robb.formats.text import decode, place, read_bytes
from robb.railway.fix import Fix

MAX_UNUSABLE_LEAD_S = 600.0
"""Before its first usable fix and after its last, a receiver's clock may be anywhere."""

_PACKED = {
    b"\x1f\x8b\x08": "it is compressed with gzip; unpack it first",
    b"PK\x03\x04": "it is a ZIP archive or a workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "it is a workbook; save it as CSV",
}


def read_epochs(file: Path) -> list[Fix]:
    """Every epoch with a position: a receiver's as it gave them, and others in order of time."""
    data = read_bytes(file)
    with place(file):
        fixes = _decode(data)
    dated = next((fix for fix in fixes if fix.usable and fix.utc_s is not None), None)
    if dated is None or dated.utc_s is None:
        return fixes
    # A receiver may give some positions before it first gives the date.
    origin_s = dated.utc_s - dated.time_s
    return [f._replace(utc_s=origin_s + f.time_s) if f.utc_s is None else f for f in fixes]


def read_log(file: Path) -> tuple[Fix, ...]:
    """The fixes in order of time, counted from the first."""
    fixes = read_epochs(file)
    # Only the date can tell a pause of more than half a day from a step back.
    fixes = [fix if fix.utc_s is None else fix._replace(time_s=fix.utc_s) for fix in fixes]
    with place(file):
        kept = _in_order(fixes)
    return tuple(fix._replace(time_s=round(fix.time_s - kept[0].time_s, 3)) for fix in kept)


def _decode(data: bytes) -> list[Fix]:
    for mark, cause in _PACKED.items():
        if data.startswith(mark):
            raise InputError(cause)
    receiver = ReceiverDecoder()
    if fixes := _whole(receiver, data):
        return fixes
    # More often than chance would put the start of a navigation message into any binary file.
    if data.count(b"\xb5\x62\x01") > len(data) / 100_000:
        raise InputError("it is UBX, but has no NAV-PVT message with a position")
    text = decode(data)
    if not text.strip():
        raise InputError("is empty")
    if re.match(r"\s*<", text):
        # Importing an XML parser would slow the start of every scenario.
        from robb.formats.gnss.gpx import read_gpx

        return read_gpx(text)
    if re.search(r'"class": ?"TPV"', text):
        return _from_gpsd(text)
    if re.search(r"\$[A-Z]{5},", text):
        return _from_saved_nmea(text)
    return read_table(text)


def _whole(decoder: StreamDecoder, data: bytes) -> list[Fix]:
    return decoder.feed(data) + decoder.finish()


def _from_gpsd(text: str) -> list[Fix]:
    reports = GpsdDecoder()
    fixes = _whole(reports, text.encode())
    if not fixes and reports.corrupt:
        raise InputError("gpsd's reports should be one JSON object a line, as from gpspipe -w")
    return fixes


def _from_saved_nmea(text: str) -> list[Fix]:
    """NMEA that an editor has saved as UTF-16, or that gives no position."""
    receiver = ReceiverDecoder()
    fixes = _whole(receiver, text.encode())
    if not fixes and not re.search(r"\$[A-Z]{5},.{0,120}\*[0-9A-Fa-f]{2}", text):
        raise InputError("its NMEA sentences have no checksums, so none can be trusted")
    if not fixes and receiver.corrupt:
        raise InputError(f"it has no position, and {receiver.corrupt} wrong NMEA checksums")
    return fixes


def _in_order(fixes: list[Fix]) -> list[Fix]:
    """Without those whose time is out of place. The usable ones decide what that is."""
    usable = [fix for fix in fixes if fix.usable]
    if not usable:
        raise InputError("it holds no usable fix")
    kept = {fix.time_s: fix for fix in _longest_rising(usable)}
    lost = len({fix.time_s for fix in usable}) - len(kept)
    if lost > max(3, len(kept) / 10):
        raise InputError(f"its time runs backwards for {lost} fixes; it may be two logs joined")
    first_s, last_s = min(kept) - MAX_UNUSABLE_LEAD_S, max(kept) + MAX_UNUSABLE_LEAD_S
    for fix in fixes:
        if not fix.usable and first_s <= fix.time_s <= last_s:
            kept.setdefault(fix.time_s, fix)
    return [kept[time_s] for time_s in sorted(kept)]


def _longest_rising(fixes: list[Fix]) -> list[Fix]:
    """The most fixes whose times rise, last first. One wild time then costs only its own fix."""
    ends: list[int] = []
    before: list[int] = []
    for i, fix in enumerate(fixes):
        length = bisect_left(ends, fix.time_s, key=lambda end: fixes[end].time_s)
        before.append(ends[length - 1] if length else -1)
        if length == len(ends) or fix.time_s < fixes[ends[length]].time_s:
            ends[length : length + 1] = [i]
    rising, i = [], ends[-1]
    while i >= 0:
        rising.append(fixes[i])
        i = before[i]
    return rising
