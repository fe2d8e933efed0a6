"""The console's core: the services' views in, one picture of the railway out. It does no I/O."""

from __future__ import annotations

import math
import zlib
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import chain
from string import ascii_uppercase

from robb.console import health, words
from robb.console.detail import detail
from robb.console.drawing import Drawing
from robb.console.fleet import Fleet
from robb.console.logbook import Alarms, Condition, EventLog, History
from robb.console.source import STALE_S, Json, Source
from robb.railway.directives import Restrictions, merged
from robb.railway.rules import Rules
from robb.railway.scenario import Scenario
from robb.railway.track.network import Network
from robb.v1.console_pb2 import FieldView, InterlockingView, LogLine, View
from robb.v1.directive_pb2 import Directives
from robb.v1.field_pb2 import FieldState, Working
from robb.v1.interlocking_pb2 import TrackState

MOMENTARY = frozenset({"section-cleared-out-of-turn", "unknown-train", "bad-working"})
"""The events that raise an alarm although no lasting state shows them."""
_REGIME_WORDS = {
    "authority": "runs on an authority",
    "stopping": "is stopping",
    "on-sight": "runs on sight",
    "signals": "runs on the signals",
    "unknown": "is not known to hold an authority",
}


class Picture:
    """`now_s` is real time on a steady clock. The page shows `time_s`."""

    def __init__(
        self, network: Network, rules: Rules, scenario: Scenario | None, sources: Sequence[Source]
    ) -> None:
        self.network, self._rules, self.sources = network, rules, sources
        self.centres = [source for source in sources if source.kind == "centre"]
        self.interlocking = next(source for source in sources if source.kind == "interlocking")
        self.field = next((source for source in sources if source.kind == "field"), None)
        self.drawing = Drawing(network)
        self.digest = zlib.crc32(repr((network.spans, network.signals)).encode())
        """Tells a page that its plan is of this network."""
        self.fleet = Fleet(network, rules, scenario)
        self.events, self.alarms, self.history = EventLog(), Alarms(), History()
        self.time_s = 0.0
        """The scenario's time with a simulated field, and else Unix time."""
        self.active: dict[str, Source] = {}
        """Each area's active centre."""
        self.directives = Directives()
        self._restrictions = Restrictions(network)
        self._track, self._lineside = TrackState(), FieldState()
        self._aspects: Mapping[str, int] = {}
        self._workings: Sequence[Working] = ()
        self._track_json: Json | None = None
        self._directives_json: list[Json] = []
        self._services: list[health.Health] = []
        self._momentary: dict[str, Condition] = {}
        self._regimes: dict[str, str] = {}
        self._failures: set[tuple[str, str]] = set()
        self._unlogged: list[tuple[Source, View]] = []
        self._started_s = math.inf
        self._name_sources()

    def _name_sources(self) -> None:
        for source in self.sources:
            source.name = source.kind.capitalize()
        areas = {centre.area for centre in self.centres if centre.was_heard}
        counts: dict[str, int] = {}
        for centre in self.centres:
            area = centre.area if len(areas) > 1 else ""
            number = counts[area] = counts.get(area, -1) + 1
            centre.name = " ".join(filter(None, ("Centre", area, ascii_uppercase[number % 26])))

    def hear(self, source: Source, view: View, now_s: float) -> None:
        renamed = not source.was_heard or source.area != view.centre.area
        source.take(view, now_s)
        if view.HasField("centre"):
            self.fleet.learn_missions(view.centre)
            if renamed:
                self._name_sources()
        elif view.HasField("interlocking"):
            self._hear_interlocking(view.interlocking)
        if view.log:
            self._unlogged.append((source, view))

    def _hear_interlocking(self, view: InterlockingView) -> None:
        if view.HasField("track"):
            self._track, self._track_json = view.track, None
        if view.HasField("field"):
            self._lineside, self._track_json = view.field, None
            if self._track.known:
                self._workings = view.field.workings
        if view.HasField("aspects"):
            self._aspects, self._track_json = view.aspects.aspects, None

    def advance(self, now_s: float, unix_s: float) -> None:
        """Puts together what has been heard."""
        self._started_s = min(self._started_s, now_s)
        for source in self.sources:
            source.age(now_s)
        field = self.field.view.field if self.field and self.field.fresh else None
        self.time_s = field.time_s if field else self.time_s if self.field else unix_s
        leaders = (c for c in self.centres if c.fresh and c.view.centre.epoch)
        self.active = {c.area: c for c in sorted(leaders, key=lambda c: c.view.centre.epoch)}
        centres = [source.view.centre for source in self.active.values()]
        self._merge_directives([centre.directives for centre in centres])
        self.fleet.update(self._workings, centres, field)
        trains, numbers = self.fleet.trains.values(), self.fleet.path_numbers
        self._services = health.services(self.sources, self.active.values(), trains)
        self._log_services()
        self._log_trains(field)
        # At the start, a service that has not been heard yet is not down.
        settled = now_s - self._started_s > STALE_S or all(s.was_heard for s in self.sources)
        if settled and (field is None or field.time_s > STALE_S):
            self._raise_alarms(field)
        placed = (t for t in trains if t.source in ("report", "simulator"))
        self.history.sample(
            self.time_s, ((t.id, numbers[t.path], t.front_m, t.regime) for t in placed)
        )

    def _merge_directives(self, copies: list[Directives]) -> None:
        if self.interlocking.fresh:
            copies.append(self._track.directives)
        if copies and (directives := reduce(merged, copies)) != self.directives:
            self.directives = Directives()
            self.directives.CopyFrom(directives)
            self._restrictions = Restrictions(self.network, self.directives.active)
            self._directives_json = self.drawing.directives(self.directives, self._restrictions)

    def note(
        self, source: str, kind: str, subject: str, detail: str = "", warning: bool = False
    ) -> None:
        self.events.add(self.time_s, source, kind, subject, detail, warning)

    def _log_services(self) -> None:
        def time_of(line: LogLine, view: View) -> float:
            return self.time_s - (view.unix_s - line.unix_s) * (view.speed if self.field else 1)

        lines = [
            (time_of(line, view), source.name, line.event)
            for source, view in self._unlogged
            for line in view.log
        ]
        self._unlogged.clear()
        for time_s, name, e in sorted(lines, key=lambda line: line[0]):
            self.events.add(max(time_s, 0), name, e.kind, e.subject, e.detail, e.warning)
            if e.kind in MOMENTARY:
                text = f"{e.subject}: {e.kind.replace('-', ' ')}"
                self._momentary[text] = Condition(text, critical=True)

    def _log_trains(self, field: FieldView | None) -> None:
        if field:
            before, self._failures = self._failures, {(f.kind, f.subject) for f in field.failures}
            for kind, subject in sorted(before ^ self._failures):
                begins = (kind, subject) not in before
                self.note("Field", kind, subject, "begins" if begins else "ends", begins)
        regimes, self._regimes = self._regimes, {}
        for name, train in self.fleet.trains.items():
            regime = self._regimes[name] = train.regime
            if regimes.get(name, regime) != regime:
                text = _REGIME_WORDS.get(regime, regime)
                self.note("Train", "regime", name, text, regime == "stopping")

    def _raise_alarms(self, field: FieldView | None) -> None:
        areas = {centre.area for centre in self.centres if centre.was_heard} or {""}
        leaderless = [a if len(areas) > 1 else "" for a in sorted(areas - self.active.keys())]
        conditions = dict(
            chain(
                health.of_services(self._services, leaderless),
                health.of_railway(
                    self._track if self.interlocking.fresh else None,
                    self.directives if self.active else None,
                ),
                health.of_trains(self.fleet.trains.values()),
                self._momentary.items(),
            )
        )
        self._momentary.clear()
        for text in field.violations if field else ():
            conditions[text] = Condition(f"The referee has found a violation: {text}", True)
        self.alarms.update(conditions, self.time_s)

    def frame(self) -> Json:
        """What every browser is shown."""
        if self._track_json is None:
            self._track_json = self.drawing.state(self._track, self._lineside, self._aspects)
        fresh = [source for source in self.sources if source.fresh]
        return {
            "plan": self.digest,
            "time_s": round(self.time_s, 2),
            "speed": fresh[-1].view.speed if fresh else 1,
            "stale": self._stale(),
            "track": self._track_json if self.interlocking.fresh else {"known": False},
            "trains": [self.fleet.row(train) for train in self.fleet.trains.values()],
            "directives": self._directives_json,
            "held": bool(self.active) and not self.directives.confirmed,
            "services": [row._asdict() for row in self._services],
            "areas": sorted({centre.area for centre in self.centres if centre.was_heard}),
            "alarms": self.alarms.listed(),
            "simulator": self._simulator(),
        }

    def _stale(self) -> list[str]:
        """What is not known now, in words."""
        stale = []
        if not self.interlocking.fresh:
            stale.append(
                "The interlocking is not heard: occupancy, signals and points are unknown."
            )
        elif not self._track.known:
            stale.append("The field is silent: occupancy, signals and points are unknown.")
        areas = {centre.area for centre in self.centres if centre.was_heard}
        if not self.active:
            stale.append("No centre is active: no train's report is current.")
        elif lacking := ", ".join(sorted(areas - self.active.keys())):
            stale.append(f"No centre is active in {lacking}: no report from there is current.")
        return stale

    def _simulator(self) -> Json | None:
        if not (self.field and self.field.fresh):
            return None
        view = self.field.view.field
        return {
            "launched": view.launched,
            "added": [extra.train for extra in view.added],
            "failures": [
                {"kind": f.kind, "subject": f.subject, "for_s": round(f.for_s) or None}
                for f in view.failures
            ],
        }

    def detail(self, name: str) -> Json | None:
        if (train := self.fleet.trains.get(name)) is None:
            return None
        shown: Json = {"id": name, "words": words.explain(train, self._rules, self.directives)}
        if train.source in ("report", "simulator"):
            speeds = self._restrictions.speeds_mps(train.path)
            shown |= detail(train, self.fleet, speeds, self._rules)
        return shown
