"""Where a shadow centre's authorities go: to a CSV file, the log and the metrics."""

from __future__ import annotations

from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from prometheus_client import Histogram

from robb.centre.core import Centre
from robb.centre.shadow.core import Comparison, assign_routes, withheld
from robb.formats.reports.shadow_report import shadow_report
from robb.railway.rules import Rules
from robb.v1.interlocking_pb2 import TrackState
from robb.v1.radio_pb2 import Answer, PositionReport
from robb.wire.logs import log_event
from robb.wire.service import Service


class ShadowShell:
    def __init__(self, service: Service, rules: Rules) -> None:
        self._service = service
        self._rules = rules
        settings = service.settings
        file = settings.shadow_report or Path(f"shadow-{quote(settings.site, safe='')}.csv")
        self._write = service.closing.enter_context(shadow_report(file))
        self._comparison = Comparison()
        self._limits = service.counter("shadow_authorities", "Authorities not sent", "limit")
        self._overruns = service.counter("shadow_overruns", "Trains that ran on past their EoA")
        self._gain = Histogram(
            "robb_shadow_gain_metres",
            "How much further an authority reaches than the signals allow",
            buckets=(-1000, -100, 0, 100, 250, 500, 1000, 2000, 5000, 10_000),
            registry=service.registry,
        )

    def assign(self, state: TrackState, centre: Centre) -> TrackState:
        return assign_routes(state, centre, self._rules, self._service.clock.now_s())

    def admit(self, report: PositionReport) -> PositionReport:
        return self._comparison.admit(report)

    def divert(self, answer: Answer, centre: Centre) -> Answer:
        """Reports the answer, and returns the one to send in its place."""
        row, events = self._comparison.see(answer, centre)
        for event in events:
            log_event(event)
            self._overruns.inc(event.kind == "shadow-overrun")
        if row:
            self._write(datetime.now(UTC), row)
            if row.limit:
                self._limits.labels(row.limit).inc()
            if row.gain_m is not None:
                self._gain.observe(row.gain_m)
        return withheld(answer)
