"""gpsd's JSON reports: TPV for the fix, and GST for its error."""

from __future__ import annotations

import json
from datetime import UTC, datetime
from typing import Any

from robb.formats.gnss.epochs import Epoch, date_s
from robb.formats.gnss.stream import StreamDecoder

PORT = 2947
MAX_LINE_BYTES = 64 * 2**10

_MEASURED = (0, 1, 2, 3, 4, 6, 9)
"""Of the statuses, 5 is dead reckoning, 7 a fixed site and 8 a simulator."""
_SIGMAS_AT_95 = 1.96


def watch(device: str | None) -> bytes:
    """The request for reports, from one device or from all."""
    options = {"enable": True, "json": True} | ({"device": device} if device else {})
    return f"?WATCH={json.dumps(options, separators=(',', ':'))};\n".encode()


class GpsdDecoder(StreamDecoder):
    """It keeps to the first device that gives a position, so that two antennas are never mixed."""

    _device: object = None
    _has_gst = False

    def _read(self, data: bytes) -> bytes:
        *lines, rest = data.split(b"\n")
        for line in lines:
            if b'"TPV"' in line or b'"GST"' in line:
                try:
                    self._report(json.loads(line))
                except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
                    self.corrupt += 1
        return rest if len(rest) <= MAX_LINE_BYTES else b""

    def _report(self, report: dict[str, Any]) -> None:
        kind = report["class"]
        if "time" not in report or self._device not in (None, report.get("device")):
            return
        if kind == "TPV" and "lat" in report and "lon" in report:
            self._tpv(report)
        elif kind == "GST" and "lat" in report and "lon" in report:
            self._has_gst = True
            self._epoch(report["time"])
            self._epochs.state_error(max(float(report["lat"]), float(report["lon"])))
        else:
            return
        self._heard(kind)

    def _tpv(self, report: dict[str, Any]) -> None:
        lon, lat = float(report["lon"]), float(report["lat"])
        if not (abs(lon) <= 180 and abs(lat) <= 90):
            raise ValueError("not a position")
        measured = int(report["mode"]) in (2, 3) and int(report.get("status", 1)) in _MEASURED
        self._device = report.get("device")
        epoch = self._epoch(report["time"])
        epoch.usable &= measured
        epoch.position = lon, lat
        if 0 <= (speed_mps := float(report.get("speed", -1))) < 500:
            epoch.speed_mps = speed_mps
        if not self._has_gst:
            east_m, north_m, round_m = (float(report.get(key, 0)) for key in ("epx", "epy", "eph"))
            self._epochs.state_error((max(east_m, north_m) or round_m) / _SIGMAS_AT_95)

    def _epoch(self, time: str) -> Epoch:
        at = datetime.fromisoformat(time)
        at = at.astimezone(UTC) if at.tzinfo else at
        day_s = date_s(at.year, at.month, at.day)
        epoch = self._epochs.at(at.hour * 3600 + at.minute * 60 + at.second + at.microsecond / 1e6)
        epoch.date_s = day_s
        return epoch
