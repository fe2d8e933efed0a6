import pytest

from robb import load_scenario, simulate
from robb.formats.trains.stock import built_in_classes
from robb.railway.profile import Profile
from robb.sim.campaign import run_seed
from robb.sim.world.physics import Body
from robb.v1.field_pb2 import FieldState
from tests.support import EXAMPLES, train


def traced(seed):
    rows = []
    simulate(load_scenario(EXAMPLES / "failures.yaml"), seed, rows.append)
    return rows


def test_seed_decides_the_trace():
    assert traced(1) == traced(1) != traced(2)


def test_trace_has_a_row_a_second_from_entry_to_arrival(bench):
    run = bench.run([train("A", 10)])
    rows = run.trace("A")
    assert [row.t_s for row in rows] == list(range(rows[0].t_s, run.outcome.arrivals_s["A"]))
    assert 0 < rows[0].front_m < 5
    assert rows[-1].rear_m < 15_000 <= rows[-1].rear_m + rows[-1].speed_kmh / 3.6 + 1
    assert all((row.eoa_m is None) == (row.regime != "authority") for row in rows)


def test_track_circuits_are_late_by_their_delays(bench):
    run = bench.run([train("A")])
    occupied = [at_s for at_s, state in run.sent(FieldState) if "B2" in state.occupied]
    for seen_s, delay_s, end, border_m in (
        (occupied[0], 1, "front_m", 6000),
        (next(t for t, _ in run.sent(FieldState) if t > occupied[-1]), 2.5, "rear_m", 9000),
    ):
        row = run.rows["A"][int(seen_s)]
        at_m = getattr(row, end) + row.speed_kmh / 3.6 * (seen_s - row.t_s - delay_s)
        assert at_m == pytest.approx(border_m, abs=0.5)


def body(kind, permille=0, speed_mps=0):
    made = Body(built_in_classes()[kind].stock(), Profile.constant(permille), 0)
    made.speed_mps = speed_mps
    return made


def test_freight_train_climbs_at_the_speed_where_power_meets_resistance():
    freight = body("freight", permille=20)
    for _ in range(3000):
        freight.advance(1, False, 1)
    force_n = 1e6 * 9.81 * (20 + 1.4 + 3.2 * (freight.speed_mps * 0.036) ** 2) / 1000
    assert force_n * freight.speed_mps == pytest.approx(4.2e6, rel=0.001)


def test_brakes_take_time_to_build_up():
    freight, speeds = body("freight", speed_mps=25), []
    while freight.speed_mps:
        freight.advance(-9, False, 1)
        speeds.append(freight.speed_mps)
    assert 25 - speeds[0] < 0.1
    assert speeds[30] - speeds[31] == pytest.approx(0.676 + 0.02, abs=0.01)
    assert 25**2 / 2 / 0.72 + 25 * 10 < freight.front_m < 25**2 / 2 / 0.676 + 25 * 16.85


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_campaign_seed_ends_well(seed):
    assert run_seed(seed).failure is None
