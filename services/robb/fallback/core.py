"""Automatic block: each signal shows how many blocks beyond it are clear."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from google.protobuf.message import Message

from robb.core import NEVER
from robb.railway.directives import Restrictions
from robb.railway.rules import Rules
from robb.railway.track.aspects import SEQUENCES
from robb.railway.track.network import Network
from robb.v1.interlocking_pb2 import Aspects, TrackState


class Fallback:
    """Answers every `TrackState` with `Aspects`, and puts all signals to stop without one."""

    def __init__(self, network: Network, rules: Rules) -> None:
        self._network = network
        self._rules = rules
        self._state = TrackState()
        self.aspects = Aspects()
        self.deadline_s = NEVER
        self._over_section: dict[str, list[str]] = defaultdict(list)
        self._on_stretch: dict[str, list[str]] = defaultdict(list)
        for signal, (sections, _, heading) in network.blocks.items():
            for section in sections:
                self._over_section[section].append(signal)
            if heading:
                self._on_stretch[heading.stretch].append(signal)
        self._lamps = _Lamps(network)
        self._seen: _Seen | None = None

    @property
    def track_known(self) -> bool:
        return self._state.known

    def receive(self, message: Message, now_s: float) -> Sequence[Message]:
        if type(message) is not TrackState:
            return ()
        self.deadline_s = now_s + self._rules.stale_s
        if message is not self._state and message != self._state:
            self._state = message
            self.aspects = self._aspects(message) if message.known else self._all_to_stop()
        return (self.aspects,)

    def wake(self, now_s: float) -> Sequence[Message]:
        self.deadline_s = NEVER
        self._state = TrackState()
        self.aspects = self._all_to_stop()
        return (self.aspects,)

    def _all_to_stop(self) -> Aspects:
        self._lamps, self._seen = _Lamps(self._network), None
        return self._lamps.aspects

    def _aspects(self, state: TrackState) -> Aspects:
        """Looks only at the signals that the change can touch."""
        barred = Restrictions(self._network, state.directives.active).barred
        occupied = {*state.occupied, *barred}
        routes = {
            route.signal: route.next_signal or None
            for route in state.routes
            if route.open and occupied.isdisjoint(route.sections)
        }
        seen = _Seen(occupied, dict(state.directions), routes)
        clear = dict(routes)
        touched = self._touched(seen)
        for signal in touched & self._network.blocks.keys():
            sections, next_signal, heading = self._network.blocks[signal]
            open_way = heading is None or seen.directions.get(heading.stretch) == heading.direction
            if open_way and occupied.isdisjoint(sections):
                clear.setdefault(signal, next_signal)
        self._seen = seen
        self._lamps.update(touched, clear)
        return self._lamps.aspects

    def _touched(self, now: _Seen) -> set[str]:
        before = self._seen
        if before is None:
            return {*self._network.blocks, *now.routes}
        touched = {signal for signal, _ in before.routes.items() ^ now.routes.items()}
        for section in before.occupied ^ now.occupied:
            touched.update(self._over_section.get(section, ()))
        for stretch, _ in before.directions.items() ^ now.directions.items():
            touched.update(self._on_stretch.get(stretch, ()))
        return touched


class _Seen(NamedTuple):
    occupied: set[str]
    directions: dict[str, int]
    routes: dict[str, str | None]
    """The signal of each open route that is clear, and the next one."""


class _Lamps:
    """The aspects, from which blocks are clear. A signal that is not listed is at stop."""

    def __init__(self, network: Network) -> None:
        self._sequence = SEQUENCES[network.aspects]
        self._leads_to: dict[str, str | None] = {}
        """Each signal that shows proceed, and the next one. None is the way out of the area."""
        self._behind: dict[str | None, set[str]] = defaultdict(set)
        self.aspects = Aspects()
        """Replaced, and never changed, as it may have been sent."""

    def update(self, touched: set[str], clear: dict[str, str | None]) -> None:
        """Of the `touched` signals, those in `clear` have a clear block, up to the signal given."""
        changed = set()
        for signal in touched:
            if signal in self._leads_to:
                self._behind[self._leads_to.pop(signal)].discard(signal)
                changed.add(signal)
            if signal in clear:
                self._leads_to[signal] = clear[signal]
                self._behind[clear[signal]].add(signal)
                changed.add(signal)
        if not changed:
            return
        most = len(self._sequence) - 1
        for _ in range(most - 1):
            changed.update(*[self._behind[signal] for signal in changed])
        aspects = Aspects()
        aspects.CopyFrom(self.aspects)
        for signal in changed:
            if signal in self._leads_to:
                aspects.aspects[signal] = self._sequence[self._blocks_clear(signal, most)]
            elif signal in aspects.aspects:
                del aspects.aspects[signal]
        self.aspects = aspects

    def _blocks_clear(self, signal: str | None, most: int) -> int:
        if signal is None or most == 0:
            return most
        if signal not in self._leads_to:
            return 0
        return 1 + self._blocks_clear(self._leads_to[signal], most - 1)
