import math

import pytest

from robb import InputError
from robb.formats.trains.stock import built_in_classes
from robb.onboard.positioning.locator import Estimate
from robb.onboard.supervision.supervisor import Supervisor
from robb.railway.profile import Profile
from robb.railway.trains.curves import Curves, NationalValues
from robb.railway.units import KMH
from robb.sim.world.driver import Driver
from robb.v1.cab_pb2 import BRAKE_EMERGENCY, BRAKE_RELEASED, BRAKE_SERVICE, CabDisplay
from robb.v1.radio_pb2 import MovementAuthority
from tests.support import LINE, at, convoy

STOCK = built_in_classes()["eurocity"].stock()


def supervisor(eoa_m=9000, speeds=((0, 100 * KMH),)):
    from_m, values = zip(*speeds, strict=True) if speeds else ((), ())
    authority = MovementAuthority(
        eoa_m=eoa_m,
        speeds_mps={"from_m": from_m, "values": values},
        gradients_permille={"from_m": [0], "values": [0]},
    )
    return Supervisor(authority, STOCK, NationalValues())


@pytest.mark.parametrize(
    ("kmh", "brake"), [(105, BRAKE_RELEASED), (106, BRAKE_SERVICE), (108, BRAKE_EMERGENCY)]
)
def test_ceiling_is_supervised_with_the_etcs_margins(kmh, brake):
    assert supervisor().judge(Estimate(1000, 10, kmh * KMH, 0, 0))[2] == brake


def test_it_is_the_furthest_possible_front_that_meets_the_curves():
    limits = Curves(STOCK.brakes, 320, NationalValues(), Profile.constant(0)).limits(9000, 0, 25)
    for distance_m, brake in (
        (limits.sbi_m + 1, BRAKE_RELEASED),
        (limits.sbi_m - 1, BRAKE_SERVICE),
        (limits.ebi_m - 1, BRAKE_EMERGENCY),
    ):
        assert supervisor().judge(Estimate(9000 - distance_m - 10 - 25, 10, 25, 0, 1))[2] == brake


def test_higher_speed_waits_for_the_rear():
    held = supervisor(speeds=((0, 10), (1000, 30)))
    assert [held.judge(Estimate(m, 10, 10, 0, 0))[0] for m in (1329, 1331)] == [10, 30]


@pytest.mark.parametrize(
    "fields",
    [
        {"eoa_m": math.nan},
        {"speeds": ()},
        {"speeds": ((0, math.inf),)},
        {"speeds": ((5, 9), (5, 8))},
    ],
)
def test_malformed_authority_is_refused(fields):
    with pytest.raises(InputError):
        supervisor(**fields)


@pytest.mark.parametrize("kind", ["high-speed", "eurocity", "regional", "freight"])
def test_supervision_alone_stops_a_driver_who_never_brakes(bench, monkeypatch, kind):
    monkeypatch.setattr(
        Driver, "_follow", lambda self, ceiling, *_: (ceiling - self._body.speed_mps) / 2
    )
    run = bench.run(
        convoy(B={"class": kind, "depart_s": 300}, C={"depart_s": 900}),
        line=LINE | {"gradients": [{"from_m": 2000, "permille": -10}]},
        events=[at(350, "sudden-stop", train="A")],
        duration_s=800,
    )
    assert run.sent(CabDisplay, train="B", brake=BRAKE_SERVICE)
    first_stop = run.first("B", lambda row: row.speed_kmh < 5 and row.front_m > 1000)
    assert first_stop.front_m < first_stop.eoa_m
    assert "collision" not in {v.kind for v in run.outcome.violations if v.t_s <= first_stop.t_s}


def test_end_of_authority_is_supervised_though_the_speeds_run_on_beyond_it():
    cut_back = supervisor(eoa_m=1100, speeds=((0, 30), (20_000, 10)))
    assert cut_back.judge(Estimate(1000, 10, 25, 0, 0))[2] == BRAKE_EMERGENCY
