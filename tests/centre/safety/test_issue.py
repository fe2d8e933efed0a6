"""The authority as a train is sent it."""

import pytest

from robb.centre.safety.grant import Ending
from robb.centre.safety.issue import issue
from robb.railway.profile import Profile
from robb.v1.radio_pb2 import LIMIT_SIGNAL, MovementAuthority
from tests.centre.safety.bench import Line, network

ENDING = Ending(7000, LIMIT_SIGNAL, "SR", 3, permissive=True)
SPEEDS = Profile.constant(40)


def test_authority_has_the_profiles_from_behind_the_rear_to_its_end():
    """Behind the rear is the least front, less the length and the greatest bound: 5,290 m."""
    starts_m = 0, 5290, 5291, 7000, 7001
    slopes = Profile((0, *(at_m - 4500 for at_m in starts_m[1:])), (1, 2, 3, 4, 5))
    line = Line(on=network(gradients_permille=slopes))
    speeds = Profile(starts_m, (5, 20, 30, 40, 5))
    assert issue(line.train("F", 5500), ENDING, speeds, line.rules, 0) == MovementAuthority(
        sequence=1,
        eoa_m=7000,
        target_speed_mps=3,
        valid_for_s=180 + (7000 - 5490) / (20 / 2),
        speeds_mps={"from_m": starts_m[1:4], "values": (20, 30, 40)},
        gradients_permille={"from_m": starts_m[1:4], "values": (2, 3, 4)},
        limit=LIMIT_SIGNAL,
        limited_by="SR",
        permissive=True,
    )


def test_authority_of_a_slow_train_lasts_for_its_own_top_speed():
    line = Line()
    authority = issue(line.train("F", 2010), ENDING, Profile.constant(80), line.rules, 0)
    assert authority.valid_for_s == 180 + 5000 / (50 / 2)


@pytest.mark.parametrize(
    ("ending", "speeds", "sequence"),
    [
        (ENDING, SPEEDS, 1),
        (ENDING._replace(eoa_m=6000), SPEEDS, 2),
        (ENDING, Profile.constant(9), 2),
    ],
)
def test_authority_gets_a_new_number_only_when_it_changes(ending, speeds, sequence):
    line = Line()
    train = line.train("F", 500)
    issue(train, ENDING, SPEEDS, line.rules, 0)
    assert issue(train, ending, speeds, line.rules, 1).sequence == sequence
    assert train.grant.to_m == 7000
