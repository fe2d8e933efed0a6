"""The hazards of docs/failures.md. Those of the open link are in tests/wire/test_open_link.py."""

import pytest

from robb.centre.core import Centre
from robb.formats.gnss import nmea
from robb.railway.fix import Fix
from robb.v1 import radio_pb2 as radio
from robb.v1.directive_pb2 import Directives
from robb.v1.interlocking_pb2 import CentreState, TrackState
from tests.support import CLOSE_M, JUNCTION, LINE, LOOP, PUBLISHED, at, convoy, train


def recording(bench, start_m, speed_mps, seconds):
    """A log of a train on the bench's line, at a steady speed."""
    alignment = bench.load([train("X")]).trains[0].path.alignment
    fixes = (
        Fix(t, *alignment.point_at(start_m + speed_mps * t)[:2], True, speed_mps)
        for t in range(seconds)
    )
    (bench.folder / "log.nmea").write_bytes(b"".join(map(nmea.encode, fixes)))
    return "log.nmea"


def test_occupancy_that_no_report_explains_shortens_the_authority(bench):
    run = bench.run(convoy(), events=[at(100, "section-stuck", at_m=10_000, for_s=100)])
    run.assert_all_well()
    assert [run.rows["A"][t].eoa_m for t in (99, 104, 204, 209)] == [15_000, 9000, 9000, 15_000]


def test_occupancy_between_two_tracked_trains_stops_the_follower_short_of_it(bench):
    trains = convoy(B={"depart_s": 420}, C={"depart_s": 450})
    run = bench.run(trains, events=[at(440, "section-stuck", at_m=4000, for_s=150)])
    run.assert_all_well()
    assert run.rows["B"][439].eoa_m > 6000
    assert {row.eoa_m for row in run.trace("B", 444, 589)} == {3000}


def test_silent_vehicle_close_behind_a_reporting_train_denies_the_proof(bench):
    run = bench.start(convoy()).run(2)
    run.field.trains["A"].body.length_m += 150
    run.run().assert_all_well()
    assert all(row.eoa_m % 3000 == 0 for row in run.trace("B", 0, 900))


def test_unequipped_train_between_two_equipped_ones_is_not_overlooked(bench):
    """B follows A on sight into its block, and is still there when A has gone on."""
    stop = [{"at_m": 4000, "dwell_s": 900}]
    trains = convoy(
        A={"stops": [{"at_m": 5500, "dwell_s": 500}]}, B={"equipped": False, "stops": stop}
    )
    run = bench.run(trains)
    run.assert_all_well()
    entered = run.first("B", lambda row: row.rear_m > 3000)
    assert run.rows["A"][entered.t_s].front_m < 6000
    assert all((row.eoa_m or 0) <= 3000 for row in run.trace("C", 0, entered.t_s + 900))


def test_parted_train_is_protected_where_it_was_last_whole(bench):
    run = bench.run(
        convoy(), events=[at(300, "train-parts", train="A", rear_m=20)], duration_s=2000
    )
    assert run.outcome.violations == []
    assert list(run.outcome.arrivals_s) == ["A"]
    assert {row.regime for row in run.trace("A-rear")} == {"detached"}
    assert 0 < run.gaps_m("A-rear", "B")[-1] < 30


def test_parted_train_that_leaves_the_area_hands_on_no_proof(bench):
    """B is still waiting on its authority behind the portion when A's session ends."""
    run = bench.run(convoy(), events=[at(860, "train-parts", train="A", rear_m=20, for_s=400)])
    run.assert_all_well()
    assert run.rows["B"][run.outcome.arrivals_s["A"] + 10].eoa_m < run.rows["A-rear"][900].rear_m


def test_train_that_reports_a_greater_length_moves_its_safe_rear_back(bench):
    run = bench.start(convoy(B={"depart_s": 250}, C={"depart_s": 280})).run(300)
    unit = run.cluster.cores["onboard"].units["A"]
    object.__setattr__(unit._train.stock, "length_m", 400)
    run.field.trains["A"].body.length_m = 400
    run.run(304)
    assert run.rows["B"][303].eoa_m < run.rows["B"][300].eoa_m - 280


