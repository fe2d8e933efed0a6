"""What the readers of railML 2 and 3 share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from robb.formats.networks.choices import Choices
from robb.formats.networks.speeds import cautious_kmh
from robb.formats.networks.switches import Switch, points_names
from robb.formats.xml_tree import Element
from robb.railway.layout.survey import FASTEST_KMH, Provenance, TrackDraft
from robb.railway.layout.warnings import Warnings
from robb.railway.track import gauge
from robb.railway.track.elements import End, Link
from robb.railway.track.topology import Topology

OUT_OF_USE = frozenset({"disabled", "closed", "dismantled"})
NOT_BUILT = frozenset({"planned", "conceptual"})


class Reader:
    """The state of a reading, whatever the version."""

    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.warnings, self.provenance = Warnings(), Provenance()
        self.drafts: dict[str, TrackDraft] = {}

    def speed_kmh(self, element: Element, key: str) -> float:
        return cautious_kmh(lambda: element.number(key, 0, FASTEST_KMH), element, self.warnings)

    def is_kept(self, element: Element, state: str) -> bool:
        """For a signal, a detector or a speed. A plan is read as built: that is what it is for."""
        if state in OUT_OF_USE:
            self.warnings.add(element, f"it is left out: it is {state}")
        elif state in NOT_BUILT:
            self.warnings.add(element, f"it is read as built, though it is {state}")
        return state not in OUT_OF_USE

    def tell_if_closed(self, track: Element, state: str) -> None:
        if state in OUT_OF_USE:
            self.warnings.add(track, f"it is read as open, though it is {state}")

    def must_stop_at(self, signal: Element, stops: bool | None, likely: bool) -> bool:
        """`stops` is what the file says, if anything. `likely` decides where it does not."""
        if stops is None and likely:
            self.warnings.add(signal, "it is taken for a main signal, as its function is not known")
        elif stops is None:
            self.warnings.add(signal, "it is left out: nothing marks it as a main signal")
        elif not stops:
            self.provenance.leave_out("signals at which no train must stop", signal.get("id"))
        return likely if stops is None else stops

    def topology(
        self, links: Sequence[Link], switches: Sequence[Switch], touching: Iterable[tuple[End, End]]
    ) -> Topology:
        tracks = [
            draft.finish(row, self.choices.speed_kmh, self.provenance)
            for row, draft in enumerate(self.drafts.values())
        ]
        return Topology(tracks, links, points_names(switches, links), touching)


def gauge_mm(element: Element) -> int:
    """Version 2 asks for millimetres and version 3 for metres, and files have either."""
    value = element.number("value", 0, gauge.WIDEST_MM)
    if (
        not gauge.NARROWEST_MM
        <= (mm := round(value * 1000 if value < 10 else value))
        <= gauge.WIDEST_MM
    ):
        raise element.fault(f"{value:g} is not a gauge")
    return mm


def directions(
    element: Element, key: str, words: Mapping[str, tuple[bool, ...]]
) -> tuple[bool, ...]:
    """Empty if it names none."""
    return words.get(element.get(key).lower(), ())
