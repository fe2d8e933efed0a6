"""The seven threats of EN 50159, in both directions, and the decoders under random input."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from robb import load_scenario
from robb.centre.gate import BURST, Gate
from robb.formats.site.keyring import Keyring
from robb.v1 import radio_pb2 as radio
from robb.wire.envelope import seal, unseal
from robb.wire.topics import TOPICS, BadMessageError, Topics
from tests.support import EXAMPLES, Observed, at, convoy

KEYS = {"A": {1: b"a" * 32, 2: b"n" * 32}, "B": {1: b"b" * 32}}
SITE = Topics("main")
TOPIC = SITE.of(radio.PositionReport, "A")


def report(stamp_s=1.0, train="A"):
    return radio.PositionReport(train=train, session=1, stamp_s=stamp_s).SerializeToString()


def signed(stamp_s=1.0):
    return seal(TOPIC, report(stamp_s), 1, KEYS["A"][1])


@pytest.fixture
def gate():
    return Gate(Keyring(dict(KEYS)), SITE, silence_s=5)


@pytest.fixture
def run(bench):
    return bench.start(convoy()).run(300.5)


def turned_away(gate, envelope, topic=TOPIC, now_s=1.0):
    with pytest.raises(BadMessageError) as error:
        gate.admit(topic, envelope, now_s)
    return str(error.value)


def centre_says(run, report):
    return run.cluster.centre.receive(report, run.simulation.now_s)[-1].refusal


def train_takes(run, answer):
    """Offers the answer to B with a longer authority in it."""
    forged = radio.Answer()
    forged.CopyFrom(answer)
    forged.authority.eoa_m = 15_000
    run.cluster.cores["onboard"].receive(forged, run.simulation.now_s)
    return run.cluster.cores["onboard"].units["B"]._supervisor.eoa_m == 15_000


def last(run, kind, seconds_ago=0):
    return run.sent(kind, 0, run.simulation.now_s - seconds_ago, train="B")[-1][1]


def test_repetition(gate, run):
    gate.admit(TOPIC, signed(), 1)
    assert turned_away(gate, signed()) == "replayed"
    assert centre_says(run, last(run, radio.PositionReport)) == radio.REFUSAL_STALE_REPORT
    assert not train_takes(run, last(run, radio.Answer))


def test_repetition_to_a_centre_that_has_restarted(bench):
    run = bench.start(convoy(), events=[at(300, "centre-crash")]).run(302.01)
    assert centre_says(run, last(run, radio.PositionReport, 3)) == radio.REFUSAL_NO_ECHO


def test_deletion(bench):
    run = bench.run(
        convoy(),
        field={"radio_loss_share": 0.6},
        events=[at(400, "sudden-stop", train="A", for_s=99)],
    )
    run.assert_all_well()
    assert run.times_of("train-silent")


def test_insertion(gate):
    assert turned_away(gate, report()) == "malformed"
    assert turned_away(gate, seal(TOPIC, report(), 1, b"guess")) == "bad-signature"
    assert turned_away(gate, seal(TOPIC, report(), 9, b"guess")) == "unknown-key"
    for elsewhere in SITE.of(radio.Answer, "A"), Topics("next").of(radio.PositionReport, "A"):
        assert turned_away(gate, seal(elsewhere, report(), 1, KEYS["A"][1])) == "bad-signature"


def test_resequencing(gate, run):
    gate.admit(TOPIC, signed(2), 1)
    assert turned_away(gate, signed(1)) == "replayed"
    assert centre_says(run, last(run, radio.PositionReport, 2)) == radio.REFUSAL_STALE_REPORT
    assert not train_takes(run, last(run, radio.Answer, 2))


def test_corruption():
    envelope = signed()
    damaged = [envelope[:size] for size in range(len(envelope))]
    for bit in range(8 * len(envelope)):
        damaged.append((int.from_bytes(envelope) ^ 1 << bit).to_bytes(len(envelope)))
    for data in damaged:
        with pytest.raises(BadMessageError):
            unseal(TOPIC, data, KEYS["A"])


def test_delay(bench):
    """Each message is the newest of its kind, but is kept back for six seconds."""
    run = bench.start(convoy(), events=[at(301, "radio-loss", train="B", for_s=3)]).run(300.5)
    report, answer = radio.PositionReport(), radio.Answer()
    report.CopyFrom(last(run, radio.PositionReport))
    answer.CopyFrom(last(run, radio.Answer))
    report.stamp_s = answer.echo_s = 300.4
    run.run(303.5).simulation.now_s = 306.5
    run.cluster.cores["onboard"].units["B"].inputs.radio_down = False
    assert centre_says(run, report) == radio.REFUSAL_NO_ECHO
    assert not train_takes(run, answer)
    answer.echo_s = 306
    assert train_takes(run, answer)


def test_delay_that_every_message_shares(bench):
    run = bench.run(convoy(), field={"radio_delay_s": 3})
    run.assert_all_well()
    assert [run.regimes(name) for name in "ABC"] == [["signals"]] * 3


def test_masquerade(gate):
    topic_b = SITE.of(radio.PositionReport, "B")
    assert turned_away(gate, seal(TOPIC, report(), 1, KEYS["B"][1])) == "bad-signature"
    assert turned_away(gate, seal(topic_b, report(), 1, KEYS["B"][1]), topic_b) == "wrong-train"
    assert turned_away(gate, signed(), SITE.of(radio.PositionReport, "C")) == "unknown-key"


def test_flood_mutes_its_own_topic_and_no_other(gate):
    for i in range(int(BURST)):
        gate.admit(TOPIC, signed(i + 1), 1)
    assert turned_away(gate, signed(99)) == "flood"
    assert gate.topics(2) == ["robb/main/report/B"]
    assert gate.topics(12) == [TOPIC, "robb/main/report/B"]


def test_answer_is_signed_with_the_key_that_the_train_used(gate):
    for number in 1, 2:
        gate.admit(TOPIC, seal(TOPIC, report(number), number, KEYS["A"][number]), 1)
        assert unseal(*gate.sign(radio.Answer(train="A")), KEYS["A"])[1] == number


@given(st.text(min_size=1, max_size=20))
def test_any_train_id_is_one_level_of_a_topic(name):
    topic = Topics("a/#").of(radio.Answer, name)
    assert topic.count("/") == 3
    assert not set("#+\0") & set(topic)
    assert Topics("a/#").split(topic) == (radio.Answer, name)


@given(st.sampled_from(list(TOPICS)), st.binary(max_size=200))
def test_random_bytes_decode_or_are_turned_away(kind, payload):
    try:
        outcome = type(SITE.decode(SITE.of(kind, "A"), payload))
    except BadMessageError as error:
        outcome = str(error)
    assert outcome in (kind, "malformed", "wrong-train")
    with pytest.raises(BadMessageError):
        unseal(TOPIC, payload, KEYS["A"])


def test_oversized_message_is_turned_away_unread(gate):
    assert turned_away(gate, seal(TOPIC, bytes(70_000), 1, KEYS["A"][1])) == "oversized"


@pytest.fixture(scope="module")
def busy():
    return Observed(load_scenario(EXAMPLES / "following.yaml")).run(400.5)


NUMBERS = st.floats() | st.floats(-100, 25_000) | st.floats(0, 30)


@given(numbers=st.tuples(*[NUMBERS] * 6), flags=st.tuples(*[st.booleans()] * 3))
def test_signed_report_with_any_numbers_is_answered_and_harms_no_one(busy, numbers, flags):
    centre = busy.cluster.centre
    name = f"stranger-{len(busy.messages)}"
    busy.messages.append((0, None))
    odd = radio.PositionReport(
        train=name,
        stamp_s=1,
        echo={"epoch": centre.epoch, "stamp_s": 400},
        mission={"tracks": ["line"], "max_speed_mps": 30},
        position=dict(
            zip(["front_m", "bound_m", "speed_mps", "age_s"], numbers, strict=False),
            bridged=flags[0],
        ),
        length_m=numbers[4],
        held={"eoa_m": numbers[5], "sequence": int(flags[1])},
        integrity_confirmed=flags[2],
    )
    answer = centre.receive(odd, 400.5)[-1]
    assert answer.refusal or math.isfinite(answer.authority.eoa_m)
    for other in "slow", "second", "third":
        session = centre.fleet.sessions[other]
        assert session.proof.to_m > 0
        if answer.HasField("authority") and odd.position.front_m < session.where.rear_m:
            assert answer.authority.eoa_m < session.where.rear_m + session.where.bound_m
    if stranger := centre.fleet.sessions.get(name):
        centre._close(stranger)
