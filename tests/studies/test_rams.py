import csv
import json
import math
from decimal import Decimal
from fractions import Fraction
from random import Random

import numpy as np
import pytest

import robb
from robb.cli.rams import rams
from robb.errors import InputError, InputWarning
from robb.studies.rams import markov
from robb.studies.rams.expression import evaluate
from robb.studies.rams.study import MODELS


def close(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


def solved(model, **parameters):
    return robb.dependability(model, parameters).solution


@pytest.fixture
def model(tmp_path):
    """Writes a model from "from to rate" triples. State d is the dangerous one."""

    def write(transitions, more=""):
        rows = [dict(zip(("from", "to", "per_hour"), t.split(), strict=True)) for t in transitions]
        text = f"format: 1\ndangerous: [d]\ntransitions: {json.dumps(rows)}\n{more}"
        (tmp_path / "model.yaml").write_text(text)
        return tmp_path / "model.yaml"

    return write


def test_published_values_are_reproduced_to_their_digits():
    """Those of Lewiński and Perzyński. The ETCS figures are cut, not rounded."""
    assert f"{solved('hot-standby').unavailability:.4e}" == "9.9999e-12"
    assert str(solved("hot-standby").availability).startswith("0.99999999")
    assert f"{solved('collision-warning').availability:.6f}" == "0.999952"
    assert f"{solved('no-warning').availability:.6f}" == "0.954198"
    assert {
        point.value: str(point.figures["availability"])[:8]
        for point in robb.dependability("etcs").sweeps["p"]
    } == {0.1: "0.999898", 0.3: "0.999691", 0.5: "0.999476", 0.7: "0.999254", 0.9: "0.999024"}
    assert solved("fail-safe", p=0.99, mu_d=0.5).unavailability == close(1e-5 * 0.01 / 0.5, 1e-4)


def test_reference_file_is_read(reference_scenarios):
    assert round(solved(reference_scenarios / "markov-model.yaml").availability, 6) == 0.999952


def exactly(matrix, right):
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for i in range(len(rows)):
        rows[i:] = sorted(rows[i:], key=lambda row: not row[i])
        pivot = [value / rows[i][i] for value in rows[i]]
        rows = [[a - row[i] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
        rows[i] = pivot
    return [float(row[-1]) for row in rows]


@pytest.mark.parametrize("seed", range(10))
def test_rates_over_twenty_decades_keep_twelve_digits(seed):
    random, n = Random(seed), 6
    rates = np.zeros((n, n))
    for i, j in np.ndindex(n, n):
        if j == (i + 1) % n or (i != j and random.random() < 0.3):
            rates[i, j] = 10 ** random.uniform(-16, 4)
    q = [[Fraction(rate) for rate in row] for row in rates]
    for i, row in enumerate(q):
        row[i] = -sum(row)
    balance = [*list(zip(*q, strict=True))[1:], [Fraction(1)] * n]
    steady = exactly(balance, [0] * (n - 1) + [1])
    assert markov.steady_state(rates, 0) == close(steady)
    assert next(markov.over_time(rates, 0, 1e150)) == close(steady)
    hours = exactly([row[:-1] for row in q[:-1]], [-1] * (n - 1))
    assert markov.first_danger(rates, 0, [n - 1]) == close((1, hours[0]))


@pytest.mark.parametrize("hours", [0, 1e-6, 0.3, 1e7])
def test_availability_over_time_matches_the_closed_form(model, hours):
    solution = solved(model(["a d 1e-13", "d a 4"]))
    total = 4 + 1e-13
    assert solution.at(hours).unavailability == close(-1e-13 / total * math.expm1(-total * hours))
    assert solution.at(hours).danger_so_far == close(-math.expm1(-1e-13 * hours))


def test_unreachable_state_has_no_probability_and_is_named(model):
    solution = solved(model(["a b 1", "b a 3", "d a 1", "a d 0"], "states: [a, b, d, island]"))
    assert solution.steady_state == {"a": 0.75, "b": 0.25, "d": 0, "island": 0}
    assert (solution.availability, solution.mean_time_to_danger_h) == (1, math.inf)
    assert "Unreachable from a, so with probability 0: d, island." in solution.notes()


def test_states_that_differ_only_in_letter_case_are_told_unless_listed(model, recwarn):
    transitions = ["Up d 1", "d up 1"]
    solved(model(transitions, "states: [Up, up, d]"))
    assert not recwarn
    with pytest.warns(InputWarning, match="model.yaml: 'Up' and 'up' are taken as two states"):
        solved(model(transitions))


def test_absorbing_danger_takes_everything_in_the_end(model):
    solution = solved(model(["a b 2", "b a 1", "b d 1"]))
    assert (solution.availability, solution.mean_time_to_danger_h) == (0, close(2))
    assert "State d is absorbing" in solution.notes()[0]


def test_two_traps_share_the_long_run_by_the_chance_of_each(model):
    solution = solved(model(["a d 1", "a b 1", "a b 2", "b c 1", "c b 2"]))
    assert solution.steady_state == close({"a": 0, "d": 0.25, "b": 0.5, "c": 0.25})
    assert (solution.chance_of_danger, solution.mean_time_to_danger_h) == (close(0.25), math.inf)
    assert any("depends on the start" in note for note in solution.notes())


@pytest.mark.parametrize(
    ("transitions", "more", "message"),
    [
        (["a d -2"], "", r"line 3: transitions\[0\].per_hour: comes to -2, and cannot be negative"),
        (["a d 1-p"], "parameters: {p: 1}\nsweeps: {p: [1, 2]}", "with p at 2: .* negative"),
        (["a d lamda"], "parameters: {lambda: 1}", "no parameter; the nearest is lambda"),
        (["a d 1/0"], "", "divides by zero"),
        (["a d 9**9"], "", "where a number or a parameter should be"),
        (["a d 1e-400"], "", "outside 1e-30"),
        (["a d 1,000"], "", "ambiguous"),
        (["a dd 1"], "", "dangerous: there is no state d; the nearest is dd"),
        (["d d 1"], "", "to itself"),
        (["a d 1"], "sweeps: {a:d: 1..2:9999}", "line 4: .* from 2 to 1,000 points"),
        ([f"s{n} d 1" for n in range(300)], "", "the limit is 300"),
    ],
)
def test_wrong_model_is_refused_with_its_place(model, transitions, more, message):
    with pytest.raises(InputError, match=message):
        robb.dependability(model(transitions, more))


def test_formula_keeps_precedence_and_the_digits_of_a_complement():
    values = {"λ": Decimal(2), "p": Decimal("0.99999999999999999999")}
    assert evaluate("8 / λ / 2 - 3 - -λ * (1 + 2)", values) == 5
    assert evaluate("1 - p", values) == Decimal("1e-20")


def test_hazard_rate_of_voting_channels(tmp_path):
    assert solved("2-out-of-2", t=3).hazard_rate_per_hour == close(2 * 1e-10 * 3)
    assert solved("2-out-of-3", t=3).hazard_rate_per_hour == close(6 * 1e-10 * 3)
    file = tmp_path / "channels.yaml"
    file.write_text("format: 1\nchannels:\n- {per_hour: 3e-6, detection_h: 2}\n")
    assert solved(file).hazard_rate_per_hour == 3e-6
    file.write_text(file.read_text() + "- {per_hour: 1e-4, detection_h: 5}\n")
    assert solved(file).hazard_rate_per_hour == close(6e-6 * 5e-4 * (1 / 2 + 1 / 5))


def test_rate_on_the_border_of_a_band_gets_the_lower_level():
    times = [0.001, 0.499, 0.5, 5, 50, 500]
    points = robb.dependability("2-out-of-2", {"lambda": 1e-4}, {"t": times}).sweeps["t"]
    assert [point.figures["sil"] for point in points] == [4, 4, 3, 2, 1, 0]


def test_robbs_own_model_marks_what_is_assumed():
    data = robb.dependability("robb", {"drifts": 0}).report().data
    assert set(data["parameters"]) - set(data["assumed"]) == {"on_sight_kmh", "drifts"}
    assert data["steady_state"]["misplaced"] == 0 < data["steady_state"]["overrun"]


@pytest.mark.parametrize("name", MODELS)
def test_bundled_model_is_shown_in_the_terminal(name, capsys):
    rams(name)
    assert "an hour" in capsys.readouterr().out


def test_command_sweeps_a_bare_rate_into_json_csv_and_a_page(model, tmp_path, capsys):
    sheet, page = tmp_path / "a.csv", tmp_path / "a.html"
    rams(str(model(["<a> d 1", "d <a> 1"])), ["<a>:d=3"], ["d:<a>=1..9:2"], None, True, sheet, page)
    data = json.loads(capsys.readouterr().out)
    assert (data["availability"], data["steady_state"]) == (0.25, {"<a>": 0.25, "d": 0.75})
    assert ["availability", "", "d:<a>", "9", "0.75"] in csv.reader(sheet.read_text().splitlines())
    assert page.read_text().count("<svg") == 3
    assert "<a>" not in page.read_text()
