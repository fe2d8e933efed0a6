"""Holds a cab display against what a step expects."""

from __future__ import annotations

from typing import NamedTuple

from robb.formats.scenarios.esc_file import UNCHANGED, Expect, Start
from robb.railway.etcs import modes
from robb.railway.track import levels
from robb.railway.units import KMH
from robb.v1.cab_pb2 import Brake, CabDisplay

NONE = "none"


class Check(NamedTuple):
    key: str
    expected: str
    shown: str
    passed: bool

    def __str__(self) -> str:
        wrong = "" if self.passed else f", but it is {self.shown}"
        return f"{self.key} {self.expected}{wrong}"


def _word(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value)


def permitted_kmh(display: CabDisplay) -> int:
    """As on the dial."""
    speed_mps = min(display.ceiling_speed_mps, display.curve_speed_mps, 600 * KMH)
    return 0 if display.hides_permitted_speed else round(speed_mps / KMH)


def compare(
    expect: Expect, start: Start, display: CabDisplay, sounded: bool, standing: bool
) -> list[Check]:
    plain = {
        "level": levels.NAMES.get(display.level, NONE),
        "mode": modes.NAMES.get(display.mode, NONE),
        "announced": levels.NAMES.get(display.announced_level, NONE),
        "country": display.country,
        "sound": "info" if sounded else NONE,
        "permitted_kmh": permitted_kmh(display),
        "target_distance": display.HasField("target_distance_m"),
        "override": display.override,
        "brake": Brake.Name(display.brake).removeprefix("BRAKE_").lower(),
        "standing": standing,
    }
    texts = {
        "message": [message.text for message in display.messages],
        "acknowledge": [message.text for message in display.messages if message.to_acknowledge],
    }
    checks = []
    for key, wanted in expect.model_dump(exclude_none=True).items():
        if key in texts:
            shown = ", ".join(f'"{text}"' for text in texts[key]) or NONE
            if wanted == NONE:
                checks.append(Check(key, NONE, shown, not texts[key]))
            else:
                checks.append(Check(key, f'"{wanted}"', shown, wanted in texts[key]))
        else:
            word = _word(getattr(start, key) if wanted == UNCHANGED else wanted)
            checks.append(Check(key, word, _word(plain[key]), word == _word(plain[key])))
    return checks


def describe(display: CabDisplay) -> str:
    level, mode = levels.NAMES.get(display.level, "-"), modes.NAMES.get(display.mode, "-")
    words = [f"{level}/{mode}", f"Vp {permitted_kmh(display)}"]
    if display.HasField("target_distance_m"):
        words.append(f"target {display.target_distance_m:,.0f} m")
    if display.override:
        words.append("override")
    words += (f'"{m.text}"' + " to acknowledge" * m.to_acknowledge for m in display.messages)
    return ", ".join(words)
