"""The interlocking's core: field state in, track state and field commands out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from google.protobuf.message import Message

from robb.core import NEVER
from robb.errors import InputError
from robb.interlocking import record
from robb.interlocking.safety import emergency
from robb.interlocking.safety.locking import Locking
from robb.interlocking.safety.movement import Movement, Route
from robb.interlocking.safety.occupancy import Occupancy
from robb.interlocking.views import Views, list_trains, occupancy_differs
from robb.railway.directives import REMOVE_TRAIN, Restrictions, merged, without
from robb.railway.rules import Rules
from robb.railway.track.elements import SignalKind
from robb.railway.track.network import Network
from robb.v1 import interlocking_pb2 as pb
from robb.v1.directive_pb2 import Directives
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import ASPECT_SHUNT, ASPECT_SUBSTITUTE, FieldCommand, FieldState, Working

HEARTBEAT_S = 1.0
"""While the field is silent, and so does not set the pace."""


class Interlocking:
    """Answers every `FieldState` with a `TrackState`, and every `Aspects` with a `FieldCommand`."""

    def __init__(
        self, network: Network, rules: Rules, saved: pb.InterlockingRecord | None = None
    ) -> None:
        self._network = network
        self._rules = rules
        self.locking = Locking(network, rules)
        self._occupancy = Occupancy(network, rules, self.locking)
        saved = saved or pb.InterlockingRecord()
        record.restore(saved, network, self.locking, self._occupancy)
        self._epochs = dict(saved.epochs)
        self._views = Views(network, rules.handover_m)
        self._directives = Directives()
        self._adopt(merged(self._directives, saved.directives))
        self._holding = saved.holding
        """A centre has said that directives may have been lost."""
        self._field: FieldState | None = None
        self._missed = True
        self._revision = 0
        self._strangers: set[str] = set()
        self._refused: set[str] = set()
        self._aspects = pb.Aspects()
        self._field_until_s = self._aspects_until_s = NEVER
        self._timer_s = -NEVER
        self.state = pb.TrackState()
        self._command = FieldCommand()
        self._publish([])

    @property
    def deadline_s(self) -> float:
        field_s, aspects_s = self._field_until_s, self._aspects_until_s
        silent_s = field_s if field_s < aspects_s else aspects_s
        return silent_s if silent_s < self._timer_s else self._timer_s

    @property
    def field(self) -> FieldState | None:
        return self._field

    @property
    def command(self) -> FieldCommand:
        return self._command

    @property
    def fallback_heard(self) -> bool:
        return self._aspects_until_s != NEVER

    @property
    def states(self) -> tuple[pb.TrackState, ...]:
        """The whole, and then each area's part."""
        return self.state, *self._views.states.values()

    def record(self) -> pb.InterlockingRecord:
        """It can only have changed if `state` is a new object."""
        saved = record.record(self.locking, self._occupancy)
        saved.holding = self._holding
        saved.epochs.update(self._epochs)
        saved.directives.CopyFrom(self._directives)
        return saved

    def receive(self, message: Message, now_s: float) -> Sequence[Message]:
        if type(message) is FieldState:
            self._field_until_s = now_s + self._rules.stale_s
            if message is not self._field and message != self._field:
                return self._publish([*self._read_field(message, now_s), *self._work(now_s)])
            return self.states if self.fallback_heard else (*self.states, self._command)
        if type(message) is pb.Aspects:
            was_heard, self._aspects_until_s = self.fallback_heard, now_s + self._rules.stale_s
            if not was_heard:
                self._aspects = message
                return self._publish([])
            if message is not self._aspects and message != self._aspects:
                self._aspects = message
                self._command = self._field_command()
            return (self._command,)
        if type(message) is pb.CentreState and self._read_centre(message, now_s):
            return self._publish(list(self._work(now_s)))
        return ()

    def wake(self, now_s: float) -> Sequence[Message]:
        events = []
        if now_s >= self._field_until_s:
            self._field, self._field_until_s = None, NEVER
            events.append(Event(kind="field-silent", warning=True))
        if now_s >= self._aspects_until_s:
            self._aspects, self._aspects_until_s = pb.Aspects(), NEVER
            events.append(Event(kind="fallback-silent", warning=True))
        return self._publish([*events, *self._work(now_s)])

    def _read_field(self, field: FieldState, now_s: float) -> Iterator[Event]:
        occupancy, read = self._occupancy, frozenset(field.occupied)
        if self._field is None:
            occupancy.lose_track(now_s)
        missed = self._field is None or field.occupancy_revision != (
            self._field.occupancy_revision + (read != occupancy.read)
        )
        self._field = field
        self._missed |= missed
        yield from self._read_workings(field.workings, read)
        occupancy.update(read, missed, now_s)

    def _read_workings(self, workings: Sequence[Working], read: frozenset[str]) -> Iterator[Event]:
        movements, removed = self.locking.movements, self.locking.restrictions.removed
        present = {working.train: working for working in workings if working.train not in removed}
        for movement in [m for m in movements.values() if not m.continues_as(present.get(m.train))]:
            self._withdraw(movement)
        self._strangers &= present.keys()
        self._refused &= present.keys()
        for working in present.values():
            if working.train in movements:
                movements[working.train].working = working
            elif working.train not in self._strangers and working.train not in self._refused:
                yield from self._admit(working, read)

    def _withdraw(self, movement: Movement) -> None:
        self.locking.withdraw(movement, self._occupancy.occupied)
        self._occupancy.forget(movement)
        active = self._directives.active
        self._end([d.id for d in active if d.train == movement.train and d.kind != REMOVE_TRAIN])

    def _admit(self, working: Working, occupied: frozenset[str]) -> Iterator[Event]:
        placed = working.HasField("start_m")
        if working.underway and not placed:
            # It may hold an authority over routes that we know nothing of.
            self._strangers.add(working.train)
            detail = "no route is set while it is in the area"
            yield Event(kind="unknown-train", subject=working.train, detail=detail, warning=True)
            return
        try:
            movement = Movement(working, self._network)
        except InputError as error:
            self._refused.add(working.train)
            yield Event(kind="bad-working", subject=working.train, detail=str(error), warning=True)
            return
        self.locking.movements[working.train] = movement
        if placed:
            self.locking.place(movement, working.start_m, occupied)

    def _read_centre(self, centre: pb.CentreState, now_s: float) -> bool:
        """Whether it brings news. A centre that has been replaced is not heard."""
        epoch = self._epochs.get(centre.area, 0)
        if centre.epoch < epoch or centre.area not in (self._views.states or ("",)):
            return False
        before = epoch, self._holding, self._directives
        self._epochs[centre.area] = centre.epoch
        if centre.HasField("directives"):
            self._adopt(merged(self._directives, centre.directives))
            self._holding = not self._directives.confirmed
        news = before != (centre.epoch, self._holding, self._directives)
        news |= self._occupancy.hear(centre, now_s)
        for given_up in centre.given_up:
            news |= self.locking.give_up(given_up)
        return news

    def _adopt(self, directives: Directives) -> None:
        self._directives = directives
        self.locking.restrictions = Restrictions(self._network, directives.active)

    def _end(self, ids: list[str]) -> None:
        if ids:
            self._adopt(without(self._directives, ids))

    def _work(self, now_s: float) -> Iterator[Event]:
        if self._field is None:
            self._timer_s = now_s + HEARTBEAT_S
            return
        locking, occupancy, field = self.locking, self._occupancy, self._field
        yield from self._obey_emergencies()
        yield from occupancy.review(now_s)
        occupied = occupancy.occupied
        for movement in locking.movements.values():
            if movement.routes:
                movement.note_entries(occupied, self._missed)
            yield from locking.release(movement)
        yield from locking.cancel_routes(occupied, now_s)
        if not (self._strangers or self._holding):
            yield from locking.set_routes(occupied, occupancy.read, field.points, now_s)
        self._end([*locking.fulfilled(), *emergency.fulfilled(locking, field)])
        self._timer_s = min(locking.next_release_s(now_s), occupancy.deadline_s)

    def _obey_emergencies(self) -> Iterator[Event]:
        locking = self.locking
        for train in locking.restrictions.removed:
            self._strangers.discard(train)
            if movement := locking.movements.get(train):
                self._withdraw(movement)
                yield Event(kind="train-removed", subject=train, warning=True)
        for event, outcome in emergency.refuse_moves(locking):
            self._adopt(merged(self._directives, outcome))
            yield event
        for directive in locking.restrictions.releases:
            event, outcome = emergency.release_route(directive, locking, self._occupancy.occupied)
            self._adopt(merged(self._directives, outcome))
            yield event

    def _publish(self, events: list[Event]) -> list[Message]:
        state = pb.TrackState(epoch=self._epochs.get("", 0), directives=self._directives)
        state.all_at_stop = self._holding or not self.fallback_heard
        if self._field is not None:
            self._occupancy.describe(state)
            self._revision += 2 if self._missed else occupancy_differs(state, self.state)
            state.known, state.occupancy_revision = True, self._revision
            state.directions.update(self.locking.directions)
            list_trains(state, self.locking.movements.values())
            for element, queue in self.locking.queues.items():
                if element in self._network.stretches:
                    state.order[element].trains.extend([movement.train for movement in queue])
            for movement in self.locking.movements.values():
                for route in movement.routes:
                    self._describe(movement, route, self._field, state)
        if self._views.states:
            self._views.cut(state, self.locking.movements.values(), self._epochs, self._missed)
        self._missed &= not state.known
        self.state = state
        self._command = self._field_command()
        return [*events, *self.states, self._command]

    @staticmethod
    def _describe(
        movement: Movement, route: Route, field: FieldState, state: pb.TrackState
    ) -> None:
        plan = route.plan
        secure = all(field.points.get(name) == branch for name, branch, _ in route.points())
        if route.cancellation:
            state.cancellations.add(
                id=route.cancellation.id, train=movement.train, at_m=plan.start_m, secure=secure
            )
        elif secure:
            state.routes.add(
                signal=plan.signal,
                train=movement.train,
                open=not route.entered,
                sections=plan.sections,
                locked=route.locked,
                next_signal=plan.next_signal,
            )

    def _field_command(self) -> FieldCommand:
        """The interlocking has the last word: no route, no proceed aspect."""
        command = FieldCommand(notices=self._directives.active)
        if self._field is None:
            return command
        command.points.update(self._points_wanted())
        if self._holding:
            return command
        opened = {route.signal for route in self.state.routes if route.open}
        signals = self._network.signals
        for name, aspect in self._aspects.aspects.items():
            if name in opened or (
                name in signals and signals[name].kind is not SignalKind.CONTROLLED
            ):
                command.aspects[name] = aspect
        for signal, train in self.locking.restrictions.on_sight:
            if self._is_set_for(signal, train, self._field):
                if (signal, train) in self.locking.restrictions.shunting:
                    command.aspects[signal] = ASPECT_SHUNT
                elif signal not in command.aspects:
                    command.aspects[signal] = ASPECT_SUBSTITUTE
        return command

    def _points_wanted(self) -> dict[str, int]:
        """Only a dispatcher moves points in an occupied section, and never out of a route."""
        wanted = {name: branch for name, (branch, _) in self.locking.restrictions.moved.items()}
        for movement in self.locking.movements.values():
            for route in movement.routes:
                for name, branch, section in route.points():
                    if section not in self._occupancy.occupied:
                        wanted[name] = branch
                    elif wanted.get(name, branch) != branch:
                        del wanted[name]
        return wanted

    def _is_set_for(self, signal: str, train: str, field: FieldState) -> bool:
        movement = self.locking.movements.get(train)
        return any(
            route.plan.signal == signal
            and not route.cancellation
            and all(self.locking.lie(name, field.points) == at for name, at, _ in route.points())
            for route in (movement.routes if movement else ())
        )
