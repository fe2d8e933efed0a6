"""How a train moves: traction, resistance, gradient, and brakes that take time to act."""

from __future__ import annotations

from robb.railway.profile import Profile
from robb.railway.trains.stock import Stock
from robb.railway.units import GRAVITY_MPS2

# Brake force rises evenly over this many build-up times, which delays it by half as many.
RAMP = 1.5


class Body:
    def __init__(self, stock: Stock, gradients: Profile, front_m: float) -> None:
        self._stock = stock
        self._gradients = gradients
        self.front_m = front_m
        self.length_m = stock.length_m
        self.speed_mps = 0.0
        self._brake_mps2 = max(-GRAVITY_MPS2 * gradients.at(front_m) / 1000, 0.0)

    @property
    def rear_m(self) -> float:
        return self.front_m - self.length_m

    def advance(self, wanted_mps2: float, emergency: bool, step_s: float) -> None:
        """Moves as near to the wanted acceleration as the train can. It never rolls back."""
        stock, brakes, speed_mps = self._stock, self._stock.brakes, self.speed_mps
        permille = self._gradients.mean(self.front_m - self.length_m, self.front_m)
        drag = stock.drag_mps2(speed_mps, permille)
        effort = wanted_mps2 + drag

        brake = before = self._brake_mps2
        if emergency:
            full = brakes.emergency_mps2.at(speed_mps)
            brake = min(full, before + full * step_s / (RAMP * brakes.emergency_build_up_s))
            # On a very short goods train it builds up the more slowly, but is never the weaker.
            full = brakes.service_mps2.at(speed_mps)
            brake = max(
                brake, min(full, before + full * step_s / (RAMP * brakes.service_build_up_s))
            )
        elif effort < 0 or before:
            full = brakes.service_mps2.at(speed_mps)
            change = full * step_s / brakes.service_build_up_s
            brake = max(min(-effort, full, before + change / RAMP), before - change, 0.0)
        self._brake_mps2 = brake
        traction = 0.0
        if effort > 0 and not brake:
            traction = min(effort, stock.traction_mps2(speed_mps) / stock.inertia)

        acceleration = traction - drag - (before + brake) / 2
        if speed_mps == 0 and wanted_mps2 <= 0:
            return
        if speed_mps + acceleration * step_s > 0:
            self.front_m += (speed_mps + acceleration * step_s / 2) * step_s
            self.speed_mps += acceleration * step_s
        elif speed_mps:
            self.front_m += speed_mps * speed_mps / (-2 * acceleration)
            self.speed_mps = 0.0
