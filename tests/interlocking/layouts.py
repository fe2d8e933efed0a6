"""Small networks with every section and signal named. Distances are along a path from an entry."""

from pathlib import Path
from tempfile import TemporaryDirectory

from robb.formats.networks.reader import read_network
from tests.support import EXAMPLES, Bench


def lay(tracks, sections, signals, points=()):
    """A signal is `(track, at_m, direction, kind)`, and a span `(track, from_m, to_m)`."""
    keys = {
        "speed_kmh": 100,
        "tracks": [{"id": name, **more} for name, more in tracks.items()],
        "points": [{"id": name, "toe": toe, "branches": list(ends)} for name, toe, *ends in points],
        "sections": [
            {"id": name, "spans": [{"track": t, "from_m": a, "to_m": b} for t, a, b in spans]}
            for name, spans in sections.items()
        ],
        "signals": [
            {"id": name, "track": track, "at_m": at_m, "direction": direction, "kind": kind}
            for name, (track, at_m, direction, kind) in signals.items()
        ],
    }
    with TemporaryDirectory() as folder:
        return read_network(Bench(Path(folder)).write("network.yaml", **keys))[0]


def cut(prefix, track, *borders_m):
    return {
        f"{prefix}{i}": [(track, borders_m[i - 1], borders_m[i])] for i in range(1, len(borders_m))
    }


def edge(name, track, at_m):
    """The entry and border signals at an end of two-way track."""
    inward, outward = ("reverse", "forward") if at_m else ("forward", "reverse")
    return {
        f"{name}-in": (track, at_m, inward, "controlled"),
        f"{name}-out": (track, at_m, outward, "border"),
    }


LOOP, _ = read_network(EXAMPLES / "networks" / "loop.yaml")
"""One way. `home` and both exits are called for from W2, by a train of 20 m/s.

    entry      20        40        home       loop-exit        95        border
    0    W1    2000  W2  4000  W3  5900  P1  6080  L  6920  P2  7100  E1  9500  E2  12000
"""

SINGLE = lay(
    {"single": {"length_m": 3000}},
    cut("S", "single", 0, 1000, 2000, 3000),
    edge("west", "single", 0) | edge("east", "single", 3000),
)
"""Two ways, over S1, S2 and S3."""


def fork(**keys):
    """`keys` are for every track."""
    return lay(
        {name: {"length_m": 4000, **keys} for name in ("west", "main", "spur")},
        cut("W", "west", 0, 1000, 2000, 3950)
        | {"P": [("west", 3950, 4000), ("main", 0, 10), ("spur", 0, 10)]}
        | cut("M", "main", 10, 2000, 3000, 4000)
        | cut("S", "spur", 10, 2000, 3000, 4000),
        edge("west", "west", 0)
        | edge("main", "main", 4000)
        | edge("spur", "spur", 4000)
        | {"west-home": ("west", 3950, "forward", "controlled")}
        | {f"{track}-home": (track, 10, "reverse", "controlled") for track in ("main", "spur")},
        [("P", "west.end", "main.start", "spur.start")],
    )


FORK = fork()
"""Two ways. P ends, and the branches' home signals stand, 30 m short of the clearance points.

    0  W1  1000  W2  2000  W3  3950  P  4010  M1 or S1  6000  M2 or S2  7000  M3 or S3  8000
"""

LADDER = lay(
    {name: {"length_m": 1000, "one_way": True} for name in ("west", "a", "b", "c")}
    | {"link": {"length_m": 200, "one_way": True}},
    {
        "W": [("west", 0, 950)],
        "P": [("west", 950, 1000), ("link", 0, 50), ("a", 0, 50)],
        "X": [("link", 50, 150)],
        "Q": [("link", 150, 200), ("b", 0, 50), ("c", 0, 50)],
    }
    | {track.upper(): [(track, 50, 1000)] for track in "abc"},
    {"in": ("west", 0, "forward", "controlled"), "home": ("west", 950, "forward", "controlled")}
    | {f"{track}-out": (track, 1000, "forward", "border") for track in "abc"},
    [("P", "west.end", "link.start", "a.start"), ("Q", "link.end", "b.start", "c.start")],
)
"""One way, with two junctions in the route from `home`.

    0  W  950  P  1050  X  1150  Q  1250  B or C  2200
"""


def passing_loop(**keys):
    """Two ways. `keys` are for both tracks of the loop.

    0  W1  1500  W2  2950  A  3050  M or L  3750  B  3850  E1  5300  E2  6800
    """
    middle = ("main", "loop")
    return lay(
        {name: {"length_m": 3000} for name in ("west", "east")}
        | {name: {"length_m": 800, **keys} for name in middle},
        cut("W", "west", 0, 1500, 2950)
        | {"A": [("west", 2950, 3000), *((track, 0, 50) for track in middle)]}
        | {"M": [("main", 50, 750)], "L": [("loop", 50, 750)]}
        | {"B": [("east", 0, 50), *((track, 750, 800) for track in middle)]}
        | cut("E", "east", 50, 1500, 3000),
        edge("west", "west", 0)
        | edge("east", "east", 3000)
        | {"west-home": ("west", 2950, "forward", "controlled")}
        | {"east-home": ("east", 50, "reverse", "controlled")}
        | {f"{track}-east": (track, 750, "forward", "controlled") for track in middle}
        | {f"{track}-west": (track, 50, "reverse", "controlled") for track in middle},
        [
            ("A", "west.end", "main.start", "loop.start"),
            ("B", "east.start", "main.end", "loop.end"),
        ],
    )


PASSING = passing_loop()
