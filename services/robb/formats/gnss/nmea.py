"""NMEA 0183: GGA, RMC, GLL, GNS, GST, GBS and ZDA from any talker.

A general parser costs several times the simulator's whole budget for a train-second, so these
sentences are split here. The tests hold the result against pynmeagps and gpsd.
"""

from __future__ import annotations

import re
from collections.abc import Callable

from robb.formats.gnss.epochs import Epoch, Epochs, date_s, diagonal_error_m
from robb.railway.fix import Fix

KNOT_MPS = 1852 / 3600
MAX_SENTENCE_BYTES = 130

BODY = rb"\$([A-Z]{2}(?:RMC|GST|GGA|GLL|GNS|GBS|ZDA),[^$*\r\n]{1,120}+)"
SENTENCE = re.compile(BODY + rb"\*([0-9A-Fa-f]{2})")
_LEAST_FIELDS = {b"RMC": 11, b"GGA": 14, b"GLL": 6, b"GNS": 12, b"GST": 8, b"GBS": 8, b"ZDA": 6}
_TIME = re.compile(rb" *\d")
_CUT_SENTENCE = re.compile(rb"\$[^$*\r\n]*(\*[0-9A-Fa-f]?)?\Z")
_MEASURED_QUALITIES = frozenset({b"1", b"2", b"3", b"4", b"5"})
_NO_SATELLITES = frozenset({b"0", b"00"})
_MEASURED_MODES = frozenset({b"", b"A", b"D", b"F", b"P", b"R"})
_MEASURED_BY_ANY_SYSTEM = re.compile(rb"N*[ADFPR][ADFPRN]*")
_UNSAFE = b"U"
"""The navigational status of NMEA 4.1, from the receiver's own integrity monitoring."""
_EAST, _NORTH = {b"E": 1.0, b"W": -1.0}, {b"N": 1.0, b"S": -1.0}


def checksum(body: bytes) -> int:
    """The XOR of up to 128 bytes, by folding them as one integer."""
    n = int.from_bytes(body)
    n ^= n >> 512
    n ^= n >> 256
    n ^= n >> 128
    n ^= n >> 64
    n ^= n >> 32
    n ^= n >> 16
    return (n ^ n >> 8) & 0xFF


def encode(fix: Fix) -> bytes:
    """An RMC sentence, after a GST if the fix states its error. Time 0 is midnight."""
    centiseconds = round(fix.time_s * 100) % 8_640_000
    minutes, rest = divmod(centiseconds, 6000)
    time = minutes // 60 * 10_000 + minutes % 60 * 100 + rest / 100
    rmc = b"GNRMC,%09.2f,A,%011.6f,%b,%012.6f,%b,%b,,,,,%b" % (
        time,
        _degrees_minutes(fix.lat),
        b"S" if fix.lat < 0 else b"N",
        _degrees_minutes(fix.lon),
        b"W" if fix.lon < 0 else b"E",
        b"" if fix.speed_mps is None else b"%.2f" % (fix.speed_mps / KNOT_MPS),
        b"A" if fix.usable else b"E",
    )
    if fix.sigma_m is None:
        return b"$%b*%02X\r\n" % (rmc, checksum(rmc))
    sigma = b"%.2f" % fix.sigma_m
    gst = b"GNGST,%09.2f,,,,,%b,%b," % (time, sigma, sigma)
    return b"$%b*%02X\r\n$%b*%02X\r\n" % (gst, checksum(gst), rmc, checksum(rmc))


def _degrees_minutes(angle: float) -> float:
    degrees, microminutes = divmod(round(abs(angle) * 60e6), 60_000_000)
    return degrees * 100 + microminutes / 1e6


class Decoder:
    """Turns a byte stream, cut anywhere, into one fix an epoch. It skips what it cannot trust."""

    def __init__(self) -> None:
        self._tail = b""
        self._epochs = Epochs()

    def feed(self, data: bytes) -> list[Fix]:
        """An epoch is given out when the next begins, or when the data ends between sentences."""
        if self._tail:
            data, self._tail = self._tail + data, b""
        epochs = self._epochs
        for body, stated in SENTENCE.findall(data):
            read(body, stated, epochs)
        if data[-1:] != b"\n" and (cut := _CUT_SENTENCE.search(data[-MAX_SENTENCE_BYTES:])):
            self._tail = cut[0]
        else:
            epochs.close()
        return epochs.take()

    def finish(self) -> list[Fix]:
        """The last epoch of a stream that ends inside a sentence."""
        self._tail = b""
        return self.feed(b"")