def test_unconfirmed_integrity_freezes_the_safe_rear_then_falls_back_to_blocks(bench):
    trains = convoy(B={"depart_s": 330}, C={"depart_s": 360})
    run = bench.run(trains, events=[at(400, "integrity-loss", train="A")])
    run.assert_all_well()
    assert run.rows["B"][403].eoa_m == run.rows["B"][408].eoa_m > 6000
    for row in run.trace("B", 414, 900):
        assert row.eoa_m <= run.rows["A"][row.t_s].rear_m // 3000 * 3000
    assert run.regimes("A") == ["authority"]


def test_silent_train_may_be_anywhere_in_its_authority_and_reconnects_with_others_in_it(bench):
    trains = convoy(B={"depart_s": 330}, C={"depart_s": 360})
    events = [at(100, "radio-loss", train="A", for_s=500)]
    run = bench.run(trains, events=events, line=LINE | {"length_m": 24_000})
    run.assert_all_well()
    assert run.regimes("A") == ["authority"]
    assert all(row.eoa_m % 3000 == 0 for row in run.trace("B", 0, 600))
    assert run.rows["B"][600].front_m > run.rows["A"][100].front_m
    assert min(run.gaps_m("A", "B", 700)) < CLOSE_M


def test_train_that_starts_inside_an_occupied_section_has_no_authority_until_proof(bench):
    feed = recording(bench, 1000, 20, 600)
    run = bench.run([train("X", feed=feed), train("B", 10), train("C", 40)])
    run.assert_all_well()
    assert 3000 < run.first("X", lambda row: row.regime == "authority").front_m < 3250
    assert run.rows["X"][min(run.rows["B"])].rear_m > 3000


def test_train_that_starts_inside_anothers_authority_cuts_it_back(bench):
    feed = recording(bench, 7000, 15, 500)
    run = bench.start([*convoy(), train("X", 100, feed=feed)]).run()
    assert run.rows["A"][104].eoa_m == 6000
    assert run.first("X", lambda row: row.regime == "authority").front_m > 9000
    # Nothing can undo the overlap of the moment when it appears.
    assert [(v.kind, v.t_s) for v in run.outcome.violations] == [("authority-overlap", 100)]
    assert run.outcome.arrived == 4


@pytest.mark.parametrize(
    "field",
    [
        {"radio_delay_s": 0.9, "circuit_occupy_s": 0, "circuit_release_s": 1},
        {"radio_delay_s": 0, "circuit_occupy_s": 1.9, "circuit_release_s": 3.4},
    ],
    ids=["occupancy-first", "report-first"],
)
def test_reports_and_occupancy_may_arrive_in_either_order(bench, field):
    run = bench.run(convoy(), field=field)
    run.assert_all_well()
    assert [run.regimes(name) for name in "ABC"] == [["authority"]] * 3
    assert max(run.gaps_m("A", "B", 300, 800)) < CLOSE_M


@pytest.mark.parametrize("equipped", [True, False])
def test_section_that_drops_out_under_a_train_stays_occupied(bench, equipped):
    trains = convoy(A={"equipped": False}, B={"equipped": equipped})
    events = [
        at(290, "sudden-stop", train="A", for_s=100),
        at(300, "section-dropout", at_m=4000, for_s=100),
    ]
    run = bench.run(trains, events=events)
    run.assert_all_well()
    assert run.times_of("section-cleared-out-of-turn", subject="B1") == [312.25]
    assert run.rows["B"][400].front_m < 3000


def test_circuit_that_flickers_in_a_locked_route_does_not_release_it(bench):
    trains = [
        train("A", route=["west", "main", "east"], max_speed_kmh=40),
        train("B", 40, route=["west", "loop", "east"]),
        train("C", 80, route=["west", "main", "east"]),
    ]
    events = [
        at(400, "section-stuck", section="P1", for_s=20),
        at(405, "section-stuck", section="M", for_s=5),
    ]
    run = bench.run(trains, network=LOOP, events=events)
    run.assert_all_well()
    (released_s,) = run.times_of("route-released", subject="home", detail="A")
    assert run.times_of("route-set", subject="home", detail="A")[0] < 400
    assert run.rows["A"][int(released_s)].rear_m > 6080


def test_route_is_not_changed_under_the_authority_of_a_silent_train(bench):
    trains = [
        train("N", route=["north", "trunk"], max_speed_kmh=30),
        train("S", 260, route=["south", "trunk"]),
        train("N2", 300, route=["north", "trunk"]),
    ]
    run = bench.run(
        trains,
        network=JUNCTION,
        events=[at(100, "radio-loss", train="N")],
        commands=[at(110, "cancel-route", signal="north/F3", for_s=400)],
    )
    run.assert_all_well()
    assert run.times_of("route-cancelled") == []
    assert run.rows["N"][110].eoa_m > 3000


