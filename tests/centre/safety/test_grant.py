"""Rule 8: granted track stays granted."""

from math import inf

import pytest

from robb.centre.safety.grant import Ending, Grant, Offer
from robb.railway.profile import Profile
from robb.v1.radio_pb2 import LIMIT_SIGNAL, MovementAuthority
from tests.centre.safety.bench import report


def offer(eoa_m, sequence=1):
    authority = MovementAuthority(sequence=sequence, eoa_m=eoa_m)
    return Offer(authority, Ending(eoa_m, LIMIT_SIGNAL), Profile.constant(40))


def heard(**more):
    grant = Grant(100)
    grant.acknowledge(report(0, **more))
    return grant


def test_ending_is_an_absolute_stop_unless_it_says_otherwise():
    assert Ending(5, LIMIT_SIGNAL) == (5, LIMIT_SIGNAL, "", 0, False)


def test_anything_may_be_granted_until_the_train_reports():
    grant = Grant(100)
    assert (grant.to_m, grant.authority, grant.sequence) == (inf, None, 0)


def test_first_report_says_what_is_granted():
    assert heard().to_m == -inf
    assert heard(held_m=3000).to_m == 3000


def test_furthest_authority_under_way_is_granted():
    grant = heard(held_m=1000)
    grant.offer(offer(3000), 101)
    grant.offer(last := offer(2000, 7), 102)
    assert (grant.to_m, grant.authority, grant.sequence) == (3000, last.authority, 7)


@pytest.mark.parametrize(
    ("echo_s", "held_m", "to_m"), [(101.9, 2000, 3000), (102, 2000, 2000), (102, 3000, 3000)]
)
def test_grant_falls_only_when_the_train_has_taken_the_last_answer(echo_s, held_m, to_m):
    grant = heard()
    grant.offer(offer(3000), 101)
    grant.offer(offer(2000, 2), 102)
    grant.acknowledge(report(0, held_m=held_m, echo={"stamp_s": echo_s}))
    assert grant.to_m == to_m


def test_guest_is_granted_what_its_own_centre_says():
    grant = heard(held_m=1000)
    grant.hear_from_neighbour(2500)
    assert grant.to_m == 2500
