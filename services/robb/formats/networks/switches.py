"""Names points and crossings after the switches of a file that lists them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from string import ascii_lowercase
from typing import NamedTuple

from robb.railway.layout.survey import unique_names
from robb.railway.track.elements import End, Link


class Switch(NamedTuple):
    name: str
    """On the railway. It may be empty."""
    id: str
    ends: Sequence[End]


def points_names(switches: Sequence[Switch], links: Iterable[Link]) -> dict[End, str]:
    """By toe."""
    pairs = {frozenset(link[:2]) for link in links}
    choices = Counter(end for pair in pairs for end in pair)
    names: dict[End, str] = {}
    for ref, switch in zip(_refs(switches), switches, strict=True):
        toes = [end for end in dict.fromkeys(switch.ends) if choices[end] > 1 and end not in names]
        for toe, letter in zip(toes, ascii_lowercase, strict=False):
            names[toe] = f"{ref}:{letter}" if len(toes) > 1 else ref
    return names


def crossing_names(switches: Sequence[Switch]) -> dict[End, str]:
    """By each end that meets there."""
    pairs = zip(_refs(switches), switches, strict=True)
    return {end: ref for ref, switch in pairs for end in switch.ends}


def _refs(switches: Sequence[Switch]) -> list[str]:
    return unique_names([(switch.name, switch.id) for switch in switches])
