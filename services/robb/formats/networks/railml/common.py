"""What the readers of railML 2 and 3 share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from string import ascii_lowercase

from robb.formats.xml_tree import Element
from robb.railway.layout.survey import (
    FASTEST_KMH,
    SLOWEST_KMH,
    MappedSignal,
    Provenance,
    Survey,
    TrackDraft,
    unique_names,
)
from robb.railway.track.elements import End, Link
from robb.railway.track.topology import Topology

OUT_OF_USE = frozenset({"disabled", "closed", "dismantled"})
NOT_BUILT = frozenset({"planned", "conceptual"})
OVERHANG_M = 1.0
"""How far past the end of its track a rounded position may lie."""


def speed_kmh(element: Element, key: str) -> float:
    return element.number(key, SLOWEST_KMH, FASTEST_KMH)


def is_kept(element: Element, state: str, warnings: list[str]) -> bool:
    """For a signal or a detector. A plan is read as if built, as that is what it is for."""
    if state in OUT_OF_USE:
        warnings.append(f"{element} is left out: it is {state}")
    elif state in NOT_BUILT:
        warnings.append(f"{element} is read as built, though it is {state}")
    return state not in OUT_OF_USE


def named_signals(signals: Sequence[tuple[str, MappedSignal]]) -> list[MappedSignal]:
    """Each comes with its name on the railway, and has its id in the file."""
    names = unique_names([(name, signal.id) for name, signal in signals])
    return [signal._replace(id=name) for name, (_, signal) in zip(names, signals, strict=True)]


def points_names(
    switches: Sequence[tuple[str, str, Iterable[End]]], links: Iterable[Link]
) -> dict[End, str]:
    """From each switch's name, its id, and the ends that meet at it."""
    pairs = {frozenset(link[:2]) for link in links}
    choices = Counter(end for pair in pairs for end in pair)
    names: dict[End, str] = {}
    refs = unique_names([(name, key) for name, key, _ in switches])
    for ref, (_, _, ends) in zip(refs, switches, strict=True):
        toes = [end for end in dict.fromkeys(ends) if choices[end] > 1 and end not in names]
        for toe, letter in zip(toes, ascii_lowercase, strict=False):
            names[toe] = f"{ref}:{letter}" if len(toes) > 1 else ref
    return names


def finished(
    drafts: Mapping[str, TrackDraft],
    links: Iterable[Link],
    names: Mapping[End, str],
    touching: Iterable[tuple[End, End]],
    default_kmh: float,
) -> Survey:
    provenance = Provenance()
    tracks = [d.finish(row, default_kmh, provenance) for row, d in enumerate(drafts.values())]
    return Survey(Topology(tracks, links, names, touching), provenance=provenance)
