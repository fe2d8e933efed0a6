import pytest

from robb import InputError
from robb.centre.journal.replay import replay
from robb.formats.document import Document
from robb.formats.networks.network_file import read_network_file
from robb.formats.networks.network_writer import network_text
from robb.formats.site.journal import header_for
from robb.sim.engine import Simulation
from robb.v1 import radio_pb2 as radio
from robb.v1.handover_pb2 import Sighting
from robb.v1.interlocking_pb2 import CentreState, TrackState
from tests.support import CLOSE_M, JUNCTION, PUBLISHED, at, convoy, train

LINE = {"length_m": 9000, "speed_kmh": 160, "block_m": 3000}
THREE = {"line": LINE, "areas": 3}
A_CROSSES_S = 194
"""When the convoy's leader passes from area-1 to area-2."""


def slowest_kmh(run, name, from_m=2000, to_m=8000):
    return min(row.speed_kmh for row in run.trace(name) if from_m < row.front_m < to_m)


def areas_answering(run, name):
    answers = run.sent(radio.Answer, train=name, refusal=0)
    return list(dict.fromkeys(answer.area for _, answer in answers))


def test_train_crosses_three_areas_as_if_there_were_one(bench):
    line = {"length_m": 45_000, "speed_kmh": 300, "block_m": 3000}
    trains = [train("A", kind="high-speed")]
    one, three = (bench.run(trains, line=line, areas=count) for count in (1, 3))
    three.assert_all_well()
    assert areas_answering(three, "A") == ["area-1", "area-2", "area-3"]
    assert three.regimes("A") == ["authority"]
    assert [row.speed_kmh for row in three.trace("A")] == [row.speed_kmh for row in one.trace("A")]


def test_follower_still_sees_a_leader_that_has_crossed(bench):
    run = bench.run(convoy(), **THREE, rules=PUBLISHED)
    run.assert_all_well()
    for leader, follower in "AB", "BC":
        assert max(run.gaps_m(leader, follower, 300, 520)) < CLOSE_M
        assert slowest_kmh(run, follower, 2500) > 57
    across = [
        answer.authority
        for _, answer in run.sent(radio.Answer, A_CROSSES_S + 20, train="B", area="area-1")
        if answer.HasField("authority")
    ]
    assert {(ma.limit, ma.limited_by) for ma in across} == {(radio.LIMIT_TRAIN, "A")}
    assert max(ma.eoa_m for ma in across) > 3000


@pytest.mark.parametrize("area", ["area-1", "area-2"])
@pytest.mark.parametrize("offset_s", [-3, -1, 0, 1, 35])
def test_either_centre_may_die_in_the_middle_of_a_handover(bench, area, offset_s):
    crash = at(A_CROSSES_S + offset_s, "centre-crash", area=area, for_s=60)
    run = bench.start(convoy(), **THREE, events=[crash]).run(330)
    assert run.outcome.violations == []
    assert run.cluster.centres[area].epoch == 2
    for name in "ABC":
        assert run.regimes(name) == ["authority"]
        assert slowest_kmh(run, name) > 45
    assert max(run.gaps_m("A", "B", 320)) < CLOSE_M


@pytest.mark.parametrize(
    ("depart_s", "crash_s"), [(45, 135), (45, 142.5), (45, 149.5), (38, 139.5), (38, 143.5)]
)
def test_follower_is_not_braked_by_a_new_centre_that_has_yet_to_hear_of_its_leader(
    bench, depart_s, crash_s
):
    """A is over the border. In the later cases B crosses before the new centre has answered it."""
    line = {"length_m": 6000, "speed_kmh": 80, "block_m": 1000}
    crash = at(crash_s, "centre-crash", area="area-1")
    trains = [train("A"), train("B", depart_s)]
    run = bench.start(trains, line=line, areas=3, events=[crash], rules=PUBLISHED)
    run.run(210)
    assert run.outcome.violations == run.times_of("cannot-brake") == []
    assert slowest_kmh(run, "B", 1500) > 75


def test_authority_ends_at_the_border_signal_while_the_neighbour_is_down(bench):
    run = bench.run(convoy(), **THREE, events=[at(0, "centre-down", area="area-2")])
    run.assert_all_well()
    given = [a.authority for _, a in run.sent(radio.Answer, train="A", area="area-1")]
    signal = next(s.id for at_m, s in run.scenario.trains[0].path.signals if at_m == 3000)
    endings = {(ma.eoa_m, ma.limit, ma.limited_by) for ma in given if ma.sequence}
    assert endings == {(3000, radio.LIMIT_BORDER, signal)}
    assert run.regimes("A") == ["authority", "signals", "authority"]


def test_authority_is_drawn_back_from_a_neighbour_that_dies_and_runs_on_when_it_returns(bench):
    run = bench.run(convoy(), **THREE, events=[at(40, "centre-down", area="area-2", for_s=60)])
    run.assert_all_well()
    assert [run.rows["A"][t_s].eoa_m for t_s in (39, 60, 110)] == [9000, 3000, 9000]
    assert run.regimes("A") == ["authority"]


