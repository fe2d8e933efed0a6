"""The centre's door to the open link: only a train's own, new, signed reports get through."""

from __future__ import annotations

from dataclasses import dataclass

from robb.formats.site.keyring import Keyring
from robb.v1.radio_pb2 import Answer, PositionReport
from robb.wire.envelope import seal, unseal
from robb.wire.topics import BadMessageError, Topics, parse

MESSAGES_PER_S = 10.0
BURST = 50.0
MUTE_S = 10.0
"""A topic over the rate is unsubscribed for this long, which stops a flood at the broker."""


@dataclass(slots=True)
class _Line:
    train: str
    answer_topic: str
    tokens: float = BURST
    counted_s: float = 0.0
    newest: tuple[int, float] = (0, 0.0)
    newest_s: float = 0.0
    key_number: int = 0


class Gate:
    def __init__(self, keyring: Keyring, topics: Topics, silence_s: float, area: str = "") -> None:
        self._area = area
        self._keyring = keyring
        self._topics = topics
        self._silence_s = silence_s
        self._lines: dict[str, _Line] = {}
        self._by_topic: dict[str, _Line] = {}
        self.muted_until_s: dict[str, float] = {}

    def topics(self, now_s: float) -> list[str]:
        """One for each train that has a key and is not muted."""
        self.muted_until_s = {t: s for t, s in self.muted_until_s.items() if s > now_s}
        trains = (train for train in self._keyring.trains if train not in self.muted_until_s)
        return [self._topics.of(PositionReport, train, self._area) for train in trains]

    def admit(self, topic: str, envelope: bytes, now_s: float) -> PositionReport:
        """Raises `BadMessageError` with the reason for turning it away."""
        line = self._by_topic.get(topic) or self._open(topic)
        train = line.train
        keys = self._keyring.trains.get(train)
        if keys is None:
            raise BadMessageError("unknown-key")
        line.tokens = min(line.tokens + (now_s - line.counted_s) * MESSAGES_PER_S, BURST)
        line.counted_s = now_s
        if line.tokens < 1:
            self.muted_until_s.setdefault(train, now_s + MUTE_S)
            raise BadMessageError("flood")
        line.tokens -= 1

        payload, key_number = unseal(topic, envelope, keys)
        report = parse(PositionReport, train, payload)
        # After a silence the order starts afresh, and the core's echo check guards alone.
        order = report.session, report.stamp_s
        if not order > line.newest and now_s - line.newest_s <= self._silence_s:
            raise BadMessageError("replayed")
        line.newest, line.newest_s, line.key_number = order, now_s, key_number
        return report

    def _open(self, topic: str) -> _Line:
        _, train = self._topics.split(topic)
        if train not in self._keyring.trains:
            raise BadMessageError("unknown-key")
        if topic != self._topics.of(PositionReport, train, self._area):
            raise BadMessageError("unknown-topic")
        line = _Line(train, self._topics.of(Answer, train))
        self._lines[train] = self._by_topic[topic] = line
        return line

    def sign(self, answer: Answer) -> tuple[str, bytes] | None:
        """With the key that the train used. None if that key has just been withdrawn."""
        line = self._lines[answer.train]
        topic, number = line.answer_topic, line.key_number
        key = self._keyring.trains.get(line.train, {}).get(number)
        return (topic, seal(topic, answer.SerializeToString(), number, key)) if key else None
