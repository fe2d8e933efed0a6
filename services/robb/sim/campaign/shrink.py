"""Cuts a failing case down to a small one that fails in the same way."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from robb.errors import InputError
from robb.sim.campaign.case import Case, Data
from robb.sim.campaign.play import Play, Run
from robb.sim.referee import STUCK, Violation

SLACK_S = 600
"""How much later than before a smaller case may fail."""
_TRAIN_EXTRAS = "stops", "levels", "odometry", "max_speed_kmh", "length_m", "equipped"


def shrink(case: Case, played: Case, failure: Violation) -> tuple[Case, Run]:
    """`played` is what became of `case`. The hunter's faults stay; the dispatcher is live."""
    events = [event for event in played.keys["events"] if event["at_s"] <= failure.t_s + 1]
    shrinker = _Shrinker(replace(case, keys=case.keys | {"events": events}), failure)
    before = None
    while before != shrinker.case.keys:
        before = shrinker.case.keys
        shrinker.cut_once()
    play = Play(shrinker.case, hunt=False)
    return play.case, play.run()


class _Shrinker:
    def __init__(self, case: Case, failure: Violation) -> None:
        self.case = case
        self._failure = failure

    def cut_once(self) -> None:
        self._cut(self.case.keys["trains"], self._with_trains)
        for key in "events", "commands":
            self._cut(self.case.keys[key], partial(self._with_list, key))
        self._cut(list(self.case.keys["field"].items()), lambda kept: {"field": dict(kept)})
        if self.case.keys.get("areas"):
            events = [_without(event, "area") for event in self.case.keys["events"]]
            self._try({"areas": None, "rules": None, "events": events})
        for number in range(len(self.case.keys["trains"])):
            for key in _TRAIN_EXTRAS:
                trains = list(self.case.keys["trains"])
                if key in trains[number]:
                    trains[number] = _without(trains[number], key)
                    self._try({"trains": trains})

    @staticmethod
    def _with_list(key: str, kept: list[Data]) -> Data:
        return {key: kept}

    def _with_trains(self, kept: list[Data]) -> Data:
        names, keys = {None, *(train["id"] for train in kept)}, self.case.keys
        timed = {k: [e for e in keys[k] if e.get("train") in names] for k in ("events", "commands")}
        return {"trains": kept, **timed}

    def _cut(self, items: list[Any], change: Callable[[list[Any]], Data]) -> None:
        """Tries without all of them, then without each half, and so on down to each one."""
        size = len(items)
        while size:
            for start in reversed(range(0, len(items), size)):
                if self._try(change(kept := items[:start] + items[start + size :])):
                    items = kept
            size = min((size + 1) // 2, size - 1)

    def _try(self, changes: Data) -> bool:
        keys = {k: v for k, v in (self.case.keys | changes).items() if v is not None}
        case, kind = replace(self.case, keys=keys), self._failure.kind
        try:
            play = Play(case, hunt=False)
        except InputError:
            return False
        run = play.run(math.inf if kind == STUCK else self._failure.t_s + SLACK_S)
        # A dropout that is kept may now be too long for the model.
        if not run.failure or run.failure.kind != kind or (run.left_model and not case.outside):
            return False
        self.case, self._failure = case, run.failure
        return True


def _without(entry: Data, key: str) -> Data:
    return {name: value for name, value in entry.items() if name != key}
