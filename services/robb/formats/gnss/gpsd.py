"""gpsd's JSON reports: TPV for the fix, and GST for its error."""

from __future__ import annotations

import json
import math
import re
from datetime import UTC, datetime
from typing import Any

from robb.formats.gnss.epochs import SIGMA_KEPT_S, Epoch, date_s, diagonal_error_m
from robb.formats.gnss.stream import StreamDecoder

PORT = 2947
MAX_LINE_BYTES = 64 * 2**10

_MEASURED = (0, 1, 2, 3, 4, 6, 9)
"""Of the statuses, 5 is dead reckoning, 7 a fixed site and 8 a simulator."""


def watch(device: str | None) -> bytes:
    """The request for reports, from one device or from all."""
    options = {"enable": True, "json": True} | ({"device": device} if device else {})
    return f"?WATCH={json.dumps(options, separators=(',', ':'))};\n".encode()


class GpsdDecoder(StreamDecoder):
    """It keeps to the first device that gives a position, so that two antennas are never mixed."""

    _device: object = None
    _gst_s = -math.inf
    _line = 0

    def _read(self, data: bytes) -> bytes:
        *lines, rest = data.split(b"\n")
        for line in lines:
            self._line += 1
            if b'"TPV"' in line or b'"GST"' in line or b'"lat"' in line:
                try:
                    self._report(json.loads(line))
                except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
                    self.corrupt += 1
                    self._skip("skipped as unreadable")
        return rest if len(rest) <= MAX_LINE_BYTES else b""

    def _skip(self, fate: str) -> None:
        self.notes.count("report", fate, f"line {self._line}")

    def _report(self, report: dict[str, Any]) -> None:
        kind = report["class"]
        if kind not in ("TPV", "GST"):
            self._skip("skipped for being neither TPV nor GST")
            return
        is_whole = all(report.get(key) is not None for key in ("time", "lat", "lon"))
        if self._device not in (None, report.get("device")):
            self._skip("skipped for being from another device")
        elif kind == "TPV" and not is_whole:
            self._skip("skipped for want of a position or a time")
        elif kind == "TPV":
            self._tpv(report)
            self._heard(kind)
        elif kind == "GST" and is_whole:
            sigma_m, epoch = _worst_m(report, "lat", "lon"), self._epoch(report["time"])
            if sigma_m:
                self._gst_s = epoch.time_s
                self._epochs.state_error(sigma_m)
                errors_m = (_worst_m(report, key) for key in ("major", "lat", "lon"))
                self._epochs.state_error(diagonal_error_m(*errors_m))
            self._heard(kind)

    def _tpv(self, report: dict[str, Any]) -> None:
        lon, lat = float(report["lon"]), float(report["lat"])
        if not (abs(lon) <= 180 and abs(lat) <= 90):
            raise ValueError("not a position")
        measured = int(report["mode"]) in (2, 3) and int(report.get("status", 1)) in _MEASURED
        # gpsd promises no confidence level, and passes a receiver's one-sigma values on unscaled.
        sigma_m = _worst_m(report, "epx", "epy", "eph")
        speed_mps = -1.0 if report.get("speed") is None else float(report["speed"])
        self._device = report.get("device")
        epoch = self._epoch(report["time"])
        epoch.usable &= measured
        epoch.position = lon, lat
        if 0 <= speed_mps < 500:
            epoch.speed_mps = speed_mps
        if abs(epoch.time_s - self._gst_s) > SIGMA_KEPT_S:
            self._epochs.state_error(sigma_m)

    def _epoch(self, time: str) -> Epoch:
        at = datetime.fromisoformat(time)
        at = at.astimezone(UTC) if at.tzinfo else at
        day_s = date_s(at.year, at.month, at.day)
        epoch = self._epochs.at(at.hour * 3600 + at.minute * 60 + at.second + at.microsecond / 1e6)
        epoch.date_s = day_s
        return epoch


def _worst_m(report: dict[str, Any], *keys: str) -> float:
    errors_m = [float(report.get(key) or 0) for key in keys]
    if not all(0 <= error_m < math.inf for error_m in errors_m):
        raise ValueError("not an error")
    return max(errors_m)


def one_a_line(text: str) -> str:
    """Reports that a tool has spread over lines or put in a list, each on the line it began on."""
    lines: list[str] = []
    end = 0
    for report in re.finditer(r"\{[^{}]*+\}", text):
        lines += "\n" * max(text.count("\n", end, report.start()), bool(lines))
        lines.append(report[0].replace("\n", " "))
        end = report.start()
    return "".join(lines)
