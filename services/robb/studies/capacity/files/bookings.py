"""Makes trains of a timetable's rows, and a service of each different way in which they run."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from robb.errors import InputError
from robb.formats.document import suggestion
from robb.formats.text import place
from robb.studies.capacity.corridor import Corridor, Station
from robb.studies.capacity.files.timetable_file import Row
from robb.studies.capacity.study import Booking, Call, Service

DAY_S = 86_400
DEFAULT_DWELL_S = 60.0


def find_station(corridor: Corridor, name: str) -> Station:
    names = [station.id for station in corridor.stations]
    if name not in names:
        raise InputError(f"there is no station {name}" + suggestion(name, names))
    return corridor.station(name)


def turned(service: Service) -> Service:
    return replace(
        service,
        id=f"{service.id} (reverse)",
        calls=service.calls[::-1],
        origin=service.destination,
        destination=service.origin,
        reverse=True,
    )


def book(
    rows: Sequence[Row],
    service_named: Callable[[str], Service],
    forward: Corridor,
    single_track: bool,
) -> tuple[list[Service], list[Booking]]:
    by_train: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        by_train[row.spec.train].append(row)
    numbers: dict[Service, int] = {}
    bookings = []
    for train, own in by_train.items():
        for row in own:
            with place(row.where):
                _check(row, own[0], forward)
        with place(own[0].where):
            service = service_named(own[0].spec.service or "")
            if _runs_in_reverse(own, service, forward):
                if not single_track:
                    raise InputError(
                        f"train {train} runs in reverse, but the study has one direction; "
                        "say single_track: true, or give that direction a study of its own"
                    )
                service = turned(service)
        service, times_s = _as_booked(own, service, forward)
        bookings.append(Booking(train, numbers.setdefault(service, len(numbers)), times_s))

    trains = Counter(booking.service for booking in bookings)
    services, used = [], Counter[str]()
    for service, number in numbers.items():
        used[service.id] += 1
        name = service.id if used[service.id] == 1 else f"{service.id} #{used[service.id]}"
        services.append(replace(service, id=name, trains=trains[number]))
    return services, bookings


def _check(row: Row, first: Row, corridor: Corridor) -> None:
    spec = row.spec
    if spec.depart is not None and spec.depart_s is not None:
        raise InputError("give either depart or depart_s")
    if spec.station:
        find_station(corridor, spec.station)
    if row is first:
        if not spec.service or spec.time_s is None:
            raise InputError(f"the first row of train {spec.train} needs a service and a time")
    elif not spec.station:
        raise InputError(f"there is already a train {spec.train}; a further row needs a station")
    elif spec.service not in (None, first.spec.service):
        raise InputError(f"train {spec.train} has the service {first.spec.service} already")


def _runs_in_reverse(rows: Sequence[Row], service: Service, forward: Corridor) -> bool:
    if direction := rows[0].spec.direction:
        return direction == "reverse"
    if rows[0].spec.station and rows[1:]:
        first, second = (forward.station(row.spec.station or "") for row in rows[:2])
        return second.to_m < first.to_m
    return rows[0].spec.station == service.destination


def _as_booked(
    rows: Sequence[Row], service: Service, forward: Corridor
) -> tuple[Service, dict[str, float]]:
    """A row after the first is a stop, unless it says that it is not."""
    names = [station.id for station in forward.stations][:: -1 if service.reverse else 1]
    origin = rows[0].spec.station or service.origin
    ahead = names[names.index(origin) : names.index(service.destination) + 1]
    with place(rows[0].where):
        if len(ahead) < 2 or not forward.station(origin).has_loop:
            raise InputError(
                f"a train starts at a station with a loop, before {service.destination}, "
                f"and so not at {origin}"
            )
    dwells_s = {call.station: call.dwell_s for call in service.calls if call.station in ahead}
    times_s: dict[str, float] = {}
    left, last_s = ahead, 0.0
    for row in rows:
        name, stop, time_s = row.spec.station or origin, row.spec.stop, row.spec.time_s
        with place(row.where):
            if name not in left:
                raise InputError(f"train {row.spec.train} has passed {name}, or never gets there")
            left = left[left.index(name) + 1 :]
            if time_s is not None:
                last_s = times_s[name] = _after(last_s, time_s)
        if stop or (stop is None and (row is not rows[0] or name != service.origin)):
            dwells_s.setdefault(name, DEFAULT_DWELL_S)
        elif stop is False:
            dwells_s.pop(name, None)
    calls = tuple(Call(name, dwells_s[name]) for name in ahead if name in dwells_s)
    return replace(service, origin=origin, calls=calls), times_s


def _after(last_s: float, time_s: float) -> float:
    """A time far earlier than the one before is on the next day."""
    if last_s - time_s > DAY_S / 2:
        time_s += DAY_S * round((last_s - time_s) / DAY_S)
    if time_s < last_s:
        raise InputError("its time is before that of the train's previous row")
    return time_s
