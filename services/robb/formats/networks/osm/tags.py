"""What OpenStreetMap's railway tags mean, after the OpenRailwayMap scheme."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from robb.formats.text import plain_number
from robb.railway.layout.survey import STEEPEST_PERMILLE
from robb.railway.track import gauge

Tags = Mapping[str, str]

CREDIT = "© OpenStreetMap contributors, under the Open Database Licence (ODbL)"
TRACKS = ("rail", "light_rail", "narrow_gauge", "subway")
"""The values of `railway` that are read as track."""
NOT_TRACK = frozenset(
    {"abandoned", "construction", "dismantled", "disused", "proposed", "razed", "platform"}
    | {"platform_edge", "station", "signal_box", "turntable", "roundhouse", "workshop", "yard"}
)
"""Those that nobody would miss. Any other value is told in a warning."""
ONE_WAY = {"yes": True, "true": True, "1": True, "-1": False, "reverse": False}
"""Whether trains run as the way is drawn."""
STANDARD_MM, METRE_MM = 1435, 1000
SERVICE_KMH = 40.0
"""The most that is assumed for a siding, yard, spur or crossover."""
OUT_OF_USE = "disused", "abandoned", "construction", "proposed"
"""Keys that older mapping sets to `yes` on a way that keeps its `railway`."""
STOP_SIGNAL_KEYS = tuple(f"railway:signal:{c}" for c in ("main", "combined", "train_protection"))
DIRECTIONS = {
    "forward": (True,),
    "backward": (False,),
    "both": (True, False),
    "forward;backward": (True, False),
    "backward;forward": (True, False),
}

_INCLINE = re.compile(r"([-+]?\d+(?:[.,]\d+)?)\s*(%|‰|°)")
_GAUGE = re.compile(r"(\d{3,4}) ?(?:mm)?|(\d[.,]\d{1,3}) ?m?")


def gauges_mm(text: str) -> gauge.Gauges:
    """Empty unless all of it is understood."""
    found = set()
    for part in re.split(r"[;/|]|,(?= |\d{4})", text.lower().replace("standard", str(STANDARD_MM))):
        if not (match := _GAUGE.fullmatch(part.strip())):
            return ()
        found.add(int(match[1]) if match[1] else round(1000 * float(plain_number(match[2]))))
    known = gauge.NARROWEST_MM <= min(found) <= max(found) <= gauge.WIDEST_MM
    return tuple(sorted(found)) if known and len(found) <= gauge.MOST else ()


def is_narrow(tags: Tags) -> bool:
    return tags.get("railway") == "narrow_gauge" or tags.get("gauge") == "narrow"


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


def states_kind_of_signal(tags: Tags) -> bool:
    placing = "railway:signal:direction", "railway:signal:position"
    return any(key.startswith("railway:signal:") and key not in placing for key in tags)


def is_detector(tags: Tags) -> bool:
    return tags.get("railway") == "vacancy_detection" or "railway:vacancy_detection" in tags
