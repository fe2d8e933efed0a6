"""Random networks, and the routes through them."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from random import Random

from robb.sim.campaign.case import Data


class Layout:
    """A network file in the making, and the routes through it."""

    def __init__(self, random: Random) -> None:
        self.random = random
        self.speed_kmh = random.choice([80, 100, 120, 160, 160, 200, 250])
        self.tracks: list[Data] = []
        self.points: list[Data] = []
        self._zoned = random.random() < 0.2
        self._shallow = random.random() < 0.25
        """Its points' clearance points may lie beyond their junction sections."""
        self.routes: list[list[str]] = []

    def track(self, name: str, shortest_m: int, longest_m: int, speed_kmh: int = 0) -> str:
        random = self.random
        length_m = random.randrange(shortest_m, longest_m, 10)
        track: Data = {"id": name, "length_m": length_m, "speed_kmh": speed_kmh or self.speed_kmh}
        if length_m > 2000 and random.random() < 0.5:
            places = sorted(random.sample(range(0, length_m, 100), 3))
            track["gradients"] = [
                {"from_m": m, "permille": random.randint(-12, 12)} for m in places
            ]
        if length_m > 2000 and random.random() < 0.3:
            from_m = random.randrange(0, length_m - 1000, 100)
            track["speeds"] = [
                {"from_m": from_m, "kmh": random.choice([40, 60, 80])},
                {"from_m": from_m + 800, "kmh": track["speed_kmh"]},
            ]
        if self._zoned and length_m > 600 and random.random() < 0.6:
            from_m = random.randrange(200, length_m - 300, 10)
            track["no_stopping"] = [{"from_m": from_m, "to_m": from_m + random.choice([20, 150])}]
        self.tracks.append(track)
        return name

    def fork(self, toe: str, *branches: str) -> None:
        points: Data = {"id": f"P{len(self.points) + 1}", "toe": toe, "branches": list(branches)}
        if self._shallow:
            points["clearance_m"] = [self.random.choice([40, 60, 90, 130]) for _ in branches]
        self.points.append(points)

    def chain_of_loops(self, loops: int) -> Callable[[Callable[[], str]], list[str]]:
        """Returns a function that makes a route from a choice of `main` or `loop` at each."""
        lines = [self.track(f"line{i}", 2000, 9000) for i in range(loops + 1)]
        for i, (before, after) in enumerate(pairwise(lines)):
            main = self.track(f"main{i}", 800, 1300)
            loop = self.track(f"loop{i}", 800, 1300, self.random.choice([40, 60]))
            self.fork(f"{before}.end", f"{main}.start", f"{loop}.start")
            self.fork(f"{after}.start", f"{main}.end", f"{loop}.end")
        return lambda side: [
            lines[0],
            *(track for i in range(loops) for track in (f"{side()}{i}", lines[i + 1])),
        ]


def _plain_line(layout: Layout) -> None:
    layout.routes = [[layout.track("line", 8000, 30_000)]]


def _junctions(layout: Layout) -> None:
    """Two lines merge, share a trunk, and part. Now and then a train comes the other way."""
    for name in "north", "south", "east", "west":
        layout.track(name, 1500, 6000)
    layout.track("trunk", 300, 10_000)
    layout.fork("trunk.start", "north.end", "south.end")
    layout.fork("trunk.end", "east.start", "west.start")
    layout.routes = [[a, "trunk", b] for a in ("north", "south") for b in ("east", "west")]
    if layout.random.random() < 0.4:
        layout.routes.append(layout.random.choice(layout.routes)[::-1])


def _overtaking_loops(layout: Layout) -> None:
    route = layout.chain_of_loops(layout.random.randint(1, 3))
    layout.routes = [route(lambda: layout.random.choice(["main", "loop"])) for _ in range(4)]


def _single_track(layout: Layout) -> None:
    route = layout.chain_of_loops(layout.random.randint(1, 4))
    layout.routes = [route(lambda: "main"), route(lambda: "loop")[::-1]] * 3
    if layout.random.random() < 0.3:
        layout.routes.append(route(lambda: layout.random.choice(["main", "loop"])))


_SHAPES = (_plain_line, _junctions, _overtaking_loops, _single_track)


def draw_layout(random: Random) -> Layout:
    layout = Layout(random)
    random.choice(_SHAPES)(layout)
    return layout
