"""u-blox's binary protocol. NAV-PVT holds all that a fix needs, so other messages are not read."""

from __future__ import annotations

import re
from contextlib import suppress

from robb.formats.gnss.epochs import Epochs, date_s

FRAME = re.compile(rb"\xb5\x62\x01\x07(?:\x5c\x00.{94}|\x54\x00.{86})", re.DOTALL)
"""NAV-PVT, or the shorter one of u-blox 7. As no length is taken on trust, a damaged frame cannot
hold the stream up."""

_PAYLOAD_BYTES = 92
_MEASURED = frozenset({2, 3, 4})
"""Of the fix types: 2D, 3D, and GNSS with dead reckoning. 1 is reckoned, and 5 is a fixed site."""


def read(frame: bytes, epochs: Epochs) -> bool:
    """Adds a match of `FRAME` to its epoch. False if it is corrupt."""
    # Importing it takes longer than reading most logs, and few hold UBX.
    from pyubx2 import GET, UBXMessage, isvalid_checksum

    if not isvalid_checksum(frame):
        return False
    pvt = UBXMessage(b"\x01", b"\x07", GET, payload=frame[6:-2].ljust(_PAYLOAD_BYTES, b"\0"))
    if not (pvt.validTime and pvt.hour < 24 and pvt.min < 60 and pvt.second <= 60):
        return True
    epoch = epochs.at(round(pvt.hour * 3600 + pvt.min * 60 + pvt.second + pvt.nano / 1e9, 3))
    epoch.usable &= bool(pvt.gnssFixOk) and pvt.fixType in _MEASURED and not pvt.invalidLlh
    if pvt.validDate:
        with suppress(ValueError):
            epoch.date_s = date_s(pvt.year, pvt.month, pvt.day)
    if pvt.fixType and not pvt.invalidLlh and abs(pvt.lon) <= 180 and abs(pvt.lat) <= 90:
        epoch.position = pvt.lon, pvt.lat
        epoch.speed_mps = abs(pvt.gSpeed) / 1000
        epochs.state_error(pvt.hAcc / 1000)
    return True
