"""Whether the numbers in a report make sense."""

from __future__ import annotations

from robb.v1 import radio_pb2 as radio


def is_sound(report: radio.PositionReport) -> bool:
    """False also for NaN, which fails every comparison."""
    position = report.position
    return (
        0 < len(report.train) <= 80
        and -1e12 < report.stamp_s < 1e12
        and 0 < report.length_m <= 10_000
        and -1e8 < report.held.eoa_m < 1e8
        and -1e8 < position.front_m < 1e8
        and 0 <= position.bound_m < 10_000
        and 0 <= position.speed_mps < 200
        and 0 <= position.age_s < 60
        and (not position.HasField("doubt") or _is_sound_doubt(position))
    )


def _is_sound_doubt(position: radio.Position) -> bool:
    doubt = position.doubt
    return (
        -1e6 < doubt.behind_m < 1e6
        and -1e6 < doubt.ahead_m < 1e6
        and 0 <= doubt.credit_m < 1e6
        and doubt.behind_m + doubt.ahead_m >= -2 * position.bound_m - 1e-6
    )
