"""The track circuits confirm a train's reports, dispute them, or contradict them.

The train runs at 19.5 m/s. In t seconds it has run at most 20 t, and at least 19 t - 0.65 t².
"""

from math import inf

import pytest

from tests.centre.safety.bench import INDEX, MAIN, OPPOSITE, PIECES, Line

PUBLISHED = {"max_drift_mps": 0}


class Run(Line):
    """Of one train, at 100 s."""

    def __init__(self, occupied="B", speed_mps=19.5, way=MAIN, **more):
        super().__init__(occupied, **{"entrants": dict.fromkeys([*PIECES], "T"), **more})
        self.session, self.speed_mps = self.train("T", -500, speed_mps, way=way), speed_mps
        self.where, self.witness, self.asked = self.session.where, self.session.witness, []
        self.at(100)

    def look(self, front_m, **more):
        self.report(self.session, front_m, self.speed_mps, **more)
        self.witness.look_for_front(self.track)
        return self.witness.missing_from, self.where.contradicted

    def hear(self, front_m, last=True, **more):
        def is_last(piece):
            self.asked.append(piece.section)
            return last

        self.report(self.session, front_m, self.speed_mps, **more)
        return self.witness.hear(self.track, is_last, self.now_s)

    def said(self, front_m, **more):
        found = self.hear(front_m, **more).confirmations
        return [(c.witness, round(c.least_m, 6), c.greatest_m, c.disputed) for c in found]


def came_in(**more):
    """C turns occupied at 100 s."""
    run = Run(**more)
    run.show("BC")
    return run


def went_out(**more):
    """B reads clear at 100 s."""
    run = Run("BC", **more)
    run.show("C", clearing="B")
    return run


@pytest.mark.parametrize(
    ("at_s", "rules", "finding"),
    [
        (103, {}, (None, False)),
        (103.5, {}, ("C", False)),
        (108, {}, ("C", False)),
        (108.5, {}, (None, True)),
        (103, PUBLISHED, (None, False)),
        (103.5, PUBLISHED, (None, True)),
    ],
)
def test_section_that_stays_clear_under_the_front_is_a_dropout_then_a_lie(at_s, rules, finding):
    run = Run(rules=rules)
    assert run.look(2011) == (None, False)
    assert run.at(at_s).look(2100) == finding


def test_contradicted_train_is_no_longer_missing():
    run = Run()
    run.look(2011)
    run.at(104).look(2100)
    assert run.at(109).look(2200) == (None, True)
    run.at(110).look(2220)
    assert run.where.discredited == 1


def test_section_that_shows_the_train_late_ends_the_doubt():
    run = Run()
    run.look(2011)
    run.at(104).look(2100)
    run.show("BC")
    assert run.look(2100) == (None, False)
    run.look(3011)
    assert run.at(108).look(3100) == ("D", False)


@pytest.mark.parametrize(
    ("front_m", "missing"), [(10, None), (10.5, "A"), (8009, "R"), (8010, None), (1500, None)]
)
def test_front_is_looked_for_only_where_it_surely_is_on_the_path(front_m, missing):
    run = Run()
    run.look(front_m)
    assert run.at(104).look(front_m) == (missing, False)


def test_each_section_need_show_the_front_only_once():
    run = Run()
    run.look(1500)
    run.show("")
    run.at(110).look(1700)
    assert run.at(120).look(1900) == (None, False)


@pytest.mark.parametrize(("lag_s", "missing"), [(2, None), (1.9, "B")])
def test_short_section_may_have_cleared_again_while_the_report_was_on_its_way(lag_s, missing):
    run = Run()
    run.show("")
    run.at(102).look(1990, lag_s=lag_s)
    assert run.at(106).look(1990) == (missing, False)


def test_section_that_has_shown_the_train_and_drops_out_does_not_contradict_it():
    run = came_in()
    run.show("B", clearing="C")
    run.at(102).look(2050)
    assert run.at(120).look(2400) == (None, False)


def test_gap_in_the_track_state_may_have_hidden_the_train():
    run = Run()
    run.look(2011)
    run.at(101).show(lost=2)
    assert run.at(120).look(2400) == (None, False)


def test_reckoned_position_is_not_held_against_the_circuits():
    assert came_in().hear(2020, bridged=True) is None


def test_train_that_waits_at_its_entry_signal_has_not_passed_it():
    assert Run("", waiting=["T"]).said(-30) == [("", -100, 2 * 20, False)]


@pytest.mark.parametrize(
    ("at_s", "said"),
    [(102, [("", 35.4, 80, False)]), (115, [("", 138.846154, 340, False)]), (115.5, [])],
)
def test_describer_says_when_a_train_passed_its_entry_signal(at_s, said):
    run = Run("", waiting=["T"])
    run.show(waiting=[])
    assert run.at(at_s).said(50) == said


