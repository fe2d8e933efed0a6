"""ROBB: a distributed moving-block railway control centre.

The names in `__all__` are the public Python API. They load on first use, so that the command
starts quickly.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robb.errors import InputError, RobbError
    from robb.formats.reports.html_report import to_html
    from robb.formats.scenarios.scenario import load_scenario
    from robb.formats.trains.braking_case import braking_limits
    from robb.sim.engine import simulate
    from robb.studies.capacity.assessment import line_capacity
    from robb.studies.equipment.study import equipment_study
    from robb.studies.rams.study import dependability
    from robb.studies.runtime_report import running_time

__all__ = [
    "InputError",
    "RobbError",
    "braking_limits",
    "dependability",
    "equipment_study",
    "line_capacity",
    "load_scenario",
    "running_time",
    "simulate",
    "to_html",
]

_HOMES = {
    "InputError": "errors",
    "RobbError": "errors",
    "braking_limits": "formats.trains.braking_case",
    "dependability": "studies.rams.study",
    "line_capacity": "studies.capacity.assessment",
    "equipment_study": "studies.equipment.study",
    "load_scenario": "formats.scenarios.scenario",
    "running_time": "studies.runtime_report",
    "simulate": "sim.engine",
    "to_html": "formats.reports.html_report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'robb' has no attribute {name!r}")
    return getattr(import_module(f"robb.{_HOMES[name]}"), name)
