"""How a table's cell or an element of GPX says that a position was not measured."""

from __future__ import annotations

import re
from collections.abc import Callable

from robb.formats.gnss.names import plain_name
from robb.formats.gnss.times import number
from robb.formats.gnss.values import stated

_TRUE = frozenset({"true", "t", "yes", "y", "1", "1.0", "1,0", "wahr", "ja", "vrai", "prawda"})
_WORD = re.compile(
    r"none|no|false|falsch|faux|falsz|falso|nein|non|nie|void|v|propagated|time(only)?(fix)?"
    r"|manual(input)?(mode)?|mock|network|nlp|cell(ular|id)?|gsm|lbs|wifi|wlan"
)
_PHRASE = re.compile(r"no(gps|gnss)?fix|invalid|not(valid|available)|unavailable|estimated|simulat")
_RECKONED = re.compile(r"^dr(only)?(fix)?$|reckon")
_SATELLITES = re.compile(r"[23]d|gps|gnss|combined")
_NMEA_MODES = frozenset("NEMS")
"""No fix, estimated, manual and simulated."""


def _is_unmeasured(text: str) -> bool:
    plain = plain_name(text)
    only_reckoned = _RECKONED.search(plain) and not _SATELLITES.search(plain)
    return bool(_WORD.fullmatch(plain) or _PHRASE.search(plain) or only_reckoned)


def _unless_measured(*codes: int) -> Callable[[str], bool]:
    return lambda text: _is_unmeasured(text) or text.upper() in _NMEA_MODES or number(text) in codes


DOUBTS: dict[str, Callable[[str], bool]] = {
    "usable": lambda text: text.lower() not in _TRUE,
    "mock": lambda text: text.lower() in _TRUE,
    "position_type": lambda text: text.upper() in ("PROPAGATED", "NONE", "FIXEDPOS"),
    "solution_status": lambda text: stated(text).upper() not in ("", "SOL_COMPUTED"),
    "source": _is_unmeasured,
    "valid": lambda text: text.upper() == "F" or DOUBTS["quality"](text),
    # To u-blox, 1 is dead reckoning and 5 a fixed site. To gpsd, 1 is no fix.
    "mode": _unless_measured(0, 1, 5),
    # As in NMEA's GGA.
    "quality": _unless_measured(0, 6, 7, 8),
}
"""For each role of a name, whether a value says so."""
