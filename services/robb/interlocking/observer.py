"""The interlocking in shadow mode: it works out what the railway's own one has locked.

A route is locked when its controlled signal shows proceed and every set of points up to the next
signal is detected. It stays so, section by section, until a train has passed. Whose route it is,
the centre decides from where the trains are.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field

from google.protobuf.message import Message

from robb.core import NEVER
from robb.railway.directives import merged
from robb.railway.rules import Rules
from robb.railway.track.aspects import clear_blocks
from robb.railway.track.elements import End, SignalKind
from robb.railway.track.network import Heading, Network, Step
from robb.v1 import interlocking_pb2 as pb
from robb.v1.directive_pb2 import Directives
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import FieldState

HEARTBEAT_S = 1.0


@dataclass(slots=True)
class _Way:
    """Where the points lead, from a signal to the next."""

    signal: str
    sections: list[str] = field(default_factory=list)
    points: dict[str, tuple[int, str]] = field(default_factory=dict)
    """Each with its branch and its section."""
    headings: set[Heading] = field(default_factory=set)
    next_signal: str = ""


@dataclass(slots=True, eq=False)
class _Route:
    way: _Way
    locked: list[str]
    open: bool = True
    reached: set[str] = field(default_factory=set)
    lapses_s: float = NEVER


class Observer:
    """Answers every `FieldState` with a `TrackState`. It has no way to make a `FieldCommand`."""

    fallback_heard = False

    def __init__(self, network: Network, rules: Rules) -> None:
        self._network = network
        self._rules = rules
        self._first_steps: dict[str, Step] = {}
        self._one_way: set[Heading] = set()
        for track in network.tracks.values():
            for far in (False,) if track.one_way else (False, True):
                for step in network.steps_from(End(track.id, far)):
                    signal = network.signal_before(step)
                    if signal and signal.kind is SignalKind.CONTROLLED:
                        self._first_steps[signal.id] = step
                    if track.one_way and (heading := network.heading_of(step)):
                        self._one_way.add(heading)
        self._routes: list[_Route] = []
        self._directions: dict[str, int] = {}
        self._clearing: dict[str, float] = {}
        self._expiries = 0
        """The changes of occupancy that the field's own revision does not count."""
        self._epoch = 0
        # No train acts on the authorities, so there is no traffic to hold for a dispatcher's word.
        self._directives = Directives(confirmed=True)
        self._field: FieldState | None = None
        self.deadline_s = -NEVER
        self.state = self._describe()

    @property
    def field(self) -> FieldState | None:
        return self._field

    def receive(self, message: Message, now_s: float) -> Sequence[Message]:
        events: list[Event] = []
        if type(message) is FieldState:
            self._let_clear_last(message, now_s)
            self._field, self.deadline_s = message, now_s + self._rules.stale_s
            events += self._observe(message, now_s)
        elif type(message) is not pb.CentreState or not self._read_centre(message):
            return ()
        self.state = self._describe()
        return [*events, self.state]

    def wake(self, now_s: float) -> Sequence[Message]:
        events = [] if self._field is None else [Event(kind="field-silent", warning=True)]
        self._field, self._routes, self._directions = None, [], {}
        self.deadline_s = now_s + HEARTBEAT_S
        self.state = self._describe()
        return [*events, self.state]

    def _let_clear_last(self, field: FieldState, now_s: float) -> None:
        """As in service, a section counts as occupied until it has read clear for a while."""
        before, read = self._field or field, frozenset(field.occupied)
        since_s = now_s - self._rules.loss_of_shunt_s
        clearing = {s: t for s, t in self._clearing.items() if t >= since_s and s not in read}
        clearing |= {section: now_s for section in before.occupied if section not in read}
        same_reading = field.occupancy_revision == before.occupancy_revision
        self._expiries += same_reading and clearing.keys() != self._clearing.keys()
        self._clearing = clearing

    def _read_centre(self, centre: pb.CentreState) -> bool:
        """Whether it brings news."""
        before = self._epoch, self._directives
        if centre.epoch >= self._epoch:
            self._epoch = centre.epoch
            self._directives = merged(self._directives, centre.directives)
        return before != (self._epoch, self._directives)

    def _observe(self, state: FieldState, now_s: float) -> Iterator[Event]:
        network, occupied = self._network, frozenset(state.occupied)
        proceed = {
            s for s, aspect in state.aspects.items() if clear_blocks(aspect, network.aspects)
        }
        for route in list(self._routes):
            if not self._stands(route, proceed, occupied, state.points, now_s):
                yield self._release(route)
        opened = {route.way.signal for route in self._routes if route.open}
        for signal in sorted((proceed & self._first_steps.keys()) - opened):
            way = self._way_from(signal, state.points)
            if way and way.sections[0] not in occupied:
                yield from self._lock(way)
        self._find_directions(proceed, occupied)

    def _stands(
        self,
        route: _Route,
        proceed: Set[str],
        occupied: Set[str],
        points: Mapping[str, int],
        now_s: float,
    ) -> bool:
        way, locked = route.way, route.locked
        route.open &= way.signal in proceed and way.sections[0] not in occupied
        if not route.open:
            route.reached.update(section for section in locked if section in occupied)
            while locked and locked[0] in route.reached and locked[0] not in occupied:
                del locked[0]
            # A signal may be seen at stop before the train that put it there is seen on a circuit.
            lapses_s = min(route.lapses_s, now_s + self._rules.occupy_delay_s)
            route.lapses_s = lapses_s if occupied.isdisjoint(locked) else NEVER
        detected = all(
            points.get(name) == branch
            for name, (branch, section) in way.points.items()
            if section in locked
        )
        return detected and bool(locked) and now_s < route.lapses_s

    def _lock(self, way: _Way) -> Iterator[Event]:
        junctions = (i for i, name in enumerate(way.sections) if name in self._network.junctions)
        locked = way.sections[: max(junctions, default=0) + 1]
        rivals = [route for route in self._routes if not set(locked).isdisjoint(route.locked)]
        if any(route.open for route in rivals):
            return
        yield from map(self._release, rivals)
        self._routes.append(_Route(way, locked))
        yield Event(kind="route-observed", subject=way.signal, detail=way.next_signal)

    def _release(self, route: _Route) -> Event:
        self._routes.remove(route)
        return Event(kind="route-released", subject=route.way.signal)

    def _way_from(self, signal: str, detected: Mapping[str, int]) -> _Way | None:
        """None if any points on the way, facing or trailing, are not detected for it."""
        network, topology = self._network, self._network.topology
        way, step = _Way(signal), self._first_steps[signal]
        seen = set()
        while step not in seen:
            seen.add(step)
            section = network.section_of(step)
            if section not in way.sections:
                way.sections.append(section)
            if heading := network.heading_of(step):
                way.headings.add(heading)
            number = step.number + (1 if step.forward else -1)
            leaving = End(step.track, step.forward)
            if 0 <= number < len(network.spans[step.track]):
                step = step._replace(number=number)
            elif not topology.joined(leaving):
                border = network.borders.get(leaving)
                way.next_signal = border.id if border else ""
                return way
            elif found := self._link_from(leaving, detected):
                entered, lying = found
                way.points |= {name: (branch, section) for name, branch in lying.items()}
                step = network.steps_from(entered)[0]
            else:
                return None
            if ahead := network.signal_before(step):
                way.next_signal = ahead.id
                return way
        return None

    def _link_from(
        self, leaving: End, detected: Mapping[str, int]
    ) -> tuple[End, dict[str, int]] | None:
        topology = self._network.topology
        for entered in topology.joined(leaving):
            needed = {
                points.id: points.branches.index(branch)
                for toe, branch in ((leaving, entered), (entered, leaving))
                if (points := topology.points.get(toe)) and branch in points.branches
            }
            lies = all(detected.get(name) == branch for name, branch in needed.items())
            if lies and topology.passable(leaving, entered):
                return entered, needed
        return None

    def _find_directions(self, proceed: Set[str], occupied: Set[str]) -> None:
        """A route or a block signal shows a direction, and it lasts while the stretch is in use."""
        network = self._network
        shown = {heading for route in self._routes for heading in route.way.headings}
        blocks = (network.blocks[signal] for signal in proceed & network.blocks.keys())
        shown.update(block.heading for block in blocks if block.heading)
        self._directions = {
            stretch: direction
            for stretch, direction in self._directions.items()
            if not occupied.isdisjoint(network.stretches[stretch])
        }
        for stretch, direction in shown:
            if Heading(stretch, -direction) in shown:
                self._directions.pop(stretch, None)
            else:
                self._directions[stretch] = direction
        self._directions.update(self._one_way)

    def _describe(self) -> pb.TrackState:
        state = pb.TrackState(shadow=True, epoch=self._epoch, directives=self._directives)
        if self._field is None:
            return state
        state.known, state.occupancy_revision = (
            True,
            self._field.occupancy_revision + self._expiries,
        )
        state.occupied.extend(sorted({*self._field.occupied, *self._clearing}))
        state.clearing.extend(sorted(self._clearing))
        state.aspects.update(self._field.aspects)
        state.directions.update(self._directions)
        for route in self._routes:
            way = route.way
            state.routes.add(
                signal=way.signal,
                open=route.open,
                sections=way.sections,
                locked=route.locked,
                next_signal=way.next_signal,
                points={name: branch for name, (branch, _) in way.points.items()},
            )
        return state
