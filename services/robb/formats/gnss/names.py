"""What loggers call the values of a fix, in a table's header or in the extensions of GPX."""

from __future__ import annotations

import re
import unicodedata
from functools import cache
from typing import NamedTuple

# All in order of preference, in lower case, with letters and digits only. A prefix, a name and an
# ending make a whole, as in "GPS latitude (deg)".
_PREFIXES = "", "gps", "gnss", "utc", "position", "location"
_DEGREES = dict.fromkeys(("", "deg", "degrees", "dd", "wgs84", "s", "ns", "ew"), 1.0) | {"e7": 1e-7}
_NORTH_SOUTH, _EAST_WEST = (
    {unit + side: 1.0 for unit in ("", "deg", "degree", "degrees") for side in sides.split()}
    for sides in ("n north nord s south sud", "e east ost w west")
)
_SECONDS = dict.fromkeys(("", "utc", "s", "sec", "seconds", "since1970s", "iso", "iso8601"), 1.0)
_SECONDS |= dict.fromkeys(("ms", "millis", "inms", "milliseconds"), 1e-3)
_SECONDS |= {"us": 1e-6, "micros": 1e-6, "ns": 1e-9, "nanos": 1e-9}
_METRES = dict.fromkeys(("", "m", "meter", "meters", "metres", "inmeters", "68", "95"), 1.0)
_METRES |= {"95m": 1.0, "m95": 1.0, "cm": 0.01, "mm": 0.001, "km": 1e3, "ft": 0.3048}
_METRES |= {"feet": 0.3048}
_SPEEDS = "speed velocity groundspeed speedoverground sog geschwindigkeit"
_ACCURACIES = (
    "sigma accuracy horizontalaccuracy accuracyhorizontal haccuracy horaccuracy horizaccuracy "
    "hacc horacc horizacc horizontalacc acc pacch pacc pacc3d posacc posaccuracy eph epe ehpe epx "
    "epy herr herror horizontalerror uncertainty horizontaluncertainty precision "
    "horizontalprecision hrms drms sdn sde stdlat stdlon latstd lonstd latsigma lonsigma laterr "
    "lonerr latitudeerror longitudeerror sigmalat sigmalon "
    "cep hpe genauigkeit horizontalegenauigkeit dokladnosc"
)
_BARE = {"": 1.0}
_ROLES = {
    "time": (
        "timestamp datetime time utc gpstime unixtime epoch ts t zeitstempel zeit uhrzeit "
        "unixtimestamp fixtime loggingtime secondselapsed",
        _SECONDS,
    ),
    "date": ("date datum utcd", {"": 1.0, "utc": 1.0}),
    "latitude": ("latitude lat breitengrad breite", _DEGREES | _NORTH_SOUTH),
    "longitude": ("longitude lon lng long langengrad lange", _DEGREES | _EAST_WEST),
    "north": ("ns latns latdir latdirection lathemisphere latitudehemisphere latituderef", _BARE),
    "east": ("ew lonew londir londirection lonhemisphere longitudehemisphere longituderef", _BARE),
    "speed_mps": (_SPEEDS, dict.fromkeys(("mps", "ms", "meterspersecond"), 1.0)),
    "speed_kmh": (_SPEEDS, dict.fromkeys(("kmh", "kph", "kmph"), 1.0)),
    "speed_knots": (_SPEEDS, dict.fromkeys(("knots", "kn", "kt", "kts"), 1.0)),
    "speed_mph": (_SPEEDS, {"mph": 1.0}),
    "speed": (_SPEEDS, _BARE),
    "sigma_m": (_ACCURACIES, _METRES),
    "usable": ("usable", _BARE),
    "position_type": ("positiontype", _BARE),
    "solution_status": ("solutionstatus", _BARE),
    "valid": ("fixok valid", _BARE),
    "mode": ("fixtype fixmode", _BARE),
    "source": ("provider source src", _BARE),
    "quality": ("fixquality gpsquality gpsqual ggaquality fix fixstatus", _BARE),
    "mock": ("mock mocklocation ismock isfrommockprovider", _BARE),
}
_ACCURACY = re.compile(r"accura|sigma|std|uncert|precis|error|rms|cep(?!t)|genauig|^[hp]acc|^acc$")
_OF_SOMETHING_ELSE = re.compile(
    r"vert|^v|v$|alt|height|ele|speed|vel|bearing|course|head|dir|time|clock|mag|gyro|accel|dilut"
)


class Meaning(NamedTuple):
    role: str
    rank: int
    """Of two names for one role, the lower is preferred."""
    unit: float
    """In seconds, degrees or metres."""


def plain_name(name: str) -> str:
    # An ordinal indicator often stands in for the degree sign.
    letters = unicodedata.normalize("NFKD", name.replace("º", "°")).lower()
    # The micro sign decomposes to a Greek letter, and the Polish l does not decompose.
    letters = letters.replace("\u03bc", "u").replace("ł", "l")
    return re.sub(r"[^a-z0-9]", "", letters)


def counts_south_or_west(name: str, role: str) -> bool:
    """Whether a latitude's or longitude's name says so, as "latitude (°S)" does."""
    plain = plain_name(name)
    if role == "longitude":
        return plain.endswith(("w", "west")) and not _is_east_or_west(plain)
    # Neither the plural "lats" nor "lat (N/S)".
    apart = re.search(r"(?:[^A-Za-z][Ss]|[a-z]S)\W*$", name) and not plain.endswith("ns")
    return bool(apart) or plain.endswith(("south", "sud"))


def says_seconds(name: str) -> bool:
    return re.search(r"(?i:sec|(?<![a-z])s(?![a-z]))|[a-z]S$", name) is not None


def meaning(plain: str) -> Meaning | None:
    return _meanings().get(plain)


def _is_east_or_west(plain: str) -> bool:
    """As in "longitude (E/W)". The E of "longitude (W)" belongs to the word."""
    return plain.endswith("ew") and meaning(plain[:-2]) is not None


@cache
def _meanings() -> dict[str, Meaning]:
    meanings: dict[str, Meaning] = {}
    for role, (names, endings) in _ROLES.items():
        for prefix in _PREFIXES:
            for name in names.split():
                for ending, unit in endings.items():
                    meanings.setdefault(prefix + name + ending, Meaning(role, len(meanings), unit))
    return meanings


def why_ignored(name: str, *, speed: bool, sigma: bool) -> str | None:
    """For a name that looks as if it mattered. `speed` and `sigma` say what is read already."""
    plain = plain_name(name)
    if not speed and (found := meaning(plain)) and found.role == "speed":
        return "it has no unit; call it speed_mps, speed_kmh, speed_knots or speed_mph"
    if plain.endswith("hdop") and not sigma:
        return "it is no distance, so the fixes get the default accuracy"
    if _ACCURACY.search(plain) and not _OF_SOMETHING_ELSE.search(plain):
        return "if it is the horizontal accuracy in metres, call it accuracy"
    if not speed and re.search(r"speed(?!acc)|^vel(?![nedu]$)", plain):
        return "if it is the speed, call it speed_mps, speed_kmh, speed_knots or speed_mph"
    if plain.removeprefix("gps") in ("status", "mode", "quality"):
        return "if it says whether the position was measured, call it fix_type or fix_quality"
    if plain in ("zone", "timezone", "tz", "utcoffset"):
        return "a time without a zone of its own is taken as UTC"
    return None
