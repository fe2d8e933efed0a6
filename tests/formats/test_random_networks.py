"""What ROBB writes, it can read, however awkwardly the track is drawn."""

import itertools
import json
import math
from random import Random

import pytest

from robb.formats.networks.network_writer import network_text, verified_data
from robb.formats.networks.reader import open_network
from robb.railway.layout import inspection
from tests.maps import Map, railjson_switch

STEPS_M = 0.02, 0.1, 0.5, 1, 2, 3, 10, 25, 44, 50, 51, 99, 100, 150, 200, 700, 1500
"""At and around the distances at which the signalling decides something."""
PORTS = {"link": ["A", "B"], "point_switch": ["A", "B1", "B2"]}
PORTS |= dict.fromkeys(
    ["crossing", "single_slip_switch", "double_slip_switch"], ("A1", "A2", "B1", "B2")
)


class Yard:
    """Parallel lines with close points, crossovers, slips, loops, signals and detectors."""

    def __init__(self, seed):
        self.random, self.map = Random(seed), Map()
        self.ids, self.places = itertools.count(1), {}
        stations_m = list(itertools.accumulate(self.step_m() for _ in range(8)))
        self.lines = [
            [self.node(east_m, 4.5 * row) for east_m in stations_m]
            for row in range(self.random.randint(1, 3))
        ]
        for line in self.lines:
            self.ways(line)
        for _ in range(self.random.randint(1, 5)):
            self.random.choice([self.crossover, self.crossover, self.siding, self.balloon])()

    def step_m(self):
        return self.random.choice(STEPS_M) + self.random.choice([0, 0, 0.01, 0.02, 0.04])

    def node(self, east_m, north_m):
        number, random = next(self.ids), self.random
        signal = {
            "railway": "signal",
            "railway__signal__main": "yes",
            "railway__signal__main__function": random.choice(["block", ""]),
            "railway__signal__direction": random.choice(["forward", "backward", "both", ""]),
        }
        slip = {"railway": "switch", "railway__switch": "double_slip"}
        tags = random.choice([{}, {}, {}, slip, slip, signal, {"railway": "vacancy_detection"}])
        self.map.node(number, east_m, north_m, **tags, ref=random.choice(["", "", "1", "A"]))
        self.places[number] = complex(east_m, north_m)
        return number

    def ways(self, nodes):
        random = self.random
        cuts = [i for i in range(1, len(nodes) - 1) if random.random() < 0.5]
        for i, j in itertools.pairwise([0, *cuts, len(nodes) - 1]):
            tags = {"oneway": random.random() < 0.1 and "yes", "maxspeed": random.choice([0, 60])}
            self.map.way(next(self.ids), *nodes[i : j + 1][:: random.choice([1, -1])], **tags)

    def crossover(self):
        """Over every line, so that it makes a crossing or a slip on one in the middle."""
        columns = sorted(self.random.sample(range(8), max(len(self.lines), 2)))
        ends = list(zip(itertools.cycle(self.lines), columns[:: self.random.choice([1, -1])]))
        nodes = [line[column] for line, column in ends]
        middle = (self.places[nodes[0]] + self.places[nodes[1]]) / 2
        middle += self.random.choice([0, 0.015, -0.025, 0.04])
        self.ways([nodes[0], self.node(middle.real, middle.imag), *nodes[1:]])

    def siding(self):
        toe = self.random.choice(self.lines[0])
        end = self.places[toe] + self.step_m() * complex(self.random.choice([1, -1]), -0.1)
        self.ways([toe, self.node(end.real, end.imag)])

    def balloon(self):
        toe, size_m = self.random.choice(self.lines)[-1], self.step_m()
        angles = (math.radians(degrees) for degrees in (-20, -10, 10, 20))
        turn = (self.places[toe] + size_m * complex(math.cos(a), math.sin(a)) for a in angles)
        self.ways([toe, *(self.node(place.real, place.imag) for place in turn), toe])


def tangle(seed):
    """RailJSON, whose switches may join any ends, since no geometry holds them back."""
    random = Random(seed)
    lengths_m = {f"t{i}": random.choice(STEPS_M) for i in range(random.randint(2, 8))}
    ends = list(itertools.product(lengths_m, ["BEGIN", "END"]))
    random.shuffle(ends)
    switches = []
    while len(ports := PORTS[kind := random.choice(list(PORTS))]) < len(ends):
        taken = {port: ends.pop() for port in ports}
        switches.append(railjson_switch(f"s{len(switches)}", kind, taken))

    def things(prefix):
        for i, track in enumerate(random.choices(list(lengths_m), k=random.randint(0, 6))):
            at_m = min(random.choice([0, *STEPS_M]), lengths_m[track])
            direction = random.choice(["START_TO_STOP", "STOP_TO_START"])
            yield {"id": f"{prefix}{i}", "track": track, "position": at_m, "direction": direction}

    tracks = [{"id": name, "length": length_m} for name, length_m in lengths_m.items()]
    placed = {"signals": list(things("S")), "detectors": list(things("D"))}
    return json.dumps({"track_sections": tracks, "switches": switches, **placed})


def yard(seed):
    return Yard(seed).map.xml()


def assert_reads_back(folder, draw, seed):
    (source := folder / "source").write_text(draw(seed))
    opened = open_network(source, block_m=(100, 1500)[seed % 2], importing=seed % 3 > 0)
    (output := folder / "yard.yaml").write_bytes(verified_data(opened.network, opened.provenance))
    again = open_network(output)
    assert network_text(again.network, again.provenance) == output.read_text(), seed
    assert again.network.junctions == opened.network.junctions, seed
    assert inspection.errors(again.network) == [], seed


@pytest.mark.parametrize("draw", [yard, tangle])
def test_random_track_is_imported_and_reads_back_the_same(tmp_path, draw):
    for seed in range(60):
        assert_reads_back(tmp_path, draw, seed)


@pytest.mark.slow
@pytest.mark.parametrize("draw", [yard, tangle])
def test_much_more_random_track_reads_back_the_same(tmp_path, draw):
    for seed in range(60, 1000):
        assert_reads_back(tmp_path, draw, seed)


@pytest.mark.parametrize("off_m", [0, 0.015, 0.025, -0.02])
def test_crossover_with_a_joint_beside_its_middle_is_shared_between_two_junctions(tmp_path, off_m):
    drawn = Map().node(1, -900).node(2, 0).node(3, 900).way(1, 1, 2, 3)
    drawn.node(4, -900, 4).node(5, 60, 4).node(6, 900, 4).way(2, 4, 5, 6)
    drawn.node(7, 30 + off_m, 2).way(3, 2, 7).way(4, 7, 5)
    (source := tmp_path / "crossover.osm").write_text(drawn.xml())
    network = open_network(source).network
    assert [section for _, section in network.spans["w3"] + network.spans["w4"]] == ["n2", "n5"]
    assert all(section.spans for section in network.sections.values())
