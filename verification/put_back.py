"""Takes one defence out of the services at a time, and shows that the campaign notices.

python -m verification.put_back [FAULT ...] [--seeds 50]
"""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple
from unittest.mock import patch

from robb.centre.safety import holds
from robb.centre.safety.authority import Authority
from robb.centre.safety.checker import Checker
from robb.centre.safety.decision import Decider
from robb.centre.safety.proof import Proof
from robb.centre.safety.whereabouts import Whereabouts
from robb.interlocking.core import Interlocking
from robb.interlocking.safety import deadlock
from robb.interlocking.safety.locking import Locking
from robb.interlocking.safety.movement import Movement
from robb.interlocking.safety.occupancy import Occupancy
from robb.onboard.positioning.doubt import Doubt, Doubts
from robb.sim.campaign import run_seed

Change = tuple[object, str, Callable[..., Any]]


class Fault(NamedTuple):
    changes: list[Change]
    outside: bool = False
    """Only a fault from outside the model calls on this defence."""


def _always(value: object) -> Callable[..., Any]:
    return lambda *_, **__: value


def _unseen_is_gone(movement: Movement, index: int, *_: object) -> float | None:
    ahead = movement.path.pieces[index + 1 :]
    return ahead[0].start_m if ahead and ahead[0].start_m < movement.reach_m else None


def _keep_reports(where: Whereabouts) -> None:
    where.contradicted = True


def _release_at_the_border(locking: Locking, movement: Movement) -> Any:
    passed_m, pieces = movement.passed_m, [p for r in movement.routes for p in r.plan.exclusive]
    movement.passed_m = max([passed_m, *(p.clear_m for p in pieces if p.end_m <= passed_m)])
    yield from _RELEASE(locking, movement)


_RELEASE = Locking.release
_AT_ONCE: list[Change] = [
    (Occupancy, "_has_lasted", _always(True)),
    (holds, "_holders", _always([])),
]
FAULTS = {
    "proof-passes-the-leader": Fault(
        [
            *_AT_ONCE[:1],
            (Authority, "_may_hide_leader", _always(False)),
            (Movement, "onward_m", _unseen_is_gone),
        ]
    ),
    "proof-outlives-its-reason": Fault(
        [(Whereabouts, "contradict", _keep_reports), (Proof, "_has_fallen", _always(False))],
        outside=True,
    ),
    "clear-at-once": Fault(_AT_ONCE),
    "train-may-vanish": Fault([(Movement, "onward_m", _unseen_is_gone), *_AT_ONCE[1:]]),
    "danger-is-negotiable": Fault([(Decider, "_stop", _always(None))]),
    "fixes-are-trusted": Fault(
        [(Doubt, "at_fix", _always(Doubts())), (Doubt, "in_gap", _always(Doubts()))]
    ),
    "no-clearance-points": Fault([(Locking, "release", _release_at_the_border)]),
    "deadlock-search-ignores-no-stopping": Fault(
        [(deadlock, "_stop_m", lambda movement, at_m, rules: at_m)]
    ),
    "stream-never-yields": Fault([(Locking, "_must_yield", _always(False))]),
    "no-emergency-commands": Fault(
        [(Interlocking, "_obey_emergencies", _always(())), (Locking, "lie", _always(math.inf))]
    ),
}


def first_found(fault: Fault, seeds: int) -> str | None:
    """The checker is off, so that the referee alone has to find it."""
    for seed in range(seeds):
        with ExitStack() as stack:
            for owner, name, change in *fault.changes, (Checker, "objection", _always(None)):
                stack.enter_context(patch.object(owner, name, change))
            failure = run_seed(seed, outside=fault.outside).failure
        if failure and not run_seed(seed, outside=fault.outside).failed:
            return f"seed {seed} {failure}"
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*", metavar="FAULT", help=", ".join(FAULTS))
    parser.add_argument("--seeds", type=int, default=50)
    arguments = parser.parse_args()
    if unknown := set(arguments.faults) - FAULTS.keys():
        parser.error(f"there is no fault {min(unknown)}")
    missed = 0
    for name in arguments.faults or FAULTS:
        found = first_found(FAULTS[name], arguments.seeds)
        missed += found is None
        print(f"{name}: {found or f'NOT FOUND in {arguments.seeds} seeds'}", flush=True)
    return min(missed, 1)


if __name__ == "__main__":
    sys.exit(main())
