"""The groups at each border, what is wrong with them, and what missing each would do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from robb.formats.networks.trackside import group_data
from robb.formats.reports.report import Block, Bullets, Chart, Column, Facts, Heading, Report, Table
from robb.railway.etcs.checking import IF_MISSED, Finding, Layout
from robb.railway.track.network import Network
from robb.railway.track.trackside import Group, Role
from robb.railway.units import KMH
from robb.studies.transition import figures
from robb.studies.transition.sequence import messages, packets

_GROUP_COLUMNS = (
    Column("Group", key="group"),
    Column("Roles", key="roles"),
    Column("Kind", key="kind"),
    Column("Track", key="track"),
    Column("At m", ",.0f", "at_m"),
    Column("Before m", ",.0f", "before_border_m"),
    Column("Packets", key="packets"),
)


def _title(layout: Layout, layouts: Sequence[Layout]) -> str:
    border, path = layout.approach.border, layout.approach.path
    several = sum(other.approach.border == border for other in layouts) > 1
    return f"Level {border.before.name} to {border.after.name}, at signal {border.signal.id}" + (
        f", by way of {', '.join(path.tracks)}" if several else ""
    )


def _rows(layout: Layout) -> list[list[str | float | None]]:
    return [
        [
            *(group.id, " ".join(group.roles), group.kind, group.track, group.at_m),
            *(layout.approach.border_m - at_m, packets(group)),
        ]
        for at_m, group in layout.everything()
    ]


def _hazards(layout: Layout) -> Iterator[dict[str, str]]:
    for _, group in layout.everything():
        for role in (role for role in group.roles if role in IF_MISSED):
            # Of the group at the border before, only its TAF is this border's affair.
            on_the_way = any(other is group for _, other in layout.of(role))
            if on_the_way or any(other is group for _, _, other in layout.aside):
                yield {"group": group.id, "role": role.value, **_if_missed(layout, group, role)}


def _if_missed(layout: Layout, group: Group, role: Role) -> dict[str, str]:
    effect, remedy = IF_MISSED[role]
    others = layout.stand_ins(group, role)
    if others:
        return {"effect": f"None: {others[0].id} says the same", "remedy": ""}
    if group.virtual:
        return {
            "effect": f"{effect}. Being virtual, it is missed only with no position",
            "remedy": "",
        }
    if group.duplicated:
        return {
            "effect": f"{effect}. One missed balise does nothing, as each is duplicated",
            "remedy": "",
        }
    return {"effect": effect, "remedy": remedy}


def _hazard_words(hazard: dict[str, str]) -> str:
    role = "" if hazard["group"].startswith(hazard["role"]) else f" (as {hazard['role']})"
    remedy = hazard["remedy"] and f" Remedy: {hazard['remedy'][0].lower()}{hazard['remedy'][1:]}."
    return f"If {hazard['group']} is missed{role}. {hazard['effect']}.{remedy}"


def charts(layout: Layout, title: str) -> list[Chart]:
    said = list(messages(layout))
    lanes = len({turn_off for turn_off, _, _ in layout.aside})
    return [
        Chart(
            f"{title}: the plan", partial(figures.draw_plan, layout=layout), 9, 2.3 + 0.7 * lanes
        ),
        Chart(
            f"{title}: the sequence",
            partial(figures.draw_sequence, messages=said),
            9,
            figures.sequence_height_in(said),
        ),
    ]


def report(
    name: str, network: Network, layouts: Sequence[Layout], findings: Sequence[Finding]
) -> Report:
    groups, planned = network.trackside.groups, network.trackside.planned
    at_borders = list(dict.fromkeys(g for layout in layouts for _, g in layout.everything()))
    errors = [f"signal {f.border}: {f.text}" for f in findings if f.error]
    warnings = [f"signal {f.border}: {f.text}" for f in findings if not f.error]
    encoders = sum(group.switchable for group in groups)
    counts = {
        "groups": len(groups),
        "balises": sum(group.balises for group in groups if not group.virtual),
        "encoders": encoders,
        "groups_at_borders": len(at_borders),
        "encoders_at_borders": sum(group.switchable for group in at_borders),
    }
    summary: list[Block] = []
    for layout in layouts:
        approach, title = layout.approach, _title(layout, layouts)
        summary += [
            Heading(title),
            f"At {approach.speed_mps / KMH:.0f} km/h, D1 is at least {approach.d1_m:.0f} m, "
            f"of which L_ack is {approach.acknowledge_m:.0f} m.",
            Table(_GROUP_COLUMNS, _rows(layout)),
            *charts(layout, title),
            Bullets([_hazard_words(hazard) for hazard in _hazards(layout)]),
        ]
    summary += [
        Heading("In all"),
        Facts(
            {
                "Groups": f"{len(groups)} ({len(at_borders)} at these borders)",
                "Balises": str(counts["balises"]),
                "Encoders": f"{encoders} ({counts['encoders_at_borders']} at these borders)",
                "Check": f"{len(errors)} errors, {len(warnings)} warnings"
                if findings
                else "passed",
            }
        ),
    ]
    if findings:
        summary.append(
            Bullets([*(f"Error: {e}" for e in errors), *(f"Warning: {w}" for w in warnings)])
        )
    data = {
        "planned": planned,
        **counts,
        "errors": errors,
        "warnings": warnings,
        "borders": [_data(layout) for layout in layouts],
        "balise_groups": [group_data(group) for group in groups],
    }
    rows = [[layout.approach.border.signal.id, *row] for layout in layouts for row in _rows(layout)]
    sheet = Table((Column("border"), *_GROUP_COLUMNS), rows)
    title = f"Balise groups {'placed for' if planned else 'in'} {name}"
    return Report(title, summary, (), data, sheet)


def _data(layout: Layout) -> dict[str, object]:
    approach = layout.approach
    keys = [column.key for column in _GROUP_COLUMNS]
    return {
        "signal": approach.border.signal.id,
        "from": approach.border.before.name,
        "to": approach.border.after.name,
        "tracks": approach.path.tracks,
        "speed_kmh": round(approach.speed_mps / KMH, 1),
        "d1_m": round(approach.d1_m, 1),
        "l_ack_m": round(approach.acknowledge_m, 1),
        "groups": [dict(zip(keys, row, strict=True)) for row in _rows(layout)],
        "if_missed": list(_hazards(layout)),
        "sequence": [message._asdict() for message in messages(layout)],
    }
