"""What the centre knows of one reporting train."""

from __future__ import annotations

import math

from robb.centre.safety.grant import Grant
from robb.centre.safety.proof import Proof
from robb.centre.safety.whereabouts import Sent, Whereabouts
from robb.centre.safety.witness import Witness
from robb.core import AgeGauge
from robb.railway.rules import Rules
from robb.railway.track.footprint import Footprint
from robb.railway.track.path import Path
from robb.v1.radio_pb2 import Mission, PositionReport


class Session:
    def __init__(
        self, train: str, number: int, mission: Mission, path: Path, rules: Rules, now_s: float
    ) -> None:
        self.train, self.number, self.mission, self.path = train, number, mission, path
        self.protection_m = rules.protection_m(mission.max_speed_mps)
        self._rules = rules
        self.where = Whereabouts(rules, mission.max_speed_mps)
        self.witness = Witness(train, path, self.where, rules)
        self.proof = Proof(rules)
        self.grant = Grant(now_s)
        self.footprint = Footprint(path)

        self._gauge = AgeGauge()
        self.stamp_s = -math.inf
        self.heard_s = now_s
        self.silent = False
        self.guest = False
        """It reports to a neighbour, which passes its reports on."""
        self.taken_s = now_s
        """Since when it has reported to this centre."""
        self.is_new = True
        """Any authority that it holds is an earlier centre's, or a neighbour's."""

    def hear(self, stamp_s: float, round_trip_s: float, now_s: float) -> Sent:
        longest_s = max(round_trip_s, 0.0)
        sent = Sent(now_s - longest_s, now_s - min(self._gauge.age_s(stamp_s, now_s), longest_s))
        self.stamp_s, self.heard_s, self.silent = stamp_s, sent.latest_s, False
        return sent

    def take_in(self, report: PositionReport, sent: Sent) -> None:
        self.grant.acknowledge(report)
        self.where.report(report, sent, in_doubt=self.witness.missing_from is not None)

    def change_hands(self, guest: bool, now_s: float) -> None:
        """What is proved and given goes with the train: see `Fleet.join`."""
        self.guest, self.taken_s, self.is_new = guest, now_s, True
        self.grant = Grant(now_s)
        self.witness = Witness(self.train, self.path, self.where, self._rules)
        self.proof.withdraw()

    @property
    def is_in_danger(self) -> bool:
        """Rule 11: it may hold an authority over track that has lost its proof."""
        return self.proof.to_m < self.grant.to_m and not (self.is_new or self.guest)

    @property
    def worth_keeping(self) -> object:
        """What the next centre must know. When this changes, the stored record is written anew."""
        return self.proof.leader, self.is_in_danger, self.where.contradicted

    def is_located(self, now_s: float) -> bool:
        return self.where.located_s > -math.inf and now_s - self.heard_s <= self._rules.silence_s

    def is_tracked(self, now_s: float) -> bool:
        """Whether another train may be led up to this one's safe rear."""
        return (
            now_s - self.heard_s <= self._rules.silence_s
            and now_s - self.where.rear_confirmed_s <= self._rules.integrity_timeout_s
        )

    def is_awaited(self, now_s: float) -> bool:
        """It was restored from the store at a takeover, and its first report is not yet overdue."""
        return self.stamp_s == -math.inf and now_s - self.taken_s <= self._rules.silence_s
