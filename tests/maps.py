"""Small railways in the formats that `robb network import` reads."""

import json
from xml.sax.saxutils import quoteattr

from robb.railway.track.geometry import metres_per_degree
from robb.railway.units import KMH

LON, LAT = 11.0, 51.0


class Map:
    """An OpenStreetMap file, drawn in metres east and north. `a__b` stands for the key `a:b`."""

    def __init__(self):
        self.nodes, self.ways, self.bans = {}, {}, []

    def node(self, number, east_m, north_m=0, **tags):
        east, north = metres_per_degree(LAT)
        place = round(LON + east_m / east, 7), round(LAT + north_m / north, 7)
        self.nodes[number] = place, _keys(tags)
        return self

    def signal(self, number, east_m, direction, kind="main", **tags):
        tags |= {f"railway__signal__{kind}": "DE-ESO:ks", "railway__signal__direction": direction}
        return self.node(number, east_m, railway="signal", **tags)

    def way(self, number, *nodes, **tags):
        self.ways[number] = nodes, _keys({"railway": "rail", **tags})
        return self

    def xml(self):
        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
        for number, ((lon, lat), tags) in self.nodes.items():
            lines.append(f'<node id="{number}" lat="{lat}" lon="{lon}">{_tags(tags)}</node>')
        for number, (nodes, tags) in self.ways.items():
            references = "".join(f'<nd ref="{node}"/>' for node in nodes)
            lines.append(f'<way id="{number}">{references}{_tags(tags)}</way>')
        for number, (a, via, b) in enumerate(self.bans, 1):
            members = ("way", a, "from"), ("node", via, "via"), ("way", b, "to")
            inside = "".join(f'<member type="{t}" ref="{n}" role="{r}"/>' for t, n, r in members)
            tags = _tags({"type": "restriction", "restriction": "no_left_turn"})
            lines.append(f'<relation id="{number}">{inside}{tags}</relation>')
        return "\n".join([*lines, "</osm>\n"])

    def overpass(self):
        """As `out body; >; out skel;` gives it: ways first, and tagged nodes again without tags."""
        ways = [
            {"type": "way", "id": number, "nodes": nodes, "tags": tags}
            for number, (nodes, tags) in self.ways.items()
        ]
        bare = [
            {"type": "node", "id": number, "lat": lat, "lon": lon}
            for number, ((lon, lat), _) in self.nodes.items()
        ]
        tagged = [node | {"tags": tags} for node in bare if (tags := self.nodes[node["id"]][1])]
        return json.dumps({"version": 0.6, "elements": ways + tagged + bare}, ensure_ascii=False)

    def geojson(self):
        features = [_feature("Point", place, tags) for place, tags in self.nodes.values() if tags]
        for number, (nodes, tags) in self.ways.items():
            line = [self.nodes[node][0] for node in nodes]
            features.append(_feature("LineString", line, {"id": f"w{number}", **tags}))
        return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


def _keys(tags):
    return {key.replace("__", ":"): str(value) for key, value in tags.items() if value}


def _tags(tags):
    return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())


def _feature(kind, coordinates, properties):
    shape = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": shape}


def fork():
    """w1 runs east for 3 km to points 7, where w2 goes straight on and the siding w3 turns off."""
    return (
        Map()
        .node(1, 0)
        .signal(2, 1000, "forward", ref="Süd", railway__signal__main__function="block")
        .signal(3, 1500, "forward", "distant", ref="Va")
        .signal(4, 2700, "forward", ref="A")
        .node(5, 2900, railway="vacancy_detection")
        .node(6, 3000, railway="switch", ref="7", railway__maxspeed__diverging=30)
        .signal(7, 3200, "forward", "combined", ref="B")
        .node(8, 4000)
        .node(9, 4000, 100)
        .way(1, 1, 2, 3, 4, 5, 6, maxspeed=160, maxspeed__backward=100, incline="1.2%")
        .way(2, 8, 7, 6, maxspeed="50 mph")
        .way(3, 6, 9, service="siding")
    )


def cross(**tags):
    """w1 goes straight on into w2, and w3 into w4, across each other at a flat angle."""
    drawn = Map().node(1, -1000).node(2, 1000).node(3, -1000, -110).node(4, 1000, 110)
    return drawn.node(5, 0, **tags).way(1, 1, 5).way(2, 5, 2).way(3, 3, 5).way(4, 5, 4)


def railjson():
    """The fork again, as OSRD writes it. Its speeds are in m/s."""

    def track(name, length_m, start, end, slopes=()):
        line = [Map().node(1, *point).nodes[1][0] for point in (start, end)]
        return {"id": name, "length": length_m, "slopes": slopes, "geo": {"coordinates": line}}

    def signal(name, on, at_m, direction="START_TO_STOP", **settings):
        logical = [{"signaling_system": "BAPR", "settings": settings}]
        place = {"track": on, "position": at_m, "direction": direction}
        return {"id": name, **place, "logical_signals": logical}

    def speed(name, kmh, directions):
        part = {"track": "main-1", "begin": 0, "end": 3000, "applicable_directions": directions}
        return {"id": name, "speed_limit": kmh / 3.6, "track_ranges": [part]}

    ports = {"A": ("main-1", "END"), "B1": ("main-2", "BEGIN"), "B2": ("side", "BEGIN")}
    return {
        "version": "3.4.12",
        "track_sections": [
            track("main-1", 3000, [0], [3000], [{"gradient": -12.5, "begin": 500, "end": 3000}]),
            track("main-2", 1000, [3000], [4000]),
            track("side", 1005, [3000], [4000, 100]),
        ],
        "switches": [railjson_switch("7", "point_switch", ports)],
        "speed_sections": [speed("v1", 160, "START_TO_STOP"), speed("v2", 100, "STOP_TO_START")],
        "signals": [
            signal("Süd", "main-1", 1000, Nf="false"),
            signal("Va", "main-1", 1500, Nf="false", distant="true"),
            signal("A", "main-1", 2700, Nf="true"),
            signal("B", "main-2", 200, "STOP_TO_START", Nf="true"),
        ],
        "detectors": [{"id": "d", "track": "main-1", "position": 2900}],
    }