def test_section_that_turns_occupied_says_where_the_front_is():
    run = came_in()
    assert (run.witness.first_into, run.witness.was_seen_in(PIECES["A"])) == (None, False)
    assert run.at(102).said(2050) == [("C", 2035.4, 2000 + 20 * (2 + 2 + 5), False)]
    assert run.witness.first_into == PIECES["C"]
    assert [run.witness.was_seen_in(PIECES[name]) for name in "BCD"] == [True, True, False]


def test_entry_into_a_section_is_proof_once_only():
    run = came_in()
    run.hear(2020)
    run.witness.forget_entry()
    assert run.at(101).said(2040)
    assert run.witness.first_into is None


def test_section_counts_only_for_the_train_that_was_first_into_it():
    assert came_in(entrants={"C": "L"}).said(2020) == []


@pytest.mark.parametrize(("section", "said"), [("A", [("A", 0, 140, False)]), ("SA:outside", [])])
def test_only_a_section_inside_the_entry_signal_has_a_start(section, said):
    run = Run("")
    run.show([section])
    assert run.said(5) == said
    assert not run.where.contradicted


def test_first_section_of_a_path_without_an_entry_signal_is_a_witness():
    run = Run("", way=OPPOSITE)
    run.show("R")
    assert run.said(5) == [("R", 0, 140, False)]


@pytest.mark.parametrize(("at_s", "heard"), [(115, True), (115.5, False)])
@pytest.mark.parametrize("flicker", [False, True])
def test_change_is_evidence_for_a_dropout_and_two_silences(at_s, heard, flicker):
    run = came_in()
    if flicker:
        run.at(110).show("B", clearing="C")
        run.at(111).show("BC")
    assert bool(run.at(at_s).said(2300)) == heard


def test_old_change_is_not_revived_by_a_new_one_elsewhere():
    run = went_out()
    run.at(115.5).show("CR", clearing="B")
    assert run.hear(2400) == ([], [])


@pytest.mark.parametrize(
    ("front_m", "section", "near"),
    [(3539, "B", True), (3540, "B", False), (2970, "D", True), (2969, "D", False)],
)
def test_sections_from_the_trains_recent_past_to_its_reach_are_heard(front_m, section, near):
    """Back: 110 m, 20 s at 21.5 m/s, and one section more. Ahead: 10 m, and 1 s at 20.5 m/s."""
    run = Run(section)
    run.show("")
    run.hear(front_m)
    assert run.asked == [section] * near


def test_occupancy_before_the_train_can_be_there_is_something_else_for_good():
    run = came_in()
    assert run.said(1989.5) == []
    assert run.at(101).said(2020) == []
    assert (run.witness.first_into, run.where.contradicted) == (None, False)
    assert came_in().said(1990) == [("C", 2000, 2140, False)]


@pytest.mark.parametrize(
    ("front_m", "doubt", "disputed"),
    [
        (2050, {}, False),
        (2050.5, {}, True),
        (2080, {"behind_m": 40, "credit_m": 10}, False),
        (2080, {"behind_m": 40, "credit_m": 11}, True),
    ],
)
def test_section_that_turns_occupied_too_late_widens_the_interval(front_m, doubt, disputed):
    run = came_in()
    assert run.said(front_m, **doubt) == [("C", 2000, inf if disputed else 2140, disputed)]
    assert (run.where.contradicted, run.witness.first_into is None) == (False, disputed)


@pytest.mark.parametrize(("at_s", "disputes"), [(105, 1), (105.5, 0)])
def test_only_a_fresh_change_disputes(at_s, disputes):
    assert len(came_in().at(at_s).said(2500)) == disputes


@pytest.mark.parametrize(("front_m", "disputes"), [(3149, 1), (3150, 0)])
def test_section_that_the_train_has_long_left_is_occupied_by_something_else(front_m, disputes):
    assert len(came_in().said(front_m)) == disputes


@pytest.mark.parametrize(
    ("section", "front_m", "contradicted"),
    [("D", 3050, False), ("D", 3051, True), ("J", 4200, False)],
)
def test_after_a_dispute_the_fix_itself_must_fit_the_next_section(section, front_m, contradicted):
    run = came_in()
    run.hear(2100)
    run.at(150).show("BC" + section)
    said = run.said(front_m, behind_m=80)
    assert (run.where.contradicted, said == []) == (contradicted, contradicted)


def test_published_method_takes_no_confirmation_and_no_dispute():
    run = came_in(rules=PUBLISHED)
    assert run.said(2050) == []
    assert (run.witness.first_into, run.where.contradicted) == (PIECES["C"], False)
    run.hear(2051)
    assert run.where.contradicted


