"""Makes trains of a timetable's rows, and a service of each different way in which they run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from robb.errors import InputError
from robb.formats.document import suggestion
from robb.formats.names import Names
from robb.formats.text import place
from robb.studies.capacity.corridor import Corridor, Station
from robb.studies.capacity.files.timetable_file import Row
from robb.studies.capacity.study import Booking, Call, Service

DEFAULT_DWELL_S = 60.0


def find_station(corridor: Corridor, name: str) -> Station:
    names = [station.id for station in corridor.stations]
    if (found := Names(names).find(name)) is None:
        raise InputError(f"there is no station {name}" + suggestion(name, names))
    return corridor.station(found)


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
    journeys: Sequence[Sequence[Row]],
    service_named: Callable[[str], Service],
    forward: Corridor,
    single_track: bool,
) -> tuple[list[Service], list[Booking]]:
    numbers: dict[Service, int] = {}
    bookings = []
    for own in journeys:
        train = own[0].train
        with place(own[0].where):
            service = service_named(own[0].service or "")
            if _runs_in_reverse(own, service, forward):
                if not single_track:
                    raise InputError(
                        f"train {train} runs in reverse, but the study has one direction; "
                        "say single_track: true, or give that direction a study of its own"
                    )
                service = turned(service)
        service = _as_booked(own, service, forward)
        number = numbers.setdefault(service, len(numbers))
        bookings.append(Booking(train, number, *_times_s(own, service)))

    trains = Counter(booking.service for booking in bookings)
    services, used = [], Counter[str]()
    for service, number in numbers.items():
        used[service.id] += 1
        name = service.id if used[service.id] == 1 else f"{service.id} #{used[service.id]}"
        services.append(replace(service, id=name, trains=trains[number]))
    return services, bookings


def _runs_in_reverse(rows: Sequence[Row], service: Service, forward: Corridor) -> bool:
    if direction := rows[0].direction:
        return direction == "reverse"
    if rows[0].station and rows[1:]:
        first, second = (forward.station(row.station or "") for row in rows[:2])
        return second.to_m < first.to_m
    return rows[0].station == service.destination


def _as_booked(rows: Sequence[Row], service: Service, forward: Corridor) -> Service:
    """A row after the first is a stop, unless it says that it is not."""
    stations = {s.id: s for s in forward.stations[:: -1 if service.reverse else 1]}
    names = list(stations)
    origin = rows[0].station or service.origin
    ahead = names[names.index(origin) : names.index(service.destination) + 1]
    with place(rows[0].where):
        if len(ahead) < 2 or not stations[origin].has_loop:
            raise InputError(
                f"a train starts at a station with a loop, before {service.destination}, "
                f"and so not at {origin}"
            )
    dwells_s = {call.station: call.dwell_s for call in service.calls if call.station in ahead}
    left = ahead
    for row in rows:
        name = row.station or origin
        if name not in left:
            raise InputError(
                f"{row.where}: train {row.train} has passed {name}, or never gets there"
            )
        left = left[left.index(name) + 1 :]
        stands_s = 0.0 if row.arrive_s is None else (row.depart_s or row.arrive_s) - row.arrive_s
        if row.stop is False:
            dwells_s.pop(name, None)
        elif row.stop or stands_s or row is not rows[0] or name != service.origin:
            usual_s = dwells_s.get(name, DEFAULT_DWELL_S)
            # In a loop a longer wait holds nobody up, and the departure already says when it ends.
            longest_s = usual_s if stations[name].has_loop else stands_s
            dwells_s[name] = min(stands_s, longest_s) or usual_s
    last = rows[-1]
    only_arrives = last.arrive_s is not None and last.depart_s is None and not last.fault
    if only_arrives and not last.goes_on and last.stop is not False and stations[name].has_loop:
        ahead = ahead[: ahead.index(name) + 1]
    calls = tuple(Call(name, dwells_s[name]) for name in ahead if name in dwells_s)
    return replace(service, origin=origin, destination=ahead[-1], calls=calls)


def _times_s(rows: Sequence[Row], service: Service) -> tuple[dict[str, float], dict[str, float]]:
    """Departures and arrivals. With only an arrival, a train leaves after its dwell."""
    dwells_s = dict(service.calls)
    departures_s, arrivals_s = {}, {}
    for row in rows:
        name = row.station or service.origin
        if row.arrive_s is not None and row is not rows[0]:
            arrivals_s[name] = row.arrive_s
            departures_s[name] = row.arrive_s + dwells_s.get(name, 0.0)
        if row.depart_s is not None:
            departures_s[name] = row.depart_s
    return departures_s, arrivals_s
