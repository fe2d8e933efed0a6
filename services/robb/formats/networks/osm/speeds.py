"""The speeds that mappers write, in all their spellings."""

from __future__ import annotations

import re

from robb.formats.text import plain_number
from robb.railway.layout.survey import FASTEST_KMH, SLOWEST_KMH

NO_FIXED_LIMIT = frozenset({"none", "no", "signals", "variable", "default", "unknown", "fixme"})
"""These say that the map has no figure, and not that there is a restriction."""

_KMH_PER_UNIT = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "kmph": 1.0, "mph": 1.609344}
_KMH_PER_UNIT |= {"knots": 1.852, "m/s": 3.6}
_UNIT = "|".join(filter(None, _KMH_PER_UNIT))
_ONE = rf"(\d{{1,4}}(?:\.\d+|,\d(?!\d))?) ?({_UNIT})?"
_SEVERAL = re.compile(rf"{_ONE}(?: ?[-/,\N{{EN DASH}}] ?{_ONE})*")
_WALK = re.compile(r"(?:\w\w:)?walk(?:ing)?")
_CONDITION = re.compile(r"\([^()]*\)")


def speed_kmh(text: str) -> float | None:
    """The lowest, where several are listed or there are conditions. None if it is not a speed."""
    speeds: list[float] = []
    for part in re.split(r"[;|]", _CONDITION.sub("", " ".join(text[:255].lower().split()))):
        part = part.partition("@")[0].strip()
        if _WALK.fullmatch(part):
            speeds.append(SLOWEST_KMH)
        elif _SEVERAL.fullmatch(part):
            found = re.findall(_ONE, part)
            last_unit = found[-1][1]  # It serves both in "20/45 mph".
            speeds += (float(plain_number(n)) * _KMH_PER_UNIT[u or last_unit] for n, u in found)
        elif part and part not in NO_FIXED_LIMIT:
            return None
    return round(min(speeds), 3) if speeds and min(speeds) <= FASTEST_KMH else None
