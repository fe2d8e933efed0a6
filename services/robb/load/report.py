"""The figures of load runs, as a table, JSON and charts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

from robb.formats.reports.report import Block, Chart, Column, Report, Table
from robb.load.run import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEAST_ANSWERED, MOST_P99_MS = 0.999, 100.0
_COLUMNS = (
    Column("Trains", ",", "trains"),
    Column("Sent", ",", "sent"),
    Column("Answered", ",", "answered"),
    Column("A second", ",.0f", "answers_per_s"),
    Column("p50 ms", ".1f", "p50_ms"),
    Column("p99 ms", ".1f", "p99_ms"),
    Column("Centre µs", ".0f", "centre_cpu_us_per_report"),
    Column("Echo µs", ".0f", "echo_cpu_us_per_report"),
    Column("Centre MB", ".0f", "centre_memory_mb"),
    Column("Violations", ",", "violations"),
)


def holds(result: Result) -> bool:
    tally = result.load.tally
    p99_ms = tally.percentile_ms(0.99)
    quick = p99_ms is not None and p99_ms < MOST_P99_MS
    return quick and tally.answered >= LEAST_ANSWERED * tally.sent and not result.violations


def figures(result: Result) -> dict[str, Any]:
    load, tally = result.load, result.load.tally
    seconds = tally.to_s - tally.from_s
    peak_mb = {name: max(s.memory_mb.get(name, 0) for s in load.samples) for name in load.cpu_s}
    data = {
        "trains": result.trains,
        "seconds": round(seconds, 1),
        "holds": holds(result),
        "sent": tally.sent,
        "answered": tally.answered,
        "answers_per_s": round(tally.answered / seconds, 1),
        "shed": load.shed,
        "refusals": dict(tally.refusals),
        **{f"p{n}_ms": tally.percentile_ms(n / 100) for n in (50, 90, 99)},
        "max_ms": tally.percentile_ms(1),
        "centre_cpu_us_per_report": round(load.cpu_us_per_report(result.active), 1),
        "centre_memory_mb": round(max(peak_mb[name] for name in result.active), 1),
        "violations": len(result.violations),
        "first_violations": result.violations[:20],
        "trains_passed_through": result.passed_through,
        "share_following": round(result.share_following, 3),
        "generator_worst_lag_ms": round(1000 * tally.worst_lag_s, 1),
        "processes": {
            name: {"cores": round(cpu_s / seconds, 3), "memory_mb": round(peak_mb[name], 1)}
            for name, cpu_s in load.cpu_s.items()
        },
    }
    if echo := result.echo:
        data["echo_cpu_us_per_report"] = round(echo.cpu_us_per_report(["echo"]), 1)
        data["echo_p99_ms"] = echo.tally.percentile_ms(0.99)
    return data | {"samples": [asdict(sample) for sample in load.samples]}


def report_of(results: Sequence[Result]) -> Report:
    """The JSON is that of the largest run that held, or else of the first."""
    rows = [figures(result) for result in results]
    held = [row for row in rows if row["holds"]]
    best = max(held, key=lambda row: row["trains"]) if held else rows[0]
    verdict = f"It held {best['trains']:,} trains" if held else "It did not hold the load"
    test = f"{LEAST_ANSWERED:.1%} of reports answered, p99 under {MOST_P99_MS:g} ms, no violation"
    processes = Table(
        (Column("Process"), Column("Cores", ".2f"), Column("Peak MB", ".0f")),
        [(name, used["cores"], used["memory_mb"]) for name, used in best["processes"].items()],
        f"With {best['trains']:,} trains",
    )
    summary: list[Block] = [
        Table(_COLUMNS, [[row.get(column.key) for column in _COLUMNS] for row in rows]),
        processes,
        f"{verdict} ({test}).",
    ]
    for row in rows:
        if not row["holds"] and row["generator_worst_lag_ms"] > MOST_P99_MS:
            summary.append(
                f"With {row['trains']:,} trains the generator itself fell "
                f"{row['generator_worst_lag_ms']:,.0f} ms behind, and that counts as latency."
            )
    charts = [Chart(f"The run with {best['trains']:,} trains", partial(_draw_run, best))]
    if len(rows) > 1:
        charts.insert(0, Chart("Up to saturation", partial(_draw_curve, rows)))
    data = best | ({"curve": rows} if len(rows) > 1 else {})
    return Report("Load", summary, charts, data)


def _draw_curve(rows: Sequence[dict[str, Any]], figure: Figure) -> None:
    trains = [row["trains"] for row in rows]
    panels = {
        "Answers a second": {"answers_per_s": "answered", "trains": "offered"},
        "Latency, ms": {"p50_ms": "median", "p99_ms": "p99"},
        "CPU a report, µs": {
            "centre_cpu_us_per_report": "centre",
            "echo_cpu_us_per_report": "echo",
        },
    }
    for axes, (title, lines) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for key, label in lines.items():
            if key in rows[0]:
                axes.plot(trains, [row[key] for row in rows], "o-", label=label, markersize=4)
        axes.set(title=title, xlabel="Trains", xlim=0)
        axes.set({"yscale": "log"} if "ms" in title else {"ylim": 0})
        axes.legend()


def _draw_run(row: dict[str, Any], figure: Figure) -> None:
    samples = row["samples"]
    times_s = [sample["t_s"] for sample in samples]
    rates, memory = figure.subplots(1, 2)
    for key, label in ("answers_per_s", "answered"), ("shed_per_s", "shed"):
        rates.plot(times_s, [sample[key] for sample in samples], label=label)
    for name in samples[0]["memory_mb"]:
        memory.plot(times_s, [sample["memory_mb"].get(name) for sample in samples], label=name)
    for axes, title in (rates, "Reports a second"), (memory, "Memory, MB"):
        axes.set(title=title, xlabel="Seconds", ylim=0)
        axes.legend(fontsize="small")