def read(body: bytes, stated_checksum: bytes, epochs: Epochs) -> bool:
    """Adds a match of `SENTENCE` to its epoch, as far as it makes sense. False if it is corrupt."""
    if checksum(body) != int(stated_checksum, 16):
        return False
    fields = body.split(b",")
    time_field, reader = _READERS[body[2:5]]
    try:
        time = float(fields[time_field])
        hours, minutes, seconds = time // 1e4, time // 100.0 % 100.0, time % 100.0
        if 0.0 <= hours < 24.0 and minutes < 60.0 and seconds < 61.0:
            reader(fields, epochs.at(hours * 3600.0 + minutes * 60.0 + seconds), epochs)
    except (ValueError, LookupError):
        pass
    return True


def is_timed(body: bytes) -> bool:
    """A receiver that has just been switched on leaves the time out."""
    time_field = _READERS[body[2:5]][0]
    return _TIME.match(b"".join(body.split(b",")[time_field : time_field + 1])) is not None


def looks_whole(body: bytes) -> bool:
    """All that can be checked without a checksum: it is text, and has its fields."""
    is_text = body.isascii() and body.decode().isprintable()
    return is_text and 0 <= body.count(b",") - _LEAST_FIELDS[body[2:5]] <= 2


def _rmc(fields: list[bytes], epoch: Epoch, _: Epochs) -> None:
    count = len(fields)
    if (
        fields[2] != b"A"
        or (count > 12 and fields[12] not in _MEASURED_MODES)
        or (count > 13 and fields[13] == _UNSAFE)
    ):
        epoch.usable = False
    epoch.position = _position(fields[3], fields[4], fields[5], fields[6])
    if fields[7] and 0.0 <= (knots := float(fields[7])) < 1000.0:
        epoch.speed_mps = knots * KNOT_MPS
    if (day := fields[9]) and len(day) == 6 and day.isdigit():
        year = 1980 + (int(day[4:]) - 80) % 100
        epoch.date_s = date_s(year, int(day[2:4]), int(day[:2]))


def _gga(fields: list[bytes], epoch: Epoch, _: Epochs) -> None:
    epoch.usable &= fields[6] in _MEASURED_QUALITIES and _NO_SATELLITES.isdisjoint(fields[7:8])
    epoch.position = _position(*fields[2:6])


def _gll(fields: list[bytes], epoch: Epoch, _: Epochs) -> None:
    epoch.usable &= fields[6] == b"A" and _MEASURED_MODES.issuperset(fields[7:8])
    epoch.position = _position(*fields[1:5])


def _gns(fields: list[bytes], epoch: Epoch, _: Epochs) -> None:
    """One without a position only adds a system's details to the sentence before it."""
    if fields[2]:
        measured = _MEASURED_BY_ANY_SYSTEM.fullmatch(fields[6]) is not None
        epoch.usable &= measured and fields[13:14] != [_UNSAFE]
        epoch.position = _position(*fields[2:6])


def _gst(fields: list[bytes], _: Epoch, epochs: Epochs) -> None:
    lat_m, lon_m = float(fields[6]), float(fields[7])
    if lat_m > 0.0 < lon_m:
        epochs.state_error(lat_m if lat_m > lon_m else lon_m)
        if fields[3]:
            epochs.state_error(diagonal_error_m(float(fields[3]), lat_m, lon_m))


def _gbs(fields: list[bytes], _: Epoch, epochs: Epochs) -> None:
    epochs.state_error(max(float(fields[2]), float(fields[3])))


def _zda(fields: list[bytes], epoch: Epoch, _: Epochs) -> None:
    if len(fields[4]) == 4 and len(fields[3]) == len(fields[2]) == 2:
        epoch.date_s = date_s(int(fields[4]), int(fields[3]), int(fields[2]))


_READERS: dict[bytes, tuple[int, Callable[[list[bytes], Epoch, Epochs], None]]] = {
    b"RMC": (1, _rmc),
    b"GGA": (1, _gga),
    b"GLL": (5, _gll),
    b"GNS": (1, _gns),
    b"GST": (1, _gst),
    b"GBS": (1, _gbs),
    b"ZDA": (1, _zda),
}
"""Which field holds the time, and what reads the rest."""


def _position(lat: bytes, north: bytes, lon: bytes, east: bytes) -> tuple[float, float]:
    y, x = float(lat), float(lon)
    y_minutes, x_minutes = y % 100.0, x % 100.0
    if not (0.0 <= y <= 9000.0 and 0.0 <= x <= 18_000.0 and y_minutes < 60.0 > x_minutes):
        raise ValueError("not a position")
    return (
        (x // 100.0 + x_minutes / 60.0) * _EAST[east],
        (y // 100.0 + y_minutes / 60.0) * _NORTH[north],
    )
