"""Logs from Infrabel's trains. Their routes were matched after the journey; along the track there
is no surveyed truth, so a fix's own place on its route has to serve.
"""

import json
from statistics import median

import pytest

from robb.formats.gnss.log import read_log
from robb.formats.networks.reader import read_network
from robb.onboard.positioning import survey
from robb.railway.rules import Rules
from robb.railway.track.geometry import distance_m
from robb.railway.track.path import Path
from tests.support import train

pytestmark = pytest.mark.slow

CLEAN = ["28876", "29304"]
TUNNEL = ["31176", "28554", "29835", "28573"]


class Journey:
    def __init__(self, folder, name):
        self.network_file = folder / "network_airport.geojson"
        self.network, _ = read_network(self.network_file, 1500, 120)
        self.route = json.loads((folder / "routes.json").read_text())[name]
        self.path = Path(self.network, self.route)
        (self.log,) = folder.glob(f"logs/log_{name}_*.csv")
        self.fixes = read_log(self.log)

    def located(self, with_route, fixes=None):
        if with_route:
            return list(survey.along_path(fixes or self.fixes, self.path, Rules()))
        return list(survey.on_network(fixes or self.fixes, self.network.topology, Rules()))

    def moved(self, fix, by_m):
        alignment = self.path.alignment
        at_m, _ = alignment.project(fix.lon, fix.lat)
        here, there = alignment.point_at(at_m), alignment.point_at(at_m + by_m)
        return fix._replace(lon=fix.lon + there[0] - here[0], lat=fix.lat + there[1] - here[1])

    def assert_good_fixes_hold(self, located):
        for fix, result in zip(self.fixes, located, strict=True):
            if result.status == "good":
                at_m, _ = self.path.alignment.project(fix.lon, fix.lat)
                ((track, _, _), *_) = self.path.spans_between(at_m - 0.01, at_m + 0.01)
                true = self.path.alignment.point_at(at_m)[:2]
                assert track in result.tracks, fix
                assert distance_m((result.lon, result.lat), true) <= result.bound_m <= 50, fix


@pytest.fixture
def journey(data, request):
    return Journey(data / "infrabel", request.param)


def each(names):
    return pytest.mark.parametrize("journey", names, indirect=True)


EITHER_WAY = pytest.mark.parametrize("with_route", [True, False], ids=["route", "no-route"])


@each([*CLEAN, *TUNNEL, "29083"])
@EITHER_WAY
def test_no_good_fix_leaves_out_the_true_track_or_lies_outside_its_bound(journey, with_route):
    located = journey.located(with_route)
    assert sum(result.status == "good" for result in located) > 250 or len(located) < 700
    journey.assert_good_fixes_hold(located)


@each(CLEAN)
def test_clean_log_is_good_nearly_throughout(journey):
    good = [result for result in journey.located(True) if result.status == "good"]
    assert len(good) >= 0.95 * len(journey.fixes)
    assert median(result.bound_m for result in good) <= 15


@each(CLEAN[:1])
@EITHER_WAY
def test_only_past_fixes_are_used(journey, with_route):
    assert journey.located(with_route, journey.fixes[:400]) == journey.located(with_route)[:400]


@each(CLEAN)
@EITHER_WAY
@pytest.mark.parametrize(
    ("by_m", "count"), [(15, 9999), (-40, 1), (60, 25), (-150, 9999), (500, 9999)]
)
def test_jump_along_the_track_is_never_believed(journey, with_route, by_m, count):
    fixes = list(journey.fixes)
    fixes[300 : 300 + count] = [journey.moved(fix, by_m) for fix in fixes[300 : 300 + count]]
    located = journey.located(with_route, fixes)
    assert "good" not in {result.status for result in located[300 : 300 + count]}
    journey.assert_good_fixes_hold(located)
    assert count > 100 or located[-1].status == "good"


@each(["29835", "28573"])
@EITHER_WAY
def test_position_is_lost_in_a_tunnel_and_found_again_after_it(journey, with_route):
    statuses = [result.status for result in journey.located(with_route)]
    assert statuses[len(statuses) * 2 // 3] == "lost"
    assert statuses[-1] == "good" or (statuses[-1] == "degraded" and not with_route)


@each(CLEAN[1:])
def test_both_branches_are_candidates_after_points_until_they_part(journey):
    beyond = [
        set(r.tracks) & {"88_L_126", "88_L_9748"}
        for r in journey.located(False)
        if r.status == "good"
    ]
    assert {"88_L_126", "88_L_9748"} in beyond


@each(TUNNEL)
def test_leader_in_a_tunnel_goes_through_the_critical_failure_procedure(bench, journey):
    trains = [
        train(
            "recorded", length_m=75, max_speed_kmh=140, feed=str(journey.log), route=journey.route
        ),
        train("follower", 30, "regional-express", route=journey.route),
    ]
    run = bench.run(trains, network=str(journey.network_file), block_m=1000, speed_kmh=140)
    run.assert_all_well()
    assert run.regimes("recorded")[:4] == ["signals", "authority", "stopping", "on-sight"]
    assert run.times_of("position-lost", subject="recorded")
