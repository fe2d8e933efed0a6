"""A small railway, and hand-made messages about it. Every section is 1,000 m long.

         SA      SB      SC              SJ      SP      SQ      SR      OUT
    ─────┼── A ──┼── B ──┼── C ──┼── D ──┼── J ──┼── P ──┼── Q ──┼── R ──┤
         0      1000    2000    3000    4000  ╲ 5000    6000    7000    8000
                                               ╲─┼── X ──┤

SA and SJ need a route. The stretches are named after their first sections: A, P and X.

Unless a test says otherwise, a train is 100 m long, whole, standing, and has a bound of 10 m. So
its safe rear is 110 m behind its reported front. Its protection distance is 50 m/s * 2 s + 5 m.
"""

from robb.centre.safety.fleet import Fleet, LastOut
from robb.centre.safety.proof import Leader
from robb.centre.safety.track import TrackView
from robb.railway.profile import Profile
from robb.railway.rules import Rules
from robb.railway.track.elements import End, Link, Section, Signal, SignalKind, Span, Track
from robb.railway.track.network import Network
from robb.railway.track.path import Path
from robb.railway.track.topology import Topology
from robb.v1.interlocking_pb2 import TrackState
from robb.v1.radio_pb2 import Mission, PositionReport

MAIN = ("approach", "west", "main")
BRANCH = ("approach", "west", "branch")
FROM_B = ("west", "main")
"""Its distances are 1,000 m less than those of `MAIN`."""
FROM_POINTS = ("main",)
"""And these are 4,500 m less."""
OPPOSITE = MAIN[::-1]


def network(**main):
    """`main` are further fields of the track beyond the points."""

    def track(name, length_m, speeds_mps=None, **more):
        place = ((11.0, 51.0), (11.01, 51.0))
        return Track(name, length_m, place, speeds_mps or Profile.constant(40.0), **more)

    def plain(name, names, from_m=0):
        starts_m = zip(names, range(from_m, 9000, 1000), strict=False)
        return [Section(section, (Span(name, at_m, at_m + 1000),)) for section, at_m in starts_m]

    tracks = [track("approach", 1000), track("west", 3500), track("branch", 1500)]
    joints = ("approach", "west"), ("west", "main"), ("west", "branch")
    links = [Link(End(a, True), End(b, False)) for a, b in joints]
    points = Span("west", 3000, 3500), Span("main", 0, 500), Span("branch", 0, 500)
    sections = [*plain("approach", "A"), *plain("west", "BCD"), Section("J", points)]
    sections += [*plain("main", "PQR", 500), *plain("branch", "X", 500)]
    signals = [
        Signal(name, on, at_m, True, SignalKind(kind))
        for name, on, at_m, kind in [
            ("SA", "approach", 0, "controlled"),
            ("SB", "west", 0, "automatic"),
            ("SC", "west", 1000, "automatic"),
            ("SJ", "west", 3000, "controlled"),
            ("SP", "main", 500, "automatic"),
            ("SQ", "main", 1500, "automatic"),
            ("SR", "main", 2500, "automatic"),
            ("OUT", "main", 3500, "border"),
        ]
    ]
    tracks.append(track("main", 3500, **main))
    return Network(Topology(tracks, links), sections, signals)


NETWORK = network()
PATHS = {way: Path(NETWORK, way) for way in (MAIN, BRANCH, FROM_B, FROM_POINTS, OPPOSITE)}
PIECES = {piece.section: piece for piece in PATHS[MAIN].pieces}
INDEX = {section: index for index, section in enumerate(PIECES)}


def route(signal, locked="", train="F", **more):
    return {"signal": signal, "train": train, "locked": list(locked), **more}


def report(
    front_m, speed_mps=0, *, bound_m=10, length_m=100, whole=True, age_s=0, bridged=False, **more
):
    """Without a front, the position is lost. `held_m` is the EoA that the train holds."""
    keys = "behind_m", "ahead_m", "credit_m", "unconfirmed"
    doubt = {key: more.pop(key) for key in keys if key in more}
    if "held_m" in more:
        more["held"] = {"sequence": 1, "eoa_m": more.pop("held_m")}
    if front_m is not None:
        fix = {"front_m": front_m, "bound_m": bound_m, "speed_mps": speed_mps, "age_s": age_s}
        more["position"] = {**fix, "bridged": bridged, "doubt": doubt}
    return PositionReport(length_m=length_m, integrity_confirmed=whole, **more)


class Interlocking:
    """Keeps the clock, and tells a listener the state of the track. F's routes are set."""

    def __init__(self, listener, occupied, **fields):
        self.now_s, self._listener, self.state = 0.0, listener, TrackState()
        self._fields = {
            "known": True,
            "directions": {"A": 1, "P": 1, "X": 1},
            "routes": [route("SA", open=True), route("SJ", "J", open=True)],
        }
        self.show(occupied, **fields)

    def show(self, reading=None, clearing="", *, lost=0, order=None, released_m=None, **fields):
        """What is not named stays as it was. `lost` changes have gone unseen."""
        if reading is not None:
            fields.update(occupied=sorted({*reading, *clearing}), clearing=sorted(clearing))
        if order is not None:
            fields["order"] = {name: {"trains": list(trains)} for name, trains in order.items()}
        if released_m is not None:
            fields.update(trains=list(released_m), released_m=list(released_m.values()))
        self._fields.update(fields)
        old, new = self.state, TrackState(**self._fields)
        changed = (new.occupied, new.clearing) != (old.occupied, old.clearing)
        new.occupancy_revision = old.occupancy_revision + changed + lost
        self.state = new
        return self._listener(new, self.now_s)

    def at(self, now_s):
        """Lets time pass, with heartbeats."""
        while self.now_s < now_s:
            self.now_s = min(self.now_s + 3, now_s)
            self._listener(self.state, self.now_s)
        return self


class Line(Interlocking):
    """The track and the sessions, as the centre keeps them."""

    def __init__(self, occupied="", *, on=NETWORK, rules=None, **fields):
        self.network, self.rules = on, Rules(**rules or {})
        self.track = TrackView(self.rules)
        self.fleet = Fleet(on, self.rules, self.track, "north")
        super().__init__(self.track.update, occupied, **fields)

    def open(self, name, way=MAIN, number=1, max_speed_mps=50, **mission):
        mission = Mission(tracks=way, max_speed_mps=max_speed_mps, **mission)
        return self.fleet.open(name, number, mission, self.now_s)

    def train(self, name, front_m, speed_mps=0, *, way=MAIN, proved_m=None, **more):
        """Opens a session, and takes its first report."""
        train = self.open(name, way)
        self.report(train, front_m, speed_mps, **more)
        if proved_m is not None:
            train.proof.begin(proved_m)
        return train

    def report(self, train, front_m, speed_mps=0, *, lag_s=0, **more):
        sent = train.hear(self.now_s, lag_s, self.now_s)
        train.take_in(report(front_m, speed_mps, **more), sent)
        return front_m is not None and self.fleet.moved(train)


def lead(train, leader, cleared_m, shift_m=0, until_m=4000):
    train.proof.follow(Leader(leader, shift_m, until_m), cleared_m)


def last_out(line, train, section):
    """The section has been found to clear, just now, as the train's rear left it."""
    line.fleet.last_out[section] = LastOut(train, train.path.index_of(section), line.now_s)
