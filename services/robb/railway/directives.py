"""A dispatcher's directives: how copies of the list merge, and what they mean on the track."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from robb.railway.profile import Profile
from robb.railway.track.elements import TOLERANCE_M
from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.railway.units import KMH
from robb.v1 import directive_pb2 as pb

EMERGENCY_STOP = pb.DIRECTIVE_KIND_EMERGENCY_STOP
SPEED_RESTRICTION = pb.DIRECTIVE_KIND_SPEED_RESTRICTION
BLOCK = pb.DIRECTIVE_KIND_BLOCK
SET_ROUTE = pb.DIRECTIVE_KIND_SET_ROUTE
CANCEL_ROUTE = pb.DIRECTIVE_KIND_CANCEL_ROUTE
SHORTEN = pb.DIRECTIVE_KIND_SHORTEN
ON_SIGHT = pb.DIRECTIVE_KIND_ON_SIGHT
SHUNT = pb.DIRECTIVE_KIND_SHUNT
RELEASE_ROUTE = pb.DIRECTIVE_KIND_RELEASE_ROUTE
MOVE_POINTS = pb.DIRECTIVE_KIND_MOVE_POINTS
REMOVE_TRAIN = pb.DIRECTIVE_KIND_REMOVE_TRAIN

MAKE_SURE = {
    RELEASE_ROUTE: "the train stands, and its driver knows not to move; "
    "if it is said to be short or past, all of it is clear of the points and of their section",
    MOVE_POINTS: "no vehicle is in the section of the points, or foul of them",
    REMOVE_TRAIN: "every vehicle of the train is off the line",
}
"""The emergency commands, which set a protection aside, and what the dispatcher must know first."""

MAX_ACTIVE = 1000
MAX_ENDED = 1000
"""A copy that has missed more endings than this brings the oldest of them back."""


def kind_name(kind: pb.DirectiveKind.ValueType) -> str:
    return pb.DirectiveKind.Name(kind).removeprefix("DIRECTIVE_KIND_").lower().replace("_", "-")


def refusal_id(directive_id: str) -> str:
    """The interlocking ends this id as well when it refuses to move points."""
    return f"{directive_id}/refused"


def describe(directive: pb.Directive) -> str:
    words = [kind_name(directive.kind)]
    if directive.speed_mps:
        words.append(f"of {directive.speed_mps / KMH:g} km/h")
    if directive.train:
        words.append(f"for {directive.train}")
    if directive.signal:
        words.append(f"at signal {directive.signal}")
    if directive.HasField("passed"):
        words.append("with the train " + ("past it" if directive.passed else "short of it"))
    if directive.points:
        words.append(f"{directive.points} to {directive.track}")
    if directive.at_m:
        words.append(f"to {directive.at_m:g} m")
    for span in directive.spans:
        end = f"{span.to_m:g} m" if span.HasField("to_m") else "its end"
        words.append(f"on {span.track} from {span.from_m:g} m to {end}")
    return " ".join(words)


def merged(ours: pb.Directives, theirs: pb.Directives) -> pb.Directives:
    """The union of two copies, less all that either has ended. `ours` itself if no different."""
    known = set(ours.ended)
    present = {directive.id: directive for directive in (*theirs.active, *ours.active)}
    # An ending of something that we never held matters only while there is room to remember it.
    news = [i for i in theirs.ended if i not in known and (i in present or len(known) < MAX_ENDED)]
    ended = known.union(theirs.ended)
    result = pb.Directives(
        active=(present[i] for i in sorted(present) if i not in ended),
        ended=[*ours.ended, *news][-MAX_ENDED:],
        confirmed=ours.confirmed or theirs.confirmed,
    )
    return ours if result == ours else result


def without(directives: pb.Directives, ids: Iterable[str]) -> pb.Directives:
    ended = list(ids)
    return merged(directives, pb.Directives(ended=ended)) if ended else directives


def covers(copy: pb.Directives, directives: pb.Directives) -> bool:
    """Whether a copy has nothing to learn from these directives."""
    return merged(copy, directives) is copy


class Restrictions:
    """The directives in force, indexed for look-up."""

    def __init__(self, network: Network, active: Iterable[pb.Directive] = ()) -> None:
        self._network = network
        self._speed_limits: list[pb.Directive] = []
        self._speeds: dict[Path, Profile] = {}
        self._stopped_trains: set[str] = set()
        self._stopped_sections: set[str] = set()
        self._all_stopped = False
        self.barred: dict[str, str] = {}
        """The sections that no train may enter, each with its directive's id."""
        self.held: dict[str, str] = {}
        """The signals held at stop, each with its directive's id."""
        self.called: dict[tuple[str, str], str] = {}
        """The routes called for, by signal and train."""
        self.on_sight: dict[tuple[str, str], str] = {}
        """The signals that may be passed at stop, by signal and train."""
        self.shunting: set[tuple[str, str]] = set()
        """Those of them that show Ms2."""
        self.shortened: dict[str, pb.Directive] = {}
        self.releases: list[pb.Directive] = []
        """The routes that are to be released."""
        self.detained: dict[str, pb.Directive] = {}
        """The trains whose route has been released, and that have no leave to move."""
        self.moved: dict[str, tuple[int, str]] = {}
        """The points to be thrown by hand, each with its branch and its directive's id."""
        self.removed: dict[str, str] = {}
        """The trains that are off the line, each with its directive's id."""
        for directive in active:
            (self._add_emergency if directive.kind in MAKE_SURE else self._add)(directive)

    def _add_emergency(self, directive: pb.Directive) -> None:
        if directive.kind == REMOVE_TRAIN:
            self.removed[directive.train] = directive.id
        elif directive.kind == RELEASE_ROUTE and directive.train:
            self.detained[directive.train] = directive
            self._stopped_trains.add(directive.train)
        elif directive.kind == RELEASE_ROUTE:
            self.releases.append(directive)
        elif points := self._network.points.get(directive.points):
            tracks = [branch.track for branch in points.branches]
            if directive.track in tracks:
                self.moved[points.id] = tracks.index(directive.track), directive.id

    def _add(self, directive: pb.Directive) -> None:
        kind, train = directive.kind, directive.train
        if kind == SPEED_RESTRICTION:
            self._speed_limits.append(directive)
        elif kind == CANCEL_ROUTE:
            self.held[directive.signal] = directive.id
        elif kind in (SET_ROUTE, ON_SIGHT, SHUNT):
            index = self.called if kind == SET_ROUTE else self.on_sight
            index[directive.signal, train] = directive.id
            if kind == SHUNT:
                self.shunting.add((directive.signal, train))
        elif kind == SHORTEN:
            if train not in self.shortened or directive.at_m < self.shortened[train].at_m:
                self.shortened[train] = directive
        elif kind == EMERGENCY_STOP and train:
            self._stopped_trains.add(train)
        elif kind in (EMERGENCY_STOP, BLOCK):
            sections = list(
                self._sections(directive) if directive.spans else self._network.sections
            )
            self.barred.update(dict.fromkeys(sections, directive.id))
            if kind == EMERGENCY_STOP:
                self._stopped_sections.update(sections)
                self._all_stopped |= not directive.spans

    def _extents(self, directive: pb.Directive) -> Iterator[tuple[str, float, float]]:
        for span in directive.spans:
            if track := self._network.tracks.get(span.track):
                yield track.id, span.from_m, span.to_m if span.HasField("to_m") else track.length_m

    def _sections(self, directive: pb.Directive) -> Iterator[str]:
        for track, from_m, to_m in self._extents(directive):
            for span, section in self._network.spans[track]:
                if span.from_m + TOLERANCE_M < to_m and from_m < span.to_m - TOLERANCE_M:
                    yield section

    @property
    def restrict_track(self) -> bool:
        return bool(self._speed_limits or self.barred)

    @property
    def hold_trains(self) -> bool:
        return bool(self.barred or self.held or self.shortened or self._stopped_trains)

    def stops(self, train: str, sections: Iterable[str]) -> bool:
        """Whether an emergency stop holds for this train, which is in these sections."""
        if self._all_stopped or train in self._stopped_trains:
            return True
        return bool(self._stopped_sections) and not self._stopped_sections.isdisjoint(sections)

    def places_on(self, path: Path) -> list[tuple[float, float]]:
        """The parts of a path that are blocked, or have a temporary limit."""
        places = [(p.start_m, p.end_m) for p in path.pieces if p.section in self.barred]
        return [*places, *(p for d in self._speed_limits for p in path.places_of(self._extents(d)))]

    def speeds_mps(self, path: Path) -> Profile:
        """The path's speed limits, with the temporary ones."""
        if not self._speed_limits:
            return path.speeds_mps
        if path not in self._speeds:
            profile = path.speeds_mps
            for directive in self._speed_limits:
                for from_m, to_m in path.places_of(self._extents(directive)):
                    profile = profile.capped(from_m, to_m, directive.speed_mps)
            self._speeds[path] = profile
        return self._speeds[path]
