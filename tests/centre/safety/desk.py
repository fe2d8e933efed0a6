"""The checker, through `see_track`, `see_report`, `forget` and `objection` alone.

It allows 7.5 s for the circuits to catch up: both their delays, and 2 s.
"""

from robb.centre.safety.checker import Checker
from robb.railway.rules import Rules
from tests.centre.safety.bench import (
    FROM_B,
    MAIN,
    PATHS,
    Interlocking,
    report,
)

NO_STATE = "the state of the track is not known"
NO_POSITION = "the train's position is not known"
NO_ROUTE = "no route is locked from signal SJ"
OVERLAP = "it overlaps train L"
FALSE = "it rests on the reports of a train that is not where it says"


def unexplained(section):
    return f"section {section} is occupied, and no report explains it"


class Desk(Interlocking):
    """Asks about F's authorities. L is next ahead of it, on every stretch."""

    def __init__(self, occupied="", *, start_s=100, view=None, rules=None, **state):
        self.checker = Checker(Rules(**rules or {}), view=view)
        state = {"order": {"A": "LF", "P": "LF"}, **state}
        super().__init__(self.checker.see_track, occupied, **state)
        self.at(start_s)

    def tell(self, name, *fix, way=MAIN, **more):
        said = report(*fix, train=name, **more)
        self.checker.see_report(said, PATHS[way], self.now_s, self.now_s)
        return self

    def own(self, front_m=500, *fix, held_m=1000, **more):
        return self.tell("F", front_m, *fix, held_m=held_m, **more)

    def leader(self, front_m, *fix, **more):
        """L's own distances are 1,000 m less."""
        return self.tell("L", front_m - 1000, *fix, way=FROM_B, **more)

    def objection(self, eoa_m, after_s=0):
        return self.checker.objection("F", eoa_m, self.now_s + after_s)

    def beyond(self, eoa_m):
        """It passes an authority to here. Why does it withhold a longer one?"""
        assert self.objection(eoa_m) is None
        return self.objection(eoa_m + 0.01)
