"""Outside the fault model: whoever knows, acts."""

from __future__ import annotations

from dataclasses import dataclass, field

from google.protobuf.message import Message

from robb.sim.field import Field
from robb.sim.referee import Violation
from robb.sim.referee.ghost import Ghost
from robb.sim.world.regimes import AUTHORITY, STOPPING
from robb.sim.world.vehicle import Vehicle
from robb.v1.event_pb2 import Event
from robb.v1.radio_pb2 import LIMIT_TRAIN, REFUSAL_POSITION_CONTRADICTED, Answer

FALSE_EVIDENCE, AVOIDABLE = "false-evidence", "avoidable-collision"
KINDS = FALSE_EVIDENCE, AVOIDABLE, "brakes-late"
"""The violations that count outside the model."""


@dataclass(slots=True)
class _Known:
    """A service knows that a vehicle is not where it should be."""

    since_s: float
    section: str = ""
    """Empty if its position has been contradicted."""
    ghosts: dict[str, Ghost | None] = field(default_factory=dict)
    """For each train on an MA. None where the occupancy could be taken for the train itself."""


class Knowledge:
    def __init__(self, railway: Field) -> None:
        self._field = railway
        self._findings = railway.referee.findings
        self._contradicted: dict[str, tuple[str, int]] = {}
        """By which area's centre, in which epoch."""
        self._sent_m: dict[str, float] = {}
        self._known: dict[str, _Known] = {}
        self._appeared: set[str] = set()

    def observe(self, now_s: float, message: Message) -> None:
        if type(message) is Answer:
            self._read_answer(message, now_s)
        elif type(message) is Event and message.kind == "train-joined":
            self._rejoin(message.subject)
        elif type(message) is Event and message.kind == "section-cleared-out-of-turn":
            for vehicle in self._field.lineside.vehicles_in.get(message.subject, ()):
                self._known.setdefault(vehicle.id, _Known(now_s, message.subject))

    def _rejoin(self, train: str) -> None:
        if self._contradicted.pop(train, None):
            self._known.pop(train, None)

    def _read_answer(self, answer: Answer, now_s: float) -> None:
        train, authority, centre = answer.train, answer.authority, (answer.area, answer.epoch)
        if answer.refusal == REFUSAL_POSITION_CONTRADICTED:
            self._contradicted[train] = centre
            self._known.setdefault(train, _Known(now_s))
        elif answer.HasField("authority"):
            self._rejoin(train)
            further = authority.eoa_m > self._sent_m.get(train, 0.0)
            self._sent_m[train], leader = authority.eoa_m, authority.limited_by
            rests = authority.limit == LIMIT_TRAIN and self._contradicted.get(leader) == centre
            follower = self._field.trains.get(train) if further and rests else None
            if follower and not self._is_shown_empty(follower, authority.eoa_m):
                detail = f"a new MA to {authority.eoa_m:.0f} m rests on contradicted {leader}"
                self._findings.flag(FALSE_EVIDENCE, detail, follower)

    def _is_shown_empty(self, train: Vehicle, to_m: float) -> bool:
        """By the circuits alone. A false position then only keeps the MA shorter."""
        lineside = self._field.lineside
        for piece in train.path.pieces_between(train.body.front_m, to_m):
            present = lineside.vehicles_in.get(piece.section, ())
            if any(other is not train for other in present) or (
                piece.section in lineside.reading and not present
            ):
                return False
        return True

    def step(self) -> None:
        lineside, trains, now_s = self._field.lineside, self._field.trains, self._field.tick
        for name, train in trains.items():
            if train.recorded and name not in self._appeared:
                self._appeared.add(name)
                # In a section that reads occupied already, nothing shows it.
                hidden = lineside.reading | lineside.shared
                for section in (s for s in train.footprint.sections if s not in hidden):
                    shown_s = now_s + self._field.scenario.rules.unseen_s
                    self._known.setdefault(name, _Known(shown_s, section))
        for name, known in list(self._known.items()):
            if name not in trains or known.section not in ("", *trains[name].footprint.sections):
                del self._known[name]
            elif now_s < known.since_s and known.section in lineside.reading:
                known.since_s = now_s
            else:
                self._haunt(known)
        for violation in self._field.violations:
            if violation.kind == "collision" and violation.t_s == now_s:
                self._judge_collision(violation)

    def _haunt(self, known: _Known) -> None:
        reach = self._field.referee.reach
        for name, train in self._field.trains.items():
            if name not in known.ghosts and train.regime is AUTHORITY and train.by_radio:
                if self._may_be_itself(train, known.section):
                    known.ghosts[name] = None
                elif self._field.tick >= reach.told_by_s(name, known.since_s):
                    ghost = known.ghosts[name] = Ghost(0)
                    ghost.follow(train.body, self._field.tick)

    @staticmethod
    def _may_be_itself(train: Vehicle, section: str) -> bool:
        index = train.path.index_of(section)
        return index is not None and train.path.pieces[index].start_m <= train.furthest_front_m

    def _judge_collision(self, collision: Violation) -> None:
        for name, struck in collision.trains, collision.trains[::-1]:
            train, known = self._field.trains.get(name), self._known.get(struck)
            if not (train and known and train.has_moved and train.came_by in (AUTHORITY, STOPPING)):
                continue
            ghost = known.ghosts.get(name)
            if ghost and not ghost.excuses(train.was_at_m, 0.0):
                detail = f"could have stopped for {struck}, known of since {known.since_s:g} s"
                self._findings.flag(AVOIDABLE, detail, train)
