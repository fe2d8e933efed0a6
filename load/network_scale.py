"""How time and memory grow with the size of a network, up to ten times an OpenStreetMap extract.

    python load/network_scale.py EXTRACT.osm.pbf

The larger networks are copies of the extract, side by side. Each step runs in a process of its
own. `growth` is a step's cost for each copy, over its cost for the extract alone: 1 is linear.
Start-up, as measured on a network of one track, is taken off first.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

COPIES = (1, 3, 10)
ID_STEP = 10**11
SHIFT_DEG = 2.0
TRAINS = 4
SIMULATED_S = 600


class Cost(NamedTuple):
    cpu_s: float
    peak_mb: float


def write_copies(extract: str, file: str, copies: int) -> None:
    """With no copies, it writes one track."""
    import osmium
    from osmium.osm import mutable

    with osmium.SimpleWriter(file) as writer:
        if not copies:
            for number in 1, 2:
                writer.add_node(mutable.Node(id=number, location=(number / 100, 50.0)))
            writer.add_way(mutable.Way(id=1, nodes=[1, 2], tags={"railway": "rail"}))
        for kind in osmium.osm.NODE, osmium.osm.WAY:
            for copy in range(copies):
                shift = copy * ID_STEP
                for thing in osmium.FileProcessor(extract, kind):
                    if isinstance(thing, osmium.osm.Node):
                        place = thing.lon + copy * SHIFT_DEG, thing.lat
                        writer.add_node(thing.replace(id=thing.id + shift, location=place))
                    elif isinstance(thing, osmium.osm.Way):
                        nodes = [node.ref + shift for node in thing.nodes]
                        writer.add_way(thing.replace(id=thing.id + shift, nodes=nodes))


def write_scenario(network_file: str, file: str) -> None:
    """The same few trains at every size, on the longest ways from some of the first entries."""
    from robb.errors import InputError
    from robb.formats.networks.reader import read_network
    from robb.railway.track.routing import find_route

    network, _ = read_network(Path(network_file))
    edges = [end.track for end in network.entries][:20]
    routes = []
    for start in edges:
        for end in edges:
            with suppress(InputError):
                routes.append(find_route(network, [start, end]))
    routes.sort(key=lambda route: -len(route[0]))
    trains = [
        {"id": f"T{i}", "class": "regional", "route": tracks, "reverse": reverse}
        for i, (tracks, reverse) in enumerate(routes[:TRAINS])
    ]
    scenario = {"format": 1, "network": network_file, "trains": trains, "duration_s": SIMULATED_S}
    Path(file).write_text(json.dumps(scenario))


def in_child(*arguments: object) -> Cost:
    """This process stays small, since a child's peak starts from its parent's size."""
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def measure(extract: str, copies: int, folder: Path) -> dict[str, Cost]:
    source, network, scenario = (folder / f"{copies}{s}" for s in (".osm.pbf", ".yaml", "-s.yaml"))
    in_child(__file__, "--copies", extract, source, copies)
    costs = {
        "import": in_child("-m", "robb", "network", "import", source, "-o", network),
        "check": in_child("-m", "robb", "network", "check", network),
    }
    in_child(__file__, "--scenario", network, scenario)
    return {**costs, "sim": in_child("-m", "robb", "sim", scenario)}


def main(extract: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        start_up, *sizes = (measure(extract, copies, Path(folder)) for copies in (0, *COPIES))
    for step, idle in start_up.items():
        for copies, costs in zip(COPIES, sizes, strict=True):
            figures: dict[str, object] = {"step": step, "copies": copies}
            for name, cost, one, base in zip(
                Cost._fields, costs[step], sizes[0][step], idle, strict=True
            ):
                figures[name] = round(cost, 1)
                figures[f"{name}_growth"] = round((cost - base) / copies / (one - base), 2)
            print(json.dumps(figures))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--copies", extract, file, copies]:
            write_copies(extract, file, int(copies))
        case ["--scenario", network_file, file]:
            write_scenario(network_file, file)
        case [extract] if not extract.startswith("-"):
            main(extract)
        case _:
            sys.exit(__doc__)
