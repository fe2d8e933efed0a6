"""robb sim --report"""

import re

import pytest
from typer.testing import CliRunner

from robb.cli.main import app
from robb.formats.reports.trace import TraceRow
from robb.studies import run_record
from robb.studies.run_record import RunRecord
from tests.support import JUNCTION, at, train


def test_report_is_one_page_with_graph_speeds_gaps_and_events(bench):
    name, page = "<script>$x^$", bench.folder / "run.html"
    events = [at(100, "gnss-loss", train=name, for_s=20)]
    file = bench.file([train("A"), train(name, 20)], events=events, duration_s=160)
    assert CliRunner().invoke(app, ["sim", str(file), "--report", str(page)]).exit_code == 0
    text = page.read_text()
    assert re.findall("<h2>(.*?)<", text) == [
        "Time and distance",
        "Speeds",
        "Gaps",
        "Trains",
        "Events",
    ]
    assert text.count("<svg") == 3
    assert "<td>position-lost</td><td>&lt;script&gt;$x^$</td>" in text
    assert not re.search(r'<script|(src|href)="[^#]', text)


def test_gap_is_to_the_rear_ahead_on_the_trains_own_way_and_survives_thinning(bench, monkeypatch):
    monkeypatch.setattr(run_record, "MOST_SAMPLES", 30)
    ways = {"N": ["north", "trunk"], "S": ["south", "trunk"], "T": ["south", "trunk"]}
    scenario = bench.load([train(n, route=way) for n, way in ways.items()], network=JUNCTION)
    record = RunRecord(scenario)
    north_m, south_m = (scenario.network.tracks[name].length_m for name in ("north", "south"))
    for t_s in range(100):
        fronts_m = {"N": north_m - 900, "S": south_m - 500, "T": south_m + 450 - (t_s == 33)}
        for name, front_m in fronts_m.items():
            record.trace(TraceRow(t_s, name, front_m, front_m - 50, 0, "signals", None))
    record.close()
    gaps = [journey.least_gap for journey in record.journeys.values()]
    assert gaps == [(pytest.approx(1299), 33, "T"), (pytest.approx(899), 33, "T"), None]
    assert sum(len(journey.samples) for journey in record.journeys.values()) <= 30