@pytest.mark.parametrize(
    ("at_s", "front_m", "vindicated"),
    [
        (100, 1989, False),
        (100, 1990, True),
        (100, 2050, True),
        (100, 2051, False),
        (105, 2100, True),
        (105.5, 2100, False),
    ],
)
def test_fresh_border_that_fits_the_fix_itself_vindicates(at_s, front_m, vindicated):
    run = came_in()
    run.where.contradict()
    said = run.at(at_s).said(front_m, behind_m=50, ahead_m=50)
    assert run.where.contradicted != vindicated
    assert bool(said) == bool(run.witness.first_into) == vindicated


@pytest.mark.parametrize(
    ("front_m", "fits"), [(2089, False), (2090, True), (2180, True), (2181, False)]
)
def test_section_that_clears_as_the_rear_leaves_it_was_left_by_this_train(front_m, fits):
    """The front is a length beyond the border, and at most the release delay's run more."""
    run = went_out()
    assert run.hear(front_m).left == [(INDEX["B"], 100)] * fits
    assert run.said(front_m) == [("B", -inf, 2100 + 3.5 * 20, False)] * fits


def test_parted_train_does_not_show_that_it_was_last_out():
    assert went_out().hear(2120, whole=False).left == []


def test_section_that_another_train_may_have_left_confirms_nothing():
    assert went_out().said(2120, last=False) == []


@pytest.mark.parametrize(("at_s", "least_m"), [(105.5, -inf), (106, 2100 + 19 - 0.65)])
def test_only_a_clear_reading_that_has_lasted_gives_a_least_position(at_s, least_m):
    [(_, said_m, _, _)] = went_out().at(at_s).said(2230)
    assert said_m == pytest.approx(least_m)


@pytest.mark.parametrize(
    ("at_s", "front_m", "said", "contradicted"),
    [
        (105.5, 1900, [], False),
        (106, 2108, [], True),
        (106, 2109, [("B", -inf, 2100 + 9.5 * 20, True)], False),
        (106, 2180, [("B", -inf, 2290, True)], False),
        (106, 2181, [("B", 2118.35, 2290, False)], False),
    ],
)
def test_section_that_stays_clear_before_the_rear_is_out_disputes_or_contradicts(
    at_s, front_m, said, contradicted
):
    run = went_out()
    assert (run.at(at_s).said(front_m), run.where.contradicted) == (said, contradicted)


@pytest.mark.parametrize(("front_m", "contradicted"), [(1270, False), (1271, True)])
def test_section_that_may_have_cleared_before_the_train_came_says_nothing(front_m, contradicted):
    """It may have come in unseen for 7 s, and has had 6 s since."""
    run = went_out()
    run.at(106).hear(front_m)
    assert run.where.contradicted == contradicted


@pytest.mark.parametrize(("front_m", "contradicted"), [(270, False), (271, True)])
def test_first_section_too_may_have_cleared_before_the_train_came(front_m, contradicted):
    run = Run("AB")
    run.show("B", clearing="A")
    run.at(106).hear(front_m)
    assert run.where.contradicted == contradicted


@pytest.mark.parametrize(
    ("section", "others", "front_m", "contradicted"),
    [("B", "", 1500, False), ("R", "", 7500, False), ("Q", "R", 6500, True)],
)
def test_train_that_has_nowhere_to_have_gone_is_in_a_dropout(
    section, others, front_m, contradicted
):
    run = Run(section + others)
    run.show(others, clearing=section)
    assert run.at(106).said(front_m) == []
    assert run.where.contradicted == contradicted


def test_train_that_was_seen_to_enter_the_next_section_has_a_dropout_under_its_tail():
    run = came_in(speed_mps=0)
    run.hear(2005)
    run.at(120).show("C", clearing="B")
    assert run.at(126).said(2005) == []
    assert not run.where.contradicted


@pytest.mark.parametrize(
    ("reading", "ahead_m", "lie"), [("C", 200, False), ("C", 100, True), ("D", 200, True)]
)
def test_section_need_not_show_a_train_that_may_be_wholly_in_the_next(reading, ahead_m, lie):
    run = Run(reading, speed_mps=0)
    run.look(1950, ahead_m=ahead_m)
    run.at(120)
    assert run.look(1950, ahead_m=ahead_m) == (None, lie)


def test_train_has_not_moved_on_into_a_section_that_had_long_read_clear():
    run = Run("QR")
    run.show("Q", clearing="R")
    run.at(130).show("", clearing="QR")
    assert run.at(136).said(6500) == []
    assert not run.where.contradicted
