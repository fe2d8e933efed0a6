"""u-blox's binary protocol: its frames, and NAV-PVT, which holds all that a fix needs."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

from robb.formats.gnss.epochs import Epochs, date_s

PVT, POSLLH, HPPOSLLH, STATUS, SOL, VELNED, TIMEGPS, TIMEUTC = b"\x07\x02\x14\x03\x06\x12\x20\x21"
_PAYLOAD_BYTES = {PVT: 92, POSLLH: 28, HPPOSLLH: 36, STATUS: 16, SOL: 52, VELNED: 36}
_PAYLOAD_BYTES |= {TIMEGPS: 16, TIMEUTC: 20}
_PVT_OF_UBLOX_7 = PVT, 84

FRAME = re.compile(
    rb"\xb5\x62\x01(?:%b)"
    % b"|".join(
        rb"\x%02x\x%02x\x00.{%d}" % (kind, size, size + 2)
        for kind, size in (*_PAYLOAD_BYTES.items(), _PVT_OF_UBLOX_7)
    ),
    re.DOTALL,
)
"""As no length is taken on trust, a damaged frame cannot hold the stream up."""

MEASURED = frozenset({2, 3, 4})
"""Of the fix types: 2D, 3D, and GNSS with dead reckoning. 1 is reckoned, and 5 is a fixed site."""


def is_sound(frame: bytes) -> bool:
    """Of a match of `FRAME`."""
    # Importing it takes longer than reading most logs, and few hold UBX.
    from pyubx2 import isvalid_checksum

    return bool(isvalid_checksum(frame))


def parse(frame: bytes) -> Any:
    from pyubx2 import GET, UBXMessage

    payload = frame[6:-2].ljust(_PAYLOAD_BYTES[frame[3]], b"\0")
    return UBXMessage(frame[2:3], frame[3:4], GET, payload=payload)


def read_pvt(frame: bytes, epochs: Epochs) -> None:
    """Adds it to its epoch."""
    pvt = parse(frame)
    if not (pvt.validTime and pvt.hour < 24 and pvt.min < 60 and pvt.second <= 60):
        return
    epoch = epochs.at(round(pvt.hour * 3600 + pvt.min * 60 + pvt.second + pvt.nano / 1e9, 3))
    epoch.usable &= bool(pvt.gnssFixOk) and pvt.fixType in MEASURED and not pvt.invalidLlh
    if pvt.validDate:
        with suppress(ValueError):
            epoch.date_s = date_s(pvt.year, pvt.month, pvt.day)
    if pvt.fixType and not pvt.invalidLlh and abs(pvt.lon) <= 180 and abs(pvt.lat) <= 90:
        epoch.position = pvt.lon, pvt.lat
        epoch.speed_mps = abs(pvt.gSpeed) / 1000
        epochs.state_error(pvt.hAcc / 1000)