def test_centre_hears_only_of_the_track_and_the_trains_near_its_area(bench):
    line = {**LINE, "length_m": 27_000}
    run = bench.run([train("A")], line=line, areas=3, rules={"handover_m": 3000})
    run.assert_all_well()
    sighted_m = [s.report.position.front_m for _, s in run.sent(Sighting, to_area="area-1")]
    assert 9000 <= min(sighted_m) < max(sighted_m) < 12_300
    seen = {s for _, state in run.sent(TrackState, area="area-1") for s in state.occupied}
    assert seen == {piece.section for piece in run.scenario.trains[0].path.pieces[:5]}
    given = (a.authority.eoa_m for _, a in run.sent(radio.Answer, area="area-1"))
    assert max(given) == 12_000
    assert "A" not in run.cluster.centres["area-1"].fleet.sessions


def test_checker_withholds_an_authority_over_track_that_its_centre_does_not_watch(bench):
    run = bench.start([train("A")], **THREE, rules={"handover_m": 1000})
    run.cluster.centres["area-1"].neighbours.reach = lambda *_: None
    run.run(10)
    assert run.sent(radio.Answer, refusal=radio.REFUSAL_WITHHELD)
    assert not [a for _, a in run.sent(radio.Answer) if a.HasField("authority")]


def test_restriction_given_in_one_area_binds_a_train_that_comes_from_another(bench):
    slow = at(5, "speed-restriction", from_m=6100, to_m=6500, speed_kmh=40)
    run = bench.run([train("A")], **THREE, commands=[slow])
    run.assert_all_well()
    assert max(r.speed_kmh for r in run.trace("A") if 6100 < r.front_m < 6500) < 41
    assert all(centre.directives.active for centre in run.cluster.centres.values())


def test_trains_from_two_areas_merge_in_a_third(bench):
    routes = ["north", "trunk"], ["south", "trunk"]
    trains = [train(name, 10 * i, route=routes[i % 2]) for i, name in enumerate("ABCD")]
    areas = {name: [name] for name in ("north", "south", "trunk")}
    run = bench.run(trains, network=JUNCTION, areas=areas)
    run.assert_all_well()
    assert areas_answering(run, "B") == ["south", "trunk"]


def test_centre_does_not_give_up_a_route_for_a_train_that_may_have_gone_next_door(bench):
    """The train's last word to its old centre was an authority short of the route."""
    areas = {"a": [{"track": "north", "to_m": 1500}], "b": [{"track": "north", "from_m": 1500}]}
    areas["b"] += ["south", "trunk"]
    trains = [train("A", route=["north", "trunk"], max_speed_kmh=40)]
    run = bench.start(trains, network=JUNCTION, areas=areas).run(60)
    old, state = run.cluster.centres["a"], TrackState()
    state.CopyFrom(old.track.state)
    state.cancellations.add(id="c", train="A", at_m=1e6)
    said = [m for s in range(61, 80) for m in old.receive(state, s) if isinstance(m, CentreState)]
    assert not any(message.given_up for message in said)


def test_replaced_centre_cannot_move_a_guest(bench):
    run = bench.start(convoy(), **THREE, events=[at(100, "centre-crash", area="area-1")]).run(120)
    next_door, sighting = run.cluster.centres["area-2"], Sighting()
    sighting.CopyFrom(run.sent(Sighting, to_area="area-2")[-1][1])
    guest = next_door.fleet.sessions[sighting.report.train]
    sighting.report.stamp_s += 0.5
    sighting.report.position.front_m = 2900
    for epoch, moved in (1, False), (2, True):
        sighting.epoch = epoch
        next_door.receive(sighting, 120)
        assert (guest.where.front_m == 2900) == moved


def test_journal_of_several_areas_replays_to_the_same_answers(bench):
    scenario, entries = bench.load(convoy(), **THREE), []
    Simulation(scenario, journal=entries.append).run(260)
    result = replay(header_for(scenario.network, scenario.rules), entries, "A", 250)
    assert (result.epochs, result.different, result.unchecked) == (3, 0, 0)
    assert result.answers > 600


@pytest.mark.parametrize("count", [2, 3, 5])
def test_areas_are_kept_in_a_network_file(bench, count):
    trains = [train("A", route=["north", "trunk"])]
    network = bench.load(trains, network=JUNCTION, areas=count).network
    again = read_network_file(Document(bench.folder / "again", network_text(network)))
    assert again.areas == network.areas
    assert len(set(network.areas.values())) == count


@pytest.mark.parametrize(
    ("areas", "cause"),
    [
        ({"a": [{"track": "line", "to_m": 6000}]}, "at 7500 m on line, is in no area"),
        ({"a": ["line"], "b": [{"track": "line", "from_m": 6000}]}, "is in a and in b"),
        ({"a": ["line"], "b": [{"track": "line", "to_m": 10}]}, "area b holds the middle of no"),
        ({"a": ["lien"]}, "there is no track lien; the nearest is line"),
        ({"a,b": ["line"]}, "may not hold a comma"),
        (4, "only 3 sections"),
    ],
)
def test_bad_areas_are_refused_with_their_place(bench, areas, cause):
    with pytest.raises(InputError, match=f"scenario.yaml.*areas.*{cause}"):
        bench.load(convoy(), line=LINE, areas=areas)
