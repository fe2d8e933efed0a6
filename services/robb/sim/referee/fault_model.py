"""Says when a run has left the fault model. From then on, a belief may be wrong without blame."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from robb.railway.scenario import Fault, FaultKind, Scenario
from robb.sim.world.lineside import Lineside
from robb.sim.world.vehicle import Vehicle

SETTLED_S = 15.0
"""A train has come in wholly once the section behind it has read clear for this long."""


class FaultModel:
    def __init__(self, scenario: Scenario, lineside: Lineside) -> None:
        self._rules = rules = scenario.rules
        self._lineside = lineside
        self.left = ""
        """When and why the run left the model. Empty while it is inside."""
        self.tracked: Collection[str] = ()
        """The trains that a live centre tracks, with the interlocking in reach."""
        self.blind_s = -math.inf
        """When the interlocking last could not hear the field. Any train may have moved then."""
        self._hidden_s: dict[str, float] = {}
        """Since when each section has dropped out with a vehicle in it."""
        self._uncovered: set[str] = set()
        self._kept: set[str] = set()
        """The sections whose train cannot have moved on."""
        circuits = scenario.equipment
        if (
            circuits.circuit_occupy_s > rules.occupy_delay_s
            or circuits.circuit_release_s > rules.release_delay_s
        ):
            self._leave("the track circuits are slower than the rules allow", 0)

    def _leave(self, why: str, now_s: float) -> None:
        self.left = self.left or f"at {now_s:g} s, {why}"

    def update(self, vehicles: Collection[Vehicle], faults: Sequence[Fault], now_s: float) -> None:
        if self.left:
            return
        for vehicle in vehicles:
            if vehicle.recorded:
                self._leave(f"{vehicle.id} was put on the line", now_s)
            elif vehicle.body.length_m > vehicle.declared_length_m:
                self._leave(f"{vehicle.id} has vehicles that nobody knows of", now_s)
        self._kept = {v.footprint.sections[0] for v in vehicles if self._cannot_have_left(v, now_s)}
        before, self._hidden_s = self._hidden_s, {}
        for fault in faults:
            subject = fault.subject
            if abs(fault.drift_mps) > self._rules.max_drift_mps:
                self._leave(f"the fixes of {subject} drift faster than max_drift_mps", now_s)
            elif fault.kind is FaultKind.FALSE_CLEAR:
                self._leave(f"signal {subject} shows a false clear", now_s)
            elif fault.kind is FaultKind.SECTION_DROPOUT and self._lineside.vehicles_in.get(
                subject
            ):
                self._hidden_s[subject] = before.get(subject, now_s)
        # One step is allowed for a dropout to end, once nothing covers for it any more.
        uncovered = {section for section in self._hidden_s if not self.is_covered(section)}
        for section in sorted(uncovered & self._uncovered):
            if now_s + 1 - self._hidden_s[section] > self._rules.loss_of_shunt_s:
                self._leave(f"section {section} read clear for over loss_of_shunt_s", now_s)
        self._uncovered = uncovered

    def may_go_on(self, section: str, now_s: float) -> bool:
        """Whether a dropout can last through the next step, and stay inside the model."""
        hidden_s = now_s + 2 - self._hidden_s.get(section, now_s + 1)
        return hidden_s <= self._rules.loss_of_shunt_s or section not in self._uncovered

    def is_covered(self, section: str) -> bool:
        """Whether the section may read clear for any time, with what is in it now."""
        present = self._lineside.vehicles_in.get(section, [])
        return section in self._kept or all(vehicle.id in self.tracked for vehicle in present)

    def _cannot_have_left(self, train: Vehicle, now_s: float) -> bool:
        """It has been alone in one section, and nothing shows in the next.

        The section behind need only have read clear once, while this one read occupied.
        """
        lineside, pieces, sections = self._lineside, train.path.pieces, train.footprint.sections
        if len(sections) != 1 or (section := sections[0]) in lineside.shared:
            return False
        if now_s - self.blind_s < SETTLED_S:
            return False
        index = train.path.index_of(section) or 0
        if not 0 < index < len(pieces) - 1 or pieces[index + 1].section in lineside.reading:
            return False
        behind = pieces[index - 1].section
        return section in self._kept or (
            section in lineside.reading
            and behind not in lineside.reading
            and now_s - lineside.changed_s.get(behind, -math.inf) >= SETTLED_S
        )