def test_position_on_a_parallel_track_is_not_believed(bench):
    run = bench.start(convoy()).run(300)
    receiver = run.field.trains["A"]._receiver
    for second in range(301, 315):
        receiver._north_m = 30
        run.run(second)
    run.run().assert_all_well()
    assert run.times_of("position-lost", subject="A")


def test_position_ahead_of_its_bound_is_contradicted_at_the_next_border(bench):
    """Until then, only the follower's protection distance covers the error."""
    trains = convoy(B={"depart_s": 240, "class": "eurocity"}, C={"depart_s": 270})
    events = [at(260, "gnss-drift", train="A", drift_mps=0.9, for_s=150)]
    run = bench.run(trains, events=events, rules=PUBLISHED)
    run.assert_all_well()
    contradicted_s = run.times_of("position-contradicted", subject="A", warning=True)[0]
    refused = run.sent(radio.Answer, train="A", refusal=radio.REFUSAL_POSITION_CONTRADICTED)
    assert contradicted_s == refused[0][0], "the dispatcher is told at once"
    assert 5700 < run.rows["A"][int(contradicted_s)].front_m < 6000
    assert run.regimes("A")[:3] == ["authority", "stopping", "on-sight"]


def test_position_behind_its_bound_is_contradicted_at_the_next_border(bench):
    trains = convoy(B={"depart_s": 400}, C={"depart_s": 430})
    run = bench.run(
        trains, events=[at(260, "gnss-drift", train="A", drift_mps=-1)], rules=PUBLISHED
    )
    run.assert_all_well()
    contradicted_s = run.times_of("position-contradicted", subject="A")[0]
    # The section behind clears 2.5 s after the rear has left it, and that must last for 5 s.
    assert 6000 < run.rows["A"][int(contradicted_s)].rear_m < 6000 + 9 * 60 / 3.6
    assert run.regimes("A") == ["authority", "stopping", "on-sight", "signals"]


@pytest.mark.parametrize("odometry", [True, False])
def test_position_of_a_standing_train_may_not_drift(bench, odometry):
    trains = convoy(A={"odometry": odometry, "stops": [{"at_m": 5000, "dwell_s": 600}]})
    run = bench.run(trains, events=[at(400, "gnss-drift", train="A", drift_mps=0.5, for_s=500)])
    run.assert_all_well()
    assert all(
        run.rows["A"][r.t_s].rear_m - r.eoa_m > 40 for r in run.trace("B", 400, 900) if r.eoa_m
    )


def test_centre_that_restarts_with_nothing_rebuilds_from_reports_and_circuits(bench):
    events = [at(300, "store-down", for_s=2), at(300, "centre-down", for_s=4)]
    commands = [at(10, "speed-restriction", from_m=10_000, to_m=11_000, speed_kmh=30)]
    run = bench.run(convoy(), events=events, commands=commands)
    run.assert_all_well()
    assert run.regimes("A") == ["authority"]
    # What showed the track between A and B to be empty is gone, and B has to prove itself anew.
    assert run.regimes("B") == ["authority", "on-sight", "signals", "authority"]
    assert max(r.speed_kmh for r in run.trace("B") if 10_000 < r.front_m < 11_000) < 31


def test_of_two_centres_that_both_believe_they_lead_only_the_later_is_obeyed(bench):
    run = bench.start(convoy(), line=LINE).run(300)
    scenario, old = run.scenario, run.cluster.centre
    run.cluster.cores["centre"] = new = Centre(scenario.network, scenario.rules, old.epoch + 1)
    new.receive(Directives(confirmed=True), 300)
    run.run(305)

    unit, (_, report) = (
        run.cluster.cores["onboard"].units["B"],
        run.sent(radio.PositionReport, train="B")[-1],
    )
    held_m = unit._supervisor.eoa_m
    *_, answer = old.receive(report, 305)
    answer.echo_s, answer.authority.eoa_m = 305, 15_000
    run.simulation.send([answer, CentreState(epoch=old.epoch, directives=Directives())])
    run.run(306)
    assert unit._supervisor.eoa_m == held_m
    assert run.cluster.interlocking.state.epoch == new.epoch

    old.receive(run.sent(TrackState)[-1][1], 306)
    assert old.receive(report, 306) == []
    run.run().assert_all_well()
