"""A driver, who knows the route and sees only the cab display, the signals and the line ahead."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise

from robb.railway.etcs.modes import SH
from robb.railway.scenario import Scenario
from robb.railway.track.aspects import clear_blocks
from robb.railway.track.elements import SignalKind
from robb.railway.track.levels import BY_RADIO
from robb.railway.trains.stock import Train
from robb.railway.units import GRAVITY_MPS2
from robb.sim.world.desk import Desk, View
from robb.sim.world.lineside import Lineside
from robb.sim.world.physics import RAMP
from robb.sim.world.regimes import (
    AUTHORITY,
    ON_SIGHT,
    SIGNALS,
    STOPPING,
    TRANSITIONS,
    Cue,
)
from robb.sim.world.vehicle import Vehicle
from robb.v1 import cab_pb2 as cab
from robb.v1.field_pb2 import ASPECT_SHUNT, ASPECT_STOP, ASPECT_SUBSTITUTE, Aspect

FULL_BRAKE_MPS2 = -10.0
STAND_OFF_M = 10.0
"""How far short of a signal or an obstacle the driver aims."""
AT_SIGNAL_M = 120.0
SIGHT_M = 250.0
LOOK_AHEAD_M = 10_000.0
CREEP_MPS, START_MPS = 0.6, 1.4
SETTLE_S, ANTICIPATE_S = 2.0, 4.0
ENTRY_PATIENCE_S = 10.0
"""How long the driver of an equipped train waits at a clear entry signal for an authority."""


class Driver:
    def __init__(
        self, train: Train, vehicle: Vehicle, lineside: Lineside, scenario: Scenario
    ) -> None:
        self._train = train
        self._vehicle = vehicle
        self._body = body = vehicle.body
        self._lineside = lineside
        self._rules = scenario.rules
        self._sighting_m = scenario.equipment.signal_sighting_m
        self._aspect_count = scenario.network.aspects
        self.regime = SIGNALS
        self.display = cab.CabDisplay()
        self.display_s = -math.inf
        self.desk = Desk(train, scenario) if train.has_levels else None
        self._may_be_warned = train.path.has_two_way_track
        self.stops = deque(train.stops)
        self.dwell_until_s = math.inf
        self._signals = train.path.signals
        self._next = sum(at_m < body.front_m for at_m, _ in self._signals)
        """The index of the next signal."""
        self._next_m = self._signal_m(self._next)
        self._clear_to = self._next
        """The index of the signal at which the aspects seen so far say to stop."""
        self._permitted_past = -1
        self._passed_proceed = False
        self._standing_since_s = math.inf
        self._patience_s = ENTRY_PATIENCE_S if train.equipped else 0.0
        self._curve_mps = math.inf
        self._trend_mps2 = 0.0

        stock = train.stock
        self._service_mps2 = min(stock.brakes.service_mps2.between(0, stock.max_speed_mps).values)
        self._lead_s = stock.brakes.service_build_up_s + 4
        self._jerk_mps3 = self._service_mps2 / (RAMP * stock.brakes.service_build_up_s)
        self._has_falls = min(train.path.gradients_permille.values) < 0

    def look(self, now_s: float) -> None:
        """Takes in the cab display and the signals, and changes regime if they say so."""
        body = self._body
        self._standing_since_s = math.inf if body.speed_mps else min(self._standing_since_s, now_s)
        if body.front_m > self._next_m:
            self._pass_signals(now_s)
        alive = now_s - self.display_s < self._rules.stale_s
        shown = self.display.supervision if alive else cab.SUPERVISION_STOPPING
        if self.desk:
            self._work_desk(self.desk, alive, shown, now_s)
        if shown == cab.SUPERVISION_AUTHORITY:
            if self.regime is AUTHORITY:
                return
            self._cue(Cue.CAB_SHOWS_AUTHORITY)
        elif self.regime is AUTHORITY:
            self._lose_authority(shown)
        # A recording does not stop, but its cab says when it would have.
        stopped = shown == cab.SUPERVISION_NONE if self._train.recording else not body.speed_mps
        if self.regime is STOPPING and stopped:
            self._cue(Cue.STOPPED)
        elif self.regime in (SIGNALS, ON_SIGHT):
            self._read_signal(now_s)

    def _work_desk(
        self, desk: Desk, alive: bool, shown: cab.Supervision.ValueType, now_s: float
    ) -> None:
        if desk.in_level_1 and shown == cab.SUPERVISION_STOPPING and self.regime is SIGNALS:
            self._cue(Cue.CAB_FAILS)
        body = self._body
        passing = None
        if self._permitted_past == self._next and self.regime is not AUTHORITY:
            aspect = self._aspect(now_s)
            passing = None if clear_blocks(aspect, self._aspect_count) else aspect
        view = View(
            body.front_m, not body.speed_mps, self._next_m - body.front_m < AT_SIGNAL_M, passing
        )
        desk.attend(self.display if alive else None, view, now_s)

    def _cue(self, cue: Cue) -> None:
        self.regime = TRANSITIONS.get((self.regime, cue), self.regime)

    def _signal_m(self, index: int) -> float:
        return self._signals[index][0] if index < len(self._signals) else math.inf

    def _halt_m(self, index: int) -> float:
        """Where to wait for a signal: at it, or at a clearance point before it."""
        if index >= len(self._signals):
            return math.inf
        at_m, signal = self._signals[index]
        return self._train.path.halts_m.get(signal.id, at_m)

    def _pass_signals(self, now_s: float) -> None:
        while self._body.front_m > self._next_m:
            blocks = clear_blocks(self._aspect(now_s), self._aspect_count)
            self._passed_proceed = blocks > 0
            if blocks:
                self._cue(Cue.PASSED_PROCEED)
            elif self._next != self._permitted_past:
                self._cue(Cue.PASSED_STOP_UNBIDDEN)
            self._clear_to = self._next + max(blocks, 1)
            self._next += 1
            self._next_m = self._signal_m(self._next)

    def _aspect(self, now_s: float) -> Aspect.ValueType:
        return self._lineside.aspects(now_s).get(self._signals[self._next][1].id, ASPECT_STOP)

    def _obstacle_m(self, within_m: float) -> float:
        return self._lineside.obstacle_m(self._vehicle, within_m)

    def _lose_authority(self, shown: cab.Supervision.ValueType) -> None:
        body, path = self._body, self._train.path
        signal_m = self._next_m
        has_left_radio = shown == cab.SUPERVISION_NONE and self.display.level not in BY_RADIO
        if has_left_radio and self._passed_proceed:
            self._cue(Cue.CAB_RELEASES_AT_SIGNAL)  # What the border's signal showed holds.
            return
        self._clear_to = self._next
        if shown != cab.SUPERVISION_NONE:
            self._cue(Cue.CAB_FAILS)
        elif body.speed_mps:
            # On the move, only the border ends an authority in good order.
            at_border = path.length_m - body.front_m < 5 * body.speed_mps + self._rules.max_bound_m
            self._clear_to = len(self._signals) if at_border else self._next
            self._cue(Cue.CAB_RELEASES_AT_SIGNAL if at_border else Cue.CAB_FAILS)
        elif signal_m - body.front_m < AT_SIGNAL_M and self._obstacle_m(AT_SIGNAL_M) >= signal_m:
            self._cue(Cue.CAB_RELEASES_AT_SIGNAL)
        else:
            self._cue(Cue.CAB_RELEASES_ELSEWHERE)

    def _read_signal(self, now_s: float) -> None:
        ahead_m = self._halt_m(self._next) - self._body.front_m
        if ahead_m > self._sighting_m:
            if self.regime is ON_SIGHT:
                self._clear_to = self._next
            return
        blocks = clear_blocks(self._aspect(now_s), self._aspect_count)
        if self.display.mode == SH and self.desk and not self._is_dark(now_s):
            blocks = 0  # A shunting move ends at the next signal.
        if blocks and self.regime is ON_SIGHT and self._obstacle_m(SIGHT_M) < self._next_m:
            blocks = 0  # It is for the train ahead.
        if blocks and self._patience_s > 0 and self._body.front_m < 0:
            self._patience_s -= 1
            blocks = 0
        if self._permitted_past == self._next and self._is_leave_revoked():
            self._permitted_past = -1
        if not blocks and ahead_m < AT_SIGNAL_M and self._may_pass_at_stop(now_s):
            self._permitted_past = self._next
            self._cue(Cue.MAY_PASS_AT_STOP)
        self._clear_to = self._next + max(blocks, self._permitted_past == self._next)

    def _is_dark(self, now_s: float) -> bool:
        return now_s - self.display_s >= self._rules.stale_s

    def _has_leave(self) -> bool:
        return (self._signals[self._next][1].id, self._train.id) in self._lineside.notices.on_sight

    def _is_leave_revoked(self) -> bool:
        return (
            self._signals[self._next][1].kind is not SignalKind.AUTOMATIC and not self._has_leave()
        )

    def _may_pass_at_stop(self, now_s: float) -> bool:
        if self._body.speed_mps:
            return False
        has_leave = self._has_leave()
        if self._signals[self._next][1].kind is SignalKind.AUTOMATIC:
            return has_leave or now_s - self._standing_since_s >= self._rules.permissive_wait_s
        if self._signals[self._next][1].kind is SignalKind.BORDER:
            return has_leave
        return has_leave and self._aspect(now_s) in (ASPECT_SUBSTITUTE, ASPECT_SHUNT)

    def drive(self, now_s: float, step_s: float) -> None:
        body, display = self._body, self.display
        supervised = now_s - self.display_s < self._rules.stale_s
        brake = display.brake if supervised else cab.BRAKE_RELEASED
        notices = self._lineside.notices
        if self.regime is not AUTHORITY:
            ceiling_mps, curve_mps = self._by_eye()
            if self.desk and supervised and display.supervision != cab.SUPERVISION_AUTHORITY:
                ceiling_mps = min(ceiling_mps, display.ceiling_speed_mps)
                curve_mps = min(curve_mps, display.curve_speed_mps)
                if self.desk.waits or not ceiling_mps:
                    curve_mps = 0.0
        else:
            ceiling_mps, curve_mps = display.ceiling_speed_mps, display.curve_speed_mps
            if curve_mps <= display.release_speed_mps:
                curve_mps = min(curve_mps, self._braking_speed(display.eoa_m - STAND_OFF_M, 0.0))
            if notices.restrict_track:
                # A train without radio has an authority that knows nothing of them.
                noticed = self._by_notices(display.eoa_m, must_stop=False)
                ceiling_mps, curve_mps = min(ceiling_mps, noticed[0]), min(curve_mps, noticed[1])
        if self.stops:
            curve_mps = min(curve_mps, self._for_booked_stop(now_s))
        wanted_mps2 = self._follow(ceiling_mps, curve_mps, step_s)
        called = notices.stops(self._train.id, self._vehicle.footprint.sections)
        if self._may_be_warned and supervised and display.HasField("collision_warning"):
            called |= display.collision_warning.head_on
        if called or self.regime is STOPPING or brake > cab.BRAKE_RELEASED:
            wanted_mps2 = FULL_BRAKE_MPS2
        body.advance(wanted_mps2, brake == cab.BRAKE_EMERGENCY, step_s)

    def _by_eye(self) -> tuple[float, float]:
        rules, stop_m = self._rules, self._halt_m(self._clear_to)
        top_mps = rules.lineside_max_mps if self._next < len(self._signals) else math.inf
        if self.regime is ON_SIGHT:
            top_mps = 0.95 * rules.on_sight_mps
            stop_m = min(stop_m, self._obstacle_m(SIGHT_M), self._body.front_m + SIGHT_M)
        ceiling_mps, curve_mps = self._by_notices(stop_m, must_stop=True)
        return min(ceiling_mps, top_mps, self._train.stock.max_speed_mps), curve_mps

    def _by_notices(self, to_m: float, must_stop: bool) -> tuple[float, float]:
        """The ceiling and the curve, by route knowledge and written orders, as far as `to_m`."""
        body, notices = self._body, self._lineside.notices
        speeds = notices.speeds_mps(self._train.path)
        if self.desk:
            speeds = self.desk.speeds(speeds)
        stop_m = to_m if must_stop else math.inf
        if notices.barred or notices.held:
            stop_m = min(stop_m, self._ordered_stop_m(to_m))
        curve_mps = self._braking_speed(stop_m - STAND_OFF_M, 0.0)
        ahead = speeds.between(body.front_m, min(to_m, body.front_m + LOOK_AHEAD_M))
        for (_, before_mps), (at_m, speed_mps) in pairwise(ahead):
            if speed_mps < before_mps:
                curve_mps = min(curve_mps, self._braking_speed(at_m, speed_mps))
        return speeds.lowest(body.rear_m, body.front_m), curve_mps

    def _ordered_stop_m(self, within_m: float) -> float:
        notices, front_m = self._lineside.notices, self._body.front_m
        for piece in self._train.path.pieces_between(front_m, within_m):
            held = piece.signal is not None and piece.signal.id in notices.held
            if piece.start_m >= front_m and (held or piece.section in notices.barred):
                return piece.start_m
        return math.inf

    def _for_booked_stop(self, now_s: float) -> float:
        at_m, dwell_s = self.stops[0]
        if now_s >= self.dwell_until_s:
            self.stops.popleft()
            self.dwell_until_s = math.inf
            return self._for_booked_stop(now_s) if self.stops else math.inf
        if self.dwell_until_s == math.inf:
            if self._body.speed_mps or self._body.front_m < at_m - AT_SIGNAL_M:
                return self._braking_speed(at_m, 0.0)
            self.dwell_until_s = now_s + dwell_s
        return 0.0

    def _braking_speed(self, at_m: float, speed_mps: float) -> float:
        """From which the driver can comfortably be down to this speed at this place."""
        if at_m == math.inf:
            return math.inf
        body = self._body
        permille = min(self._train.path.gradients_permille.lowest(body.rear_m, at_m), 0.0)
        rate = max(0.8 * self._service_mps2 + GRAVITY_MPS2 * permille / 1000, 0.03)
        lost_mps = rate * self._lead_s
        room_m = max(at_m - body.front_m, 0.0)
        square = lost_mps * lost_mps + speed_mps * speed_mps + 2 * rate * room_m
        return max(math.sqrt(square) - lost_mps, speed_mps)

    def _follow(self, ceiling_mps: float, curve_mps: float, step_s: float) -> float:
        """The acceleration that keeps to the ceiling, and to a curve that may be falling."""
        speed_mps = self._body.speed_mps
        fall = (curve_mps - self._curve_mps) / step_s
        self._curve_mps = curve_mps
        if abs(fall) < 2 * self._service_mps2:
            self._trend_mps2 += (fall - self._trend_mps2) / 3
        else:
            self._trend_mps2 = 0.0
        if curve_mps < (CREEP_MPS if speed_mps else START_MPS):
            return -self._service_mps2 / 2 if speed_mps < START_MPS else FULL_BRAKE_MPS2
        to_ceiling = (ceiling_mps - speed_mps) / SETTLE_S
        to_curve = (curve_mps - speed_mps) / ANTICIPATE_S
        if self._trend_mps2 < 0:
            to_curve += self._trend_mps2
        wanted_mps2 = to_curve if to_curve < to_ceiling else to_ceiling
        if wanted_mps2 > 0 and self._has_falls:
            # Downhill, speed is gained no faster than the brake can come back on to hold it.
            body, spare_mps = self._body, min(ceiling_mps, curve_mps) - speed_mps
            if self._train.path.gradients_permille.lowest(body.rear_m, body.front_m) < 0:
                return min(wanted_mps2, math.sqrt(self._jerk_mps3 * spare_mps / 2))
        return wanted_mps2
