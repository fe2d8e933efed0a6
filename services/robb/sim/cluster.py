"""The services of a simulation: starts their cores, and kills them when a fault says so."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from random import Random

from google.protobuf.message import Message

from robb.centre.core import Centre
from robb.centre.journal.recorder import Journalled
from robb.core import NEVER, Core
from robb.fallback.core import Fallback
from robb.interlocking.core import Interlocking
from robb.onboard.core import Onboard
from robb.railway.directives import merged
from robb.railway.scenario import Fault, FaultKind, Scenario
from robb.railway.track.areas import names_of
from robb.sim.field import Field
from robb.v1.centre_pb2 import JournalEntry, SessionRecord
from robb.v1.directive_pb2 import Directives

TAKEOVER_S = 2.0
"""How long the standby needs to notice that the lease has run out."""


class Store:
    """Stands in for Redis."""

    deadline_s = NEVER

    def __init__(self) -> None:
        self.sessions: dict[str, dict[str, SessionRecord]] = defaultdict(dict)
        """By area, and then by train."""
        self.directives = Directives()

    def receive(self, message: Message, now_s: float) -> Sequence[Message]:
        if type(message) is Directives:
            self.directives = merged(self.directives, message)
        elif type(message) is SessionRecord and message.HasField("mission"):
            self.sessions[message.area][message.train] = message
        elif type(message) is SessionRecord:
            self.sessions[message.area].pop(message.train, None)
        return ()

    def wake(self, now_s: float) -> Sequence[Message]:
        return ()


class OwnClock:
    """Runs a core on a clock with its own origin and rate."""

    def __init__(self, core: Core, origin_s: float, rate: float) -> None:
        self._core, self._origin_s, self._rate = core, origin_s, rate

    def own_s(self, now_s: float) -> float:
        return self._origin_s + now_s * self._rate

    @property
    def deadline_s(self) -> float:
        return (self._core.deadline_s - self._origin_s) / self._rate + 1e-6

    def receive(self, message: Message, now_s: float) -> Sequence[Message]:
        return self._core.receive(message, self._origin_s + now_s * self._rate)

    def wake(self, now_s: float) -> Sequence[Message]:
        return self._core.wake(self._origin_s + now_s * self._rate)


def centre_name(area: str) -> str:
    return f"centre {area}" if area else "centre"


class Cluster:
    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        field: Field,
        journal: Callable[[JournalEntry], None] | None,
    ) -> None:
        self._scenario = scenario
        self.field = field
        self._journal = journal
        self._random = Random(f"{seed} clocks")
        self._faults: Sequence[Fault] = field.faults
        self._areas = {centre_name(area): area for area in names_of(scenario.network)}
        self._takeover_s = dict.fromkeys(self._areas, -NEVER)
        self.broker_down = False
        self.store = Store()
        self.store.directives = Directives(confirmed=True)
        self.cores: dict[str, Core] = {"field": field, "store": self.store}
        self.interlocking = Interlocking(scenario.network, scenario.rules)
        self._add("interlocking", self.interlocking)
        self._add("fallback", Fallback(scenario.network, scenario.rules))
        equipped = (train for train in scenario.trains if train.equipped)
        self.onboard = Onboard(equipped, scenario.rules, scenario.national, first_session=0)
        self._add("onboard", self.onboard)
        self.centres: dict[str, Centre] = {}
        """The latest of each area, which may be down."""
        for area in self._areas.values():
            self._start_centre(area, 0.0)
        self._all_up = len(self.cores)

    @property
    def centre(self) -> Centre:
        """The first area's."""
        return next(iter(self.centres.values()))

    @property
    def needs_attention(self) -> bool:
        return self.field.faults is not self._faults or len(self.cores) < self._all_up

    def clock_s(self, name: str, now_s: float) -> float:
        """The time on a running service's own clock."""
        core = self.cores[name]
        return core.own_s(now_s) if isinstance(core, OwnClock) else now_s

    def centre_for(self, train: str) -> Centre | None:
        """Whom a dispatcher would give a command: the centre that has the train, if any is up."""
        up = [centre for area, centre in self.centres.items() if centre_name(area) in self.cores]
        return min(
            up,
            key=lambda c: (train not in c.fleet.sessions, train not in c.track.state.trains),
            default=None,
        )

    def attend(self, now_s: float) -> Sequence[Message]:
        """Brings the services into line with the faults in force."""
        cores, network, rules = self.cores, self._scenario.network, self._scenario.rules
        begun = [fault for fault in self.field.faults if fault not in self._faults]
        self._faults = self.field.faults
        kinds = {fault.kind for fault in self._faults}
        self.broker_down = FaultKind.BROKER_DOWN in kinds
        down = {
            "store": FaultKind.STORE_DOWN in kinds,
            "interlocking": FaultKind.INTERLOCKING_DOWN in kinds,
            "fallback": FaultKind.FALLBACK_DOWN in kinds,
        }
        for name, area in self._areas.items():
            if _strikes(begun, FaultKind.CENTRE_CRASH, area):
                self._takeover_s[name] = now_s + TAKEOVER_S
            struck = _strikes(self._faults, FaultKind.CENTRE_DOWN, area)
            down[name] = struck or now_s < self._takeover_s[name]
        for name in filter(down.__getitem__, down):
            cores.pop(name, None)
        starting = [name for name in down if not down[name] and name not in cores]
        if "store" in starting:
            cores["store"] = self.store = Store()
        if "interlocking" in starting:
            self.interlocking = Interlocking(network, rules, self.interlocking.record())
            self._add("interlocking", self.interlocking)
        if "fallback" in starting:
            self._add("fallback", Fallback(network, rules))
        # The lease is in the store.
        areas = [self._areas[name] for name in starting if name in self._areas and "store" in cores]
        return [out for area in areas for out in self._start_centre(area, now_s)]

    def _add(self, name: str, core: Core) -> Core:
        if drift := self._scenario.equipment.clock_drift_ppm * 1e-6:
            uniform = self._random.uniform
            core = OwnClock(core, uniform(0, 1e6), 1 + uniform(-drift, drift))
        self.cores[name] = core
        return core

    def _start_centre(self, area: str, now_s: float) -> list[Message]:
        epoch = self.centres[area].epoch + 1 if area in self.centres else 1
        centre = Centre(self._scenario.network, self._scenario.rules, epoch, area)
        self.centres[area] = centre
        core = self._add(
            centre_name(area), Journalled(centre, self._journal) if self._journal else centre
        )
        saved = [self.store.directives, *self.store.sessions[area].values()]
        return [out for record in saved for out in core.receive(record, now_s)]


def _strikes(faults: Sequence[Fault], kind: FaultKind, area: str) -> bool:
    return any(fault.kind is kind and fault.subject in ("", area) for fault in faults)
