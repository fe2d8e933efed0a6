"""The lineside and the referee without the services. A test moves the vehicles by hand."""

from robb.railway.scenario import Fault, FaultKind
from robb.sim.referee import Beliefs, Referee
from robb.sim.world.lineside import Lineside
from robb.sim.world.physics import Body
from robb.sim.world.regimes import AUTHORITY
from robb.sim.world.vehicle import Vehicle
from robb.v1.field_pb2 import FieldCommand
from tests.support import train

HOLD, BRAKE = 0.0, -10.0


def fork(bench, clearance_m=100):
    """Points P at 3,000 m, whose section ends 50 m into each branch."""
    tracks = [{"id": name, "length_m": 3000, "one_way": True} for name in ("west", "main", "side")]
    points = {"id": "P", "toe": "west.end", "branches": ["main.start", "side.start"]}
    keys = {"tracks": tracks, "points": [points | {"clearance_m": clearance_m}]}
    bench.write("fork.yaml", speed_kmh=100, block_m=1500, **keys)
    routes = {"A": ["west", "main"], "B": ["west", "side"]}
    return {"network": "fork.yaml", "trains": [train(k, route=v) for k, v in routes.items()]}


class Stage:
    """Trains A and B are 50 m long. The line has a section border every 3,000 m."""

    def __init__(self, bench, trains=None, seed=0, **keys):
        self.scenario = bench.load(trains or [train("A"), train("B")], **keys)
        self.lineside = Lineside(self.scenario, seed)
        self.referee = Referee(self.scenario, self.lineside)
        self.vehicles, self.faults, self.now_s = [], [], 0
        self.command = FieldCommand()
        self.beliefs = Beliefs({})

    def put(self, name, front_m, speed_mps=0.0, eoa_m=None, regime=AUTHORITY):
        entry = next(t for t in self.scenario.trains if t.id == name.removesuffix("-rear"))
        body = Body(entry.stock, entry.path.gradients_permille, front_m)
        vehicle = Vehicle(name, entry.path, body)
        body.speed_mps, vehicle.eoa_m, vehicle.by_radio = speed_mps, eoa_m, True
        vehicle.unit, vehicle.regime, vehicle.came_by = entry.id, regime, regime
        self.vehicles.append(vehicle)
        self.lineside.place(vehicle, self.now_s)
        return vehicle

    def fail(self, kind, subject="", **keys):
        self.faults.append(Fault(FaultKind(kind), self.now_s + 1, subject=subject, **keys))
        self._suffer(kind, subject, 1)

    def mend(self):
        fault = self.faults.pop()
        self._suffer(fault.kind, fault.subject, -1)

    def _suffer(self, kind, subject, causes):
        if kind == "section-stuck":
            self.lineside.change(subject, causes, self.now_s)
        dropped_out = {f.subject for f in self.faults if f.kind == "section-dropout"}
        self.lineside.drop_out(dropped_out, self.now_s)
        self.lineside.suffer(self.faults)

    def tell(self, **keys):
        self.command = FieldCommand(**keys)

    def run(self, seconds, wanted_mps2=HOLD):
        for _ in range(seconds):
            self.now_s += 1
            self.lineside.obey(self.command, self.now_s)
            for vehicle in self.vehicles:
                vehicle.was_at_m = vehicle.body.front_m
                vehicle.body.advance(wanted_mps2, False, 1.0)
                vehicle.furthest_front_m = vehicle.body.front_m
                self.lineside.place(vehicle, self.now_s)
            self.lineside.settle_points(self.now_s)
            self.lineside.settle_circuits(self.now_s)
            self.referee.judge(self.vehicles, self.faults, self.now_s)
            self.referee.judge_beliefs(self.vehicles, self.beliefs)
        return self

    def found(self):
        return {(violation.kind, *violation.trains) for violation in self.referee.violations}
