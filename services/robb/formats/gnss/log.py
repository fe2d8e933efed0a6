"""Recorded GNSS logs, in any of the formats, which are told apart by what they hold."""

from __future__ import annotations

import re
import warnings
from bisect import bisect_left
from collections.abc import Callable
from pathlib import Path

from robb.errors import InputError, InputWarning
from robb.formats.gnss import android
from robb.formats.gnss.gpsd import GpsdDecoder, one_a_line
from robb.formats.gnss.notes import Notes
from robb.formats.gnss.stream import ALLOW, ReceiverDecoder, StreamDecoder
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


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=1)


def read_epochs(
    file: Path,
    *,
    allow_no_checksum: bool = False,
    day_first: bool | None = None,
    warn: Callable[[str], None] = _warn,
) -> list[Fix]:
    """Every epoch with a position: a receiver's as it gave them, and others in order of time.

    `warn` is told what was skipped or assumed. `day_first` settles a date such as 02/03/2022.
    """
    data = read_bytes(file)
    with place(file):
        fixes, notes = _decode(data, allow_no_checksum, day_first)
    for line in notes.lines():
        warn(f"{file}: {line}")
    dated = next((fix for fix in fixes if fix.usable and fix.utc_s is not None), None)
    if dated is None or dated.utc_s is None:
        return fixes
    # A receiver may give some positions before it first gives the date.
    origin_s = dated.utc_s - dated.time_s
    return [f._replace(utc_s=origin_s + f.time_s) if f.utc_s is None else f for f in fixes]


def read_log(
    file: Path,
    *,
    allow_no_checksum: bool = False,
    day_first: bool | None = None,
    warn: Callable[[str], None] = _warn,
) -> tuple[Fix, ...]:
    """The fixes in order of time, counted from the first."""
    fixes = read_epochs(file, allow_no_checksum=allow_no_checksum, day_first=day_first, warn=warn)
    # Only the date can tell a pause of more than half a day from a step back.
    fixes = [fix if fix.utc_s is None else fix._replace(time_s=fix.utc_s) for fix in fixes]
    with place(file):
        kept = _in_order(fixes)
    notes, known = Notes(), set(kept)
    for number, fix in enumerate(fixes, 1):
        if fix not in known:
            where = f"line {number} of what robb gnss decode prints"
            notes.count("fix", "left out for a time that is repeated or out of order", where)
    for line in notes.lines():
        warn(f"{file}: {line}")
    return tuple(fix._replace(time_s=round(fix.time_s - kept[0].time_s, 3)) for fix in kept)


def _decode(
    data: bytes, allow_no_checksum: bool, day_first: bool | None
) -> tuple[list[Fix], Notes]:
    for mark, cause in _PACKED.items():
        if data.startswith(mark):
            raise InputError(cause)
    # A phone's NMEA has no accuracy, and its own fixes have.
    if not android.SATELLITE_FIX.search(data):
        receiver = ReceiverDecoder(allow_no_checksum=allow_no_checksum)
        if fixes := _whole(receiver, data):
            return fixes, receiver.notes
        # More often than chance would put the start of a navigation message into any binary file.
        if data.count(b"\xb5\x62\x01") > len(data) / 100_000 and not receiver.unchecked:
            told = "".join(f"; {line}" for line in receiver.notes.lines())
            raise InputError(
                f"it is UBX, but has no NAV-PVT, NAV-POSLLH, NAV-HPPOSLLH or NAV-SOL message with "
                f"a position{told}"
            )
        if _is_binary(data) and not re.search(rb"\$[A-Z]{5},", data):
            raise InputError(
                "it is binary, but not UBX; have the receiver send NMEA, or turn it into gpsd's "
                "JSON with gpsdecode"
            )
    return _from_text(decode(data), allow_no_checksum, day_first)


def _is_binary(data: bytes) -> bool:
    """Text has next to no control characters, apart from the zeros of UTF-16 and UTF-32."""
    head = data[:4096]
    return len(re.findall(rb"[\x01-\x03\x05-\x08\x0e-\x19]", head)) > len(head) / 25


def _from_text(
    text: str, allow_no_checksum: bool, day_first: bool | None
) -> tuple[list[Fix], Notes]:
    notes = Notes()
    if not text.strip():
        raise InputError("is empty")
    if re.match(r"\s*<", text):
        # Importing an XML parser would slow the start of every scenario.
        from robb.formats.gnss.gpx import read_gpx

        return read_gpx(text, notes, day_first), notes
    if re.search(r'"class"\s*:\s*"TPV"', text):
        return _from_gpsd(text)
    has_nmea = re.search(r"\$[A-Z]{5},", text)
    if android.is_android(text) and (android.has_fixes(text) or not has_nmea):
        return android.read_android(text, notes), notes
    if has_nmea:
        return _from_saved_nmea(text, allow_no_checksum)
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        raise InputError("it is JSON, but has none of gpsd's TPV reports; save it as CSV or GPX")
    return read_table(text, notes, day_first), notes


def _whole(decoder: StreamDecoder, data: bytes) -> list[Fix]:
    return decoder.feed(data) + decoder.finish()


def _from_gpsd(text: str) -> tuple[list[Fix], Notes]:
    is_spread = re.match(r"\s*(\[|\{\s*\n)", text)
    reports = GpsdDecoder()
    fixes = _whole(reports, (one_a_line(text) if is_spread else text).encode())
    if not fixes and reports.corrupt:
        told = "; ".join(reports.notes.lines())
        raise InputError(f"gpsd's reports should be JSON objects, as from gpspipe -w; {told}")
    return fixes, reports.notes


def _from_saved_nmea(text: str, allow_no_checksum: bool) -> tuple[list[Fix], Notes]:
    """NMEA that an editor has saved as UTF-16, or that gives no position."""
    receiver = ReceiverDecoder(allow_no_checksum=allow_no_checksum)
    fixes = _whole(receiver, text.encode())
    if not fixes and receiver.unchecked:
        raise InputError(f"its NMEA sentences have no checksums, so none was read; {ALLOW}")
    if not fixes and receiver.corrupt:
        raise InputError(f"it has no position; {'; '.join(receiver.notes.lines())}")
    return fixes, receiver.notes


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
