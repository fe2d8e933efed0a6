import json
import math

import pytest

from robb.cli.study import Outputs, progress
from robb.errors import InputError
from robb.formats.reports.report import Bullets, Chart, Column, Facts, Heading, Report, Table

HOSTILE = "=<script>alert(1)</script> $x^$ [bold]"
TABLE = Table(
    [Column("Train", key="train"), Column("Time (s)", ",.1f", "time_s")],
    [(HOSTILE, -1234.56), ("007", None), ("Łódź" * 30, math.inf)],
    HOSTILE,
)
REPORT = Report(
    HOSTILE,
    [Facts({HOSTILE: HOSTILE}), TABLE, Chart(HOSTILE, lambda f: f.subplots().set_title(HOSTILE))],
    [Heading(HOSTILE), HOSTILE, Bullets([HOSTILE])],
    {"times_s": [1.5, math.inf]},
)


def test_users_text_stays_text_in_page_and_spreadsheet(tmp_path, capsys):
    Outputs(True, tmp_path / "a.csv", tmp_path / "a.html").give(REPORT)
    assert json.loads(capsys.readouterr().out) == {"times_s": [1.5, None]}
    lines = (tmp_path / "a.csv").read_text("utf-8-sig").splitlines()
    assert lines[:3] == ["train,time_s", f"'{HOSTILE},-1234.56", "'007,"]
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "<script" not in page
    assert "=&lt;script&gt;alert(1)&lt;/script&gt; $x^$ [bold]</text>" in page


def test_terminal_cuts_no_number_off_a_wide_table(capsys):
    Outputs().give(REPORT)
    out = capsys.readouterr().out
    assert "-1,234.6" in out
    assert "Łódź" * 30 in out
    assert HOSTILE in out


def test_output_that_cannot_be_written_is_refused_before_the_work(tmp_path):
    (model := tmp_path / "model.yaml").write_text("mine")
    for outputs, cause in (
        (Outputs(csv=model), "is an input"),
        (Outputs(csv=tmp_path), "is a folder"),
        (Outputs(report=tmp_path / "no" / "a.html"), "no such folder"),
        (Outputs(csv=tmp_path / "a", report=tmp_path / "a"), "two outputs"),
    ):
        with pytest.raises(InputError, match=cause):
            outputs.check([model])


def test_progress_goes_to_standard_error(capsys):
    with progress(20, "runs") as advance:
        for _ in range(20):
            advance()
    out, err = capsys.readouterr()
    assert (out, err.splitlines()[-1]) == ("", "20 of 20 runs")
