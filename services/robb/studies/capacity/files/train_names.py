"""Which rows of a timetable are one train, where names differ only in letter case."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from robb.formats.names import folded
from robb.studies.capacity.files.timetable_file import Row


def by_train(
    rows: Sequence[Row], can_start: Callable[[Sequence[Row]], bool], warn: Callable[[str], None]
) -> list[list[Row]]:
    """Rows that could be a train of their own are one, since a lost train would leave room."""
    spelt: dict[str, list[Row]] = {}
    for row in rows:
        spelt.setdefault(row.train, []).append(row)
    owners: dict[str, str] = {}
    latest: dict[str, Row] = {}
    for name, own in spelt.items():
        row, other = own[0], latest.get(folded(name))
        if other is None or _surely_starts_another(row, other):
            other = row
        elif row.service:
            told = f"{row.where}: {name} is taken for"
            if can_start(own):
                warn(f"{told} another train than {other.train}; if they are one, spell them alike")
                other = row
            else:
                warn(f"{told} train {other.train}, because no train can start with this row")
        owners[name], latest[folded(name)] = other.train, other
    trains: dict[str, list[Row]] = {}
    for row in rows:
        trains.setdefault(owners[row.train], []).append(row)
    return list(trains.values())


def same(a: str | None, b: str | None) -> bool:
    return folded(a or "") == folded(b or "")


def _surely_starts_another(row: Row, first: Row) -> bool:
    same_place = same(row.station or first.station, first.station)
    return bool(row.service) and (same_place or not same(row.service, first.service))
