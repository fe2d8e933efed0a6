"""The modes that no simulated driver asks for, on one unit that stands in level 1."""

import pytest

from robb.formats.gnss import nmea
from robb.onboard.core import Onboard
from robb.railway.etcs import modes
from robb.railway.fix import Fix
from robb.railway.track import levels
from robb.v1 import cab_pb2 as cab
from robb.v1.balise_pb2 import Telegram
from tests.levels import whole_line
from tests.support import train


class Cab:
    def __init__(self, bench):
        scenario = bench.load([train("A")], line=whole_line(1))
        self.core = Onboard(scenario.trains, scenario.rules, scenario.national, 0)
        self.lon, self.lat, *_ = scenario.trains[0].path.alignment.point_at(20)
        self.now_s = 0

    def second(self, button=0, telegram=None, train_interface=True, **switches):
        self.now_s += 1
        inputs = cab.TrainInputs(train="A", stamp_s=self.now_s, **{"standstill": True, **switches})
        inputs.presses.add(serial=self.now_s, button=button)
        if telegram:
            reading = inputs.readings.add(serial=self.now_s, group="MA1", continuous=True)
            reading.passed_s = self.now_s
            reading.telegram.CopyFrom(telegram)
        if train_interface:
            self.core.receive(inputs, self.now_s)
        fix = nmea.encode(Fix(self.now_s, self.lon, self.lat, True, 0.0, 1.0))
        out = self.core.receive(cab.GnssData(train="A", nmea=fix), self.now_s)
        (self.display,) = (message for message in out if type(message) is cab.CabDisplay)
        return modes.NAMES[self.display.mode]

    def start(self):
        assert [self.second(), self.second(), self.second(cab.BUTTON_START)] == ["SB"] * 3
        assert self.second(cab.BUTTON_ACKNOWLEDGE) == "SR"
        return self


@pytest.fixture
def unit(bench):
    return Cab(bench)


def authority(**more):
    p12 = {
        "eoa_m": 800,
        "speeds_mps": {"from_m": [0], "values": [15]},
        "gradients_permille": {"from_m": [0], "values": [0]},
    }
    return Telegram(p12=p12, **more)


def test_train_that_moves_in_stand_by_is_braked(unit):
    assert (unit.second(standstill=False), unit.display.brake) == ("SB", cab.BRAKE_SERVICE)


def test_feed_with_no_train_interface_starts_its_own_mission_in_the_maps_level(unit):
    assert [unit.second(train_interface=False) for _ in range(3)][-1] == "SR"
    assert unit.display.level == levels.L1


def test_closed_desk_leads_to_stand_by_and_to_sleeping_until_it_opens(unit):
    assert unit.start().second(desk_closed=True) == "SB"
    assert unit.second(desk_closed=True, sleeping=True) == "SL"
    assert unit.second(desk_closed=True, sleeping=True, standstill=False) == "SL"
    assert unit.display.brake == cab.BRAKE_RELEASED
    assert unit.second() == "SB"


def test_non_leading_needs_its_permission(unit):
    assert unit.start().second(cab.BUTTON_NON_LEADING) == "SR"
    assert unit.second(cab.BUTTON_NON_LEADING, non_leading_permitted=True) == "NL"
    assert unit.second() == "SB"


def test_system_failure_holds_the_emergency_brake_until_the_unit_is_isolated(unit):
    unit.start().second(system_failure=True)
    assert (unit.second(cab.BUTTON_START), unit.display.brake) == ("SF", cab.BRAKE_EMERGENCY)
    assert (unit.second(cab.BUTTON_ISOLATE), unit.display.brake) == ("IS", cab.BRAKE_RELEASED)


def test_reversing_is_selected_only_in_a_reversing_area(unit):
    assert unit.start().second(cab.BUTTON_REVERSE, authority()) == "FS"
    assert unit.second(cab.BUTTON_REVERSE, authority(p138={"length_m": 100})) == "RV"
    assert unit.display.ceiling_speed_mps == 0


def test_override_serves_for_one_signal_and_ends_with_its_time(unit):
    stop = Telegram(p12={"stop": True})
    unit.start().second(cab.BUTTON_OVERRIDE)
    for _ in range(60):
        assert unit.display.override
        unit.second()
    assert not unit.display.override
    unit.second(cab.BUTTON_OVERRIDE)
    assert [unit.second(telegram=stop), unit.second(telegram=stop)] == ["SR", "TR"]
    assert unit.second(cab.BUTTON_ACKNOWLEDGE) == "PT"


def test_shunting_move_trips_at_a_main_signal_even_at_proceed(unit):
    assert unit.start().second(cab.BUTTON_SHUNTING) == "SH"
    assert unit.second(telegram=authority()) == "TR"


def test_unacknowledged_on_sight_brings_the_service_brake_after_five_seconds(unit):
    assert unit.start().second(telegram=authority(p80={"mode": modes.OS})) == "OS"
    brakes = [unit.second() and unit.display.brake for _ in range(5)]
    assert brakes == [cab.BRAKE_RELEASED] * 4 + [cab.BRAKE_SERVICE]


@pytest.mark.parametrize(
    "telegram",
    [
        Telegram(p12={"eoa_m": float("nan")}),
        Telegram(p12={"eoa_m": 500}),
        Telegram(p3={"country": 9, "values": {"unfitted_kmh": -1}}),
        Telegram(p3={"country": 9, "values": {"other": 1}}),
        Telegram(p41={"levels": [99]}),
    ],
)
def test_malformed_telegram_changes_nothing(unit, telegram):
    assert unit.start().second(telegram=telegram) == "SR"
    assert (unit.display.level, unit.display.country) == (levels.L1, 0)
