"""How a capacity study is shown."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from robb.formats.reports.report import Block, Bullets, Chart, Facts, Heading, Report
from robb.railway.units import KMH
from robb.studies.capacity.configurations import CONFIGURATIONS, REFERENCE
from robb.studies.capacity.output import charts, tables
from robb.studies.capacity.results import Results

MOST_PAIRED_SERVICES = 12
MOST_CONFLICTS = 50


def capacity_report(result: Results, table: str | None, keys: Sequence[str]) -> Report:
    """`table` and `keys` choose what the terminal and the CSV hold. The page has everything."""
    everything = list(CONFIGURATIONS)
    data = _data(result)
    summary: list[Block] = [_facts(result)]
    sheet = tables.TABLES[table or "capacity"](result, keys or everything)
    if table:
        summary.append(sheet)
        data["table"] = tables.records(sheet)
    else:
        summary += [tables.capacity(result, keys or everything, order) for order in result.outcomes]
    summary += _notes(result)
    draw = partial(charts.capacity, result)
    summary.append(Chart("Capacity and occupancy by configuration.", draw, 9, 4.2))
    paired = len(result.study.services) <= MOST_PAIRED_SERVICES
    if paired and not table:
        summary += [tables.pairs(result, key) for key in keys or [REFERENCE]]
    return Report(result.study.title, summary, _details(result), data, tables.rounded(sheet))


def _facts(result: Results) -> Facts:
    study = result.study
    trains = sum(service.trains for service in study.services)
    kind = "single track" if study.reverse else "one direction"
    return Facts(
        {
            "Line": f"{study.forward.length_m / 1000:.1f} km, {kind}",
            "Traffic": f"{trains:g} trains in {study.period_s / 3600:g} h",
            "Occupancy limit": f"{study.limit:g}",
            "Moving block": f"{result.capacity_percent['l3']:.0f} % of level 1",
        }
    )


def _notes(result: Results) -> list[str]:
    study, notes = result.study, []
    top_kmh = study.rules.lineside_max_kmh
    if any(run.top_speed_mps > top_kmh * KMH + 0.01 for run in result.runs):
        notes.append(
            f"On lineside and l1-ls no train exceeds {top_kmh:g} km/h. "
            "That is a slower service, and its trains are more alike."
        )
    if study.timetable:
        found = {key: len(tables.conflicts(result, [key]).rows) for key in CONFIGURATIONS}
        counts = ", ".join(f"{count} on {key}" for key, count in found.items() if count)
        notes.append(f"Conflicts in the timetable as booked: {counts or 'none'}.")
    if impossible := result.impossible_times:
        notes.append(
            f"Booked times that cannot be kept: {len(impossible)}. The first: {impossible[0]}."
        )
    return notes


def _details(result: Results) -> list[Block]:
    study = result.study
    stretch = result.outcomes[result.order][REFERENCE].critical.headways.name
    trains = "The first trains of the timetable" if study.timetable else "A sample of the traffic"
    details: list[Block] = [
        Heading("Blocking times"),
        Chart(
            f"Stairs and bands from {stretch}, for a pair that takes much time there, at its "
            "minimum headway. The critical block is marked.",
            partial(charts.stairs, result),
            9,
            7,
        ),
        Heading("Compression"),
        Chart(
            f"{trains}, pushed together from {stretch}.", partial(charts.compressed, result), 9, 7
        ),
        Chart("The occupancy of each stretch.", partial(charts.occupancy, result), 9, 3.4),
    ]
    if (conflicts := tables.conflicts(result, [REFERENCE])).rows:
        details.append(conflicts._replace(rows=conflicts.rows[:MOST_CONFLICTS]))
    if len(study.services) <= MOST_PAIRED_SERVICES:
        details += [
            Heading("Headways"),
            *(tables.pairs(result, key) for key in list(CONFIGURATIONS)[-3:]),
        ]
    return [
        *details,
        Heading("Infill"),
        Chart(
            "What a train loses behind a late leader, as a mean over the traffic's pairs.",
            partial(charts.infill, result),
            9,
            3.4,
        ),
        tables.infill(result),
        Heading("Level 2 blocks fitted to the traffic"),
        Chart(
            f"The fewest blocks that keep every headway within {result.tolerance_s:.0f} s of what "
            f"{study.optimiser.shortest_block_m:g} m blocks would give.",
            partial(charts.blocks, result),
            9,
            3.4,
        ),
        Heading("Traffic"),
        tables.services(result),
        Heading("Assumptions"),
        Bullets([*_assumptions(result), *result.warnings]),
    ]


def _assumptions(result: Results) -> list[str]:
    study = result.study
    values, delays, national = study.signalling, study.delays, study.national
    distant = f"{values.distant_m:g} m"
    if values.distant_blocks:
        distant = f"{values.distant_blocks} blocks"
    late = f"{delays.late_share:.0%} of trains are late, by {delays.mean_s:g} s on average"
    if delays.observed_s:
        late = f"Delays are drawn from {len(delays.observed_s)} observed ones"
    return [
        "Trains make their shortest runs, with no recovery time. They use the full service brake, "
        "unless a service gives its own rate.",
        "Trains can change order at each station with a loop. A train that stops there has a "
        "track to itself. No stop is added for being overtaken, and points do not slow a train.",
        f"Route setting takes {values.route_setting_s:g} s, and {values.points_s:g} s more over "
        f"points. Release takes {values.release_s:g} s.",
        f"A distant signal is {distant} before its main signal, and reading it takes "
        f"{values.reaction_s:g} s.",
        f"Under ETCS the approach starts at the {values.approach_from} limit, with Kv "
        f"{national.kv:g}, Kr {national.kr:g} and Kt {national.kt:g}.",
        f"The radio adds {study.radio_s:.1f} s on levels 2 and 3. Moving block keeps the "
        "protection distance and both trains' position bounds free.",
        f"An infill balise is {values.infill_balise_m:g} m before the signal, and a loop covers "
        f"{values.infill_loop_m:g} m. The release speed is {values.release_kmh:g} km/h. "
        "Levels 2 and 3 are credited with the worth of infill by radio.",
        f"{late}.",
    ]


def _data(result: Results) -> dict[str, object]:
    study, keys = result.study, list(CONFIGURATIONS)

    def percent(order: str) -> dict[str, float]:
        return {key: round(value, 2) for key, value in result.percent(order).items()}

    return {
        "title": study.title,
        "capacity_percent": percent(result.order),
        "order": str(result.order),
        "trains": sum(service.trains for service in study.services),
        "period_s": study.period_s,
        "occupancy_limit": study.limit,
        "orders": {
            str(order): {
                "capacity_percent": percent(order),
                "configurations": tables.records(tables.capacity(result, keys, order)),
                "buffer_s": round(infill.buffer_s, 3),
                "knock_on_s": {str(k): round(s, 3) for k, s in infill.knock_on_s.items()},
                "infill_worth_s": {str(k): round(s, 3) for k, s in infill.worth_s.items()},
            }
            for order, infill in result.infill.items()
        },
        "running_time_s": {run.service.id: round(run.running_time_s, 3) for run in result.runs},
        "headways": {
            key: [
                {
                    **pair._asdict(),
                    "headway_s": round(pair.headway_s, 3),
                    "critical_block_m": [round(at_m, 3) for at_m in pair.critical_block_m],
                }
                for pair in result.longest_headways(key).values()
            ]
            for key in keys
        },
        "conflicts": {key: len(tables.conflicts(result, [key]).rows) for key in keys},
        "impossible_times": list(result.impossible_times),
        "blocks": {key: len(tables.blocks(result, [key]).rows) for key in ("l2", "l2-optimised")},
        "optimiser_tolerance_s": round(result.tolerance_s, 3),
        "warnings": list(result.warnings),
    }