def railjson_switch(name, kind, ports):
    ends = {port: {"track": track, "endpoint": side} for port, (track, side) in ports.items()}
    return {"id": name, "switch_type": kind, "ports": ends}


def real_signals(opened):
    return {
        s.id: (s.track, round(s.at_m), s.forward)
        for s in opened.network.signals.values()
        if s.id not in opened.provenance.generated_signals
    }


def ways_through(opened):
    return {tuple(sorted((a.track, b.track))) for a, b, _ in opened.network.topology.links}


def speed_steps(profile):
    return [(at_m, round(mps / KMH)) for at_m, mps in profile]


RAILML_2 = """<?xml version="1.0" encoding="UTF-8"?>
<railml xmlns="https://www.railml.org/schemas/2018" version="2.4"><infrastructure><tracks>
<track id="main">
  <trackTopology>
    <trackBegin id="b1" pos="0"/><trackEnd id="e1" pos="4000.0"/>
    <connections><switch id="s" name="7" pos="3000">
      <connection id="c1" ref="c2" orientation="outgoing" maxSpeed="30"/>
    </switch></connections>
  </trackTopology>
  <trackElements>
    <speedChanges>
      <speedChange id="v1" pos="0" dir="up" vMax="160"/>
      <speedChange id="v2" pos="4000" dir="down" vMax="100"/>
    </speedChanges>
    <gradientChanges><gradientChange id="g" pos="500" slope="-12.5"/></gradientChanges>
  </trackElements>
  <ocsElements>
    <signals>
      <signal id="s1" name="Süd" pos="1000" dir="up" type="main" function="blocking"/>
      <signal id="s2" name="Va" pos="1500" dir="up" type="distant"/>
      <signal id="s4" name="A" pos="2700" dir="up" function="home"/>
      <signal id="s3" name="B" pos="3200" dir="down" type="combined"/>
    </signals>
    <trainDetectionElements><trainDetector id="d" pos="2900"/></trainDetectionElements>
  </ocsElements>
</track>
<track id="side"><trackTopology>
  <trackBegin id="b2" pos="0"><connection id="c2" ref="c1"/></trackBegin>
  <trackEnd id="e2" pos="1000"/>
</trackTopology></track>
</tracks></infrastructure></railml>
"""

RAILML_3 = """<?xml version="1.0" encoding="UTF-8"?>
<railML xmlns="https://www.railml.org/schemas/3.2" version="3.2"><infrastructure>
<topology>
  <netElements>
    <netElement id="main-1" length="3000.0"/>
    <netElement id="main-2" length="1000"/>
    <netElement id="side" length="1000"/>
  </netElements>
  <netRelations>
    <netRelation id="r1" positionOnA="1" positionOnB="0" navigability="Both">
      <elementA ref="main-1"/><elementB ref="main-2"/></netRelation>
    <netRelation id="r2" positionOnA="1" positionOnB="0" navigability="Both">
      <elementA ref="main-1"/><elementB ref="side"/></netRelation>
    <netRelation id="r3" positionOnA="0" positionOnB="0" navigability="None">
      <elementA ref="main-2"/><elementB ref="side"/></netRelation>
  </netRelations>
</topology>
<geometry><gradientCurves><gradientCurve id="g" gradient="12.5"><linearLocation id="l1">
  <associatedNetElement netElementRef="main-1" keepsOrientation="false"
    posBegin="3000" posEnd="500"/>
</linearLocation></gradientCurve></gradientCurves></geometry>
<functionalInfrastructure>
  <signalsIS>
    <signalIS id="s1"><name name="Süd"/><isTrainMovementSignal type="block"/>
      <spotLocation netElementRef="main-1" pos="1000" applicationDirection="normal"/></signalIS>
    <signalIS id="s2"><name name="Va"/><isTrainMovementSignal type="distant"/>
      <spotLocation netElementRef="main-1" pos="1500" applicationDirection="normal"/></signalIS>
    <signalIS id="s4"><name name="A"/><isTrainMovementSignal type="main"/>
      <spotLocation netElementRef="main-1" pos="2700" applicationDirection="normal"/></signalIS>
    <signalIS id="s3"><name name="B"/><isTrainMovementSignal/>
      <spotLocation netElementRef="main-2" intrinsicCoord="0.2" applicationDirection="reverse"/>
    </signalIS>
  </signalsIS>
  <speeds>
    <speedSection id="v1" maxSpeed="160"><linearLocation id="l2" applicationDirection="normal">
      <associatedNetElement netElementRef="main-1"/><associatedNetElement netElementRef="side"/>
    </linearLocation></speedSection>
    <speedSection id="v2" maxSpeed="100"><linearLocation id="l3" applicationDirection="reverse">
      <associatedNetElement netElementRef="main-1"/></linearLocation></speedSection>
  </speeds>
  <switchesIS><switchIS id="s"><name name="7"/>
    <leftBranch netRelationRef="r1"/><rightBranch netRelationRef="r2" branchingSpeed="30"/>
  </switchIS></switchesIS>
  <trainDetectionElements><trainDetectionElement id="d" type="axleCounter">
    <spotLocation netElementRef="main-1" pos="2900"/>
  </trainDetectionElement></trainDetectionElements>
</functionalInfrastructure>
</infrastructure></railML>
"""
