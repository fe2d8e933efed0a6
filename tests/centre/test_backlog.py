import asyncio

import pytest

from robb.centre import backlog
from robb.v1.radio_pb2 import PositionReport
from robb.wire.service import Service
from robb.wire.settings import Settings


async def test_past_saturation_each_train_gets_its_turn_with_its_newest_report(monkeypatch, caplog):
    """Twenty trains report once a second to a centre that can answer five."""
    caplog.set_level("INFO", "robb")
    clock, answered = [0.0], []
    monkeypatch.setattr(backlog, "time", type("Time", (), {"monotonic": lambda: clock[0]}))

    def answer(report):
        answered.append((report.train, clock[0] - report.stamp_s))
        clock[0] += 0.2

    service = Service("centre", Settings())
    waiting = backlog.Backlog(service, answer)
    for second in range(12):
        for number in range(20):
            waiting.add(PositionReport(train=f"T{number}", stamp_s=second))
        while clock[0] < second + 0.99:  # noqa: ASYNC110
            await asyncio.sleep(0)
    assert waiting.lag_s == pytest.approx(3)
    while waiting.lag_s:  # noqa: ASYNC110
        await asyncio.sleep(0)
    clock[0] += backlog.CALM_S
    waiting.add(PositionReport(train="T0", stamp_s=clock[0]))
    await asyncio.sleep(0)
    shed = service.registry.get_sample_value("robb_centre_reports_shed_total")
    assert shed + len(answered) == 241
    assert [train for train, _ in answered[:60]] == [f"T{n}" for n in range(20)] * 3
    assert max(age_s for _, age_s in answered[:60]) < 1
    assert caplog.messages == ["overloaded", "overload-ended"]
