"""What OpenStreetMap's railway tags mean, after the OpenRailwayMap scheme."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from robb.formats.text import plain_number
from robb.railway.layout.survey import FASTEST_KMH, SLOWEST_KMH, STEEPEST_PERMILLE

Tags = Mapping[str, str]

CREDIT = "© OpenStreetMap contributors, under the Open Database Licence (ODbL)"
TRACKS = ("rail", "light_rail", "narrow_gauge", "subway")
"""The values of `railway` that are read as track."""
SERVICE_KMH = 40.0
"""The most that is assumed for a siding, yard, spur or crossover."""
DIRECTIONS = {
    "forward": (True,),
    "backward": (False,),
    "both": (True, False),
    "forward;backward": (True, False),
    "backward;forward": (True, False),
}

_SPEED = re.compile(r"(\d+(?:[.,]\d+)?)\s*(mph|km/h|kmh|kph)?")
_INCLINE = re.compile(r"([-+]?\d+(?:[.,]\d+)?)\s*(%|‰|°)")
_KM_PER_MILE = 1.609344


def speed_kmh(text: str) -> float | None:
    """The lowest, where several are listed. None if it is not a speed."""
    speeds = []
    for part in text.lower().split(";"):
        if not (match := _SPEED.fullmatch(part.strip())):
            return None
        speeds.append(float(plain_number(match[1])) * (_KM_PER_MILE if match[2] == "mph" else 1))
    return round(min(speeds), 3) if SLOWEST_KMH <= min(speeds) <= FASTEST_KMH else None


def incline_permille(text: str) -> float | None:
    if text.strip() == "0":
        return 0.0
    if not (match := _INCLINE.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))):
        return None
    value = float(plain_number(match[1]))
    if match[2] == "°":
        value = 1000 * math.tan(math.radians(min(max(value, -45), 45)))
    elif match[2] == "%":
        value *= 10
    return round(value, 3) if abs(value) <= STEEPEST_PERMILLE else None


def _in_use(tags: Tags, category: str) -> bool:
    key = f"railway:signal:{category}"
    return tags.get(key, "no") != "no" and tags.get(f"{key}:deactivated") != "yes"


def signal_function(tags: Tags) -> str | None:
    """None unless a train must stop at it: a main signal, or a marker board of cab signalling."""
    for category in "main", "combined":
        if _in_use(tags, category):
            return tags.get(f"railway:signal:{category}:function", "")
    key = "railway:signal:train_protection"
    if _in_use(tags, "train_protection") and tags.get(f"{key}:type") == "block_marker":
        plain_block = tags[key].endswith(":blockkennzeichen")
        return tags.get(f"{key}:function", "block" if plain_block else "")
    return None


def is_detector(tags: Tags) -> bool:
    return tags.get("railway") == "vacancy_detection" or "railway:vacancy_detection" in tags
