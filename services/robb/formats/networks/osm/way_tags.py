"""Reads the speeds, the gradient and the gauge of a track from its tags."""

from __future__ import annotations

import math
import re

from robb.formats.networks.osm import tags as osm_tags
from robb.formats.networks.osm.speeds import NO_FIXED_LIMIT, speed_kmh
from robb.formats.networks.osm.tags import Tags
from robb.formats.networks.speeds import UNREAD_KMH, cautious_kmh
from robb.railway.layout.survey import Extent, TrackDraft
from robb.railway.layout.warnings import Warnings
from robb.railway.track.gauge import Gauges

_FOR_SOME_TRAINS = re.compile(
    r"maxspeed(?=.*:(?:conditional|freight|passenger|tilting))"
    r"(?::(?:forward|backward|conditional|freight|passenger|tilting))+"
)
_READ = "maxspeed", "maxspeed:forward", "maxspeed:backward"
_LIKE_A_SPEED = re.compile(r"speed|v_?max", re.IGNORECASE)


class WayTags:
    """Those of a way, or of a switch. `subject` names it in warnings."""

    def __init__(self, subject: str, tags: Tags, warnings: Warnings) -> None:
        self._subject, self._tags, self._warnings = subject, tags, warnings

    def describe(self, draft: TrackDraft, as_drawn: bool) -> None:
        """`as_drawn` tells whether the track runs as its way does."""
        for word, forward in ("forward", as_drawn), ("backward", not as_drawn):
            self._add_speed(draft, word, forward)
            if self._tags.get("railway:preferred_direction") == word:
                draft.preferred_forward = forward
        if text := self._tags.get("incline"):
            if (slope := osm_tags.incline_permille(text)) is None:
                self._warn("incline", "is not understood, and is ignored")
            else:
                extent = Extent(0, draft.length_m, slope if as_drawn else -slope)
                draft.gradients_permille.append(extent)
        draft.gauges_mm = self.gauges_mm()
        self._tell_of_unread_speeds(draft)
        for key in osm_tags.OUT_OF_USE:
            if self._tags.get(key) == "yes":
                self._warn(key, "is not heeded: the track is read as open")

    def _tell_of_unread_speeds(self, draft: TrackDraft) -> None:
        """Those that may be below what the track gets. Their unit or scope is unknown."""
        stated = draft.forward_kmh and draft.reverse_kmh
        top_kmh = (
            max(e.value for e in draft.forward_kmh + draft.reverse_kmh) if stated else math.inf
        )
        for key in filter(_LIKE_A_SPEED.search, self._tags):
            if key in _READ or _FOR_SOME_TRAINS.fullmatch(key):
                continue
            if 0 < (speed_kmh(self._tags[key]) or 0) < top_kmh:
                self._warn(key, "is not read; give the limit as maxspeed")

    def gauges_mm(self) -> Gauges:
        gauges = osm_tags.gauges_mm(text := self._tags.get("gauge", ""))
        if text and not gauges and not osm_tags.is_narrow(self._tags):
            self._warn("gauge", "is not understood, so trains of any gauge may pass")
        return gauges

    def speed_kmh(self, key: str) -> float | None:
        """None only if no limit is stated."""
        if not (text := self._tags.get(key, "").strip()):
            return None
        if text.lower() in NO_FIXED_LIMIT:
            self._warn(key, "gives no figure, and is ignored")
            return None
        if (kmh := speed_kmh(text)) is None:
            self._warn(key, f"is not understood, and is taken as {UNREAD_KMH:g} km/h")
            return UNREAD_KMH
        return cautious_kmh(lambda: kmh, self._subject, self._warnings)

    def _add_speed(self, draft: TrackDraft, word: str, forward: bool) -> None:
        for key in f"maxspeed:{word}", "maxspeed":
            if kmh := self.speed_kmh(key):
                if speed_kmh(self._tags[key]) is None:
                    draft.assumed.add("speed")
                    kmh = min(kmh, speed_kmh(self._tags.get("maxspeed", "")) or kmh)
                break
        other_way = "backward" if word == "forward" else "forward"
        for key in filter(_FOR_SOME_TRAINS.fullmatch, self._tags):
            lower = None if other_way in key else self.speed_kmh(key)
            if lower and (kmh is None or lower < kmh):
                self._warn(key, "is taken for all trains at all times")
                if kmh:
                    kmh = lower
                else:
                    draft.caps_kmh.append(Extent(0.0, draft.length_m, lower))
        if kmh:
            limits = draft.forward_kmh if forward else draft.reverse_kmh
            limits.append(Extent(0.0, draft.length_m, kmh))

    def _warn(self, key: str, outcome: str) -> None:
        self._warnings.add(self._subject, f"{key[:80]}={self._tags[key][:40]!r} {outcome}")
