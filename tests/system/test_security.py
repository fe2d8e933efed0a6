"""The open link and the credentials, against the real services."""

import random
import subprocess
from contextlib import contextmanager

import paho.mqtt.client as paho
import pytest
import trustme

from robb.formats.site.keyring import Keyring
from robb.launch.process import free_address
from robb.wire.envelope import seal
from tests.support import EXAMPLES
from tests.system.harness import SYSTEM_SERVERS, Rig, metric, wait_for

REPORTS = "robb/test/report/"


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("security")) as rig:
        broker = rig.broker()
        arguments = "--speed", 4, "--site", "test", "--broker", f"mqtt://{broker.address}"
        yield rig.run(EXAMPLES / "junction.yaml", *arguments), broker, rig


@contextmanager
def client_of(broker):
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.connect(*broker.address)
    client.loop_start()
    try:
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def dropped(running, name, reason):
    return metric(running.http(name), "robb_messages_dropped_total", reason=reason)


def is_tracked(running, name):
    return any(t.train == name and t.tracked for t in running.dispatcher.status().trains)


def assert_is_answered(running, name):
    def held():
        return next((t for t in running.dispatcher.status().trains if t.train == name), None)

    before_m = wait_for(held).position.front_m
    wait_for(
        lambda: held().tracked and held().held.sequence and held().position.front_m != before_m
    )


def test_hostile_messages_are_dropped_and_counted(system):
    running, broker, _ = system
    centre, keys = (
        wait_for(running.active_centre),
        Keyring.read(running.folder / "keys.yaml").trains,
    )
    topic, heard = REPORTS + "N1", []
    with client_of(broker) as client:
        client.on_message = lambda _client, _data, message: heard.append(message.payload)
        client.subscribe(topic)
        genuine = wait_for(lambda: heard)[0]
        for reason, payload in (
            ("replayed", genuine),
            ("bad-signature", seal(topic, genuine[5:-16], 1, keys["S2"][1])),
            ("bad-signature", genuine[:-3]),
            ("malformed", genuine[:10]),
            ("malformed", b"\x07" + random.Random(0).randbytes(99)),
            ("malformed", seal(topic, b"\xff\xff\xff", 1, keys["N1"][1])),
            ("oversized", bytes(200_000)),
        ):
            before = dropped(running, centre, reason)
            client.publish(topic, payload)
            wait_for(lambda reason=reason, before=before: dropped(running, centre, reason) > before)
        client.publish("robb/test/answer/N1", seal("robb/test/answer/N1", b"", 1, keys["S2"][1]))
        client.publish("robb/test/field-state", b"\xff\xff\xff")
        wait_for(lambda: dropped(running, "onboard", "bad-signature"))
        wait_for(lambda: dropped(running, "interlocking", "malformed"))
    assert_is_answered(running, "N1")


def test_flooding_train_is_muted_and_the_others_are_still_answered(system):
    running, broker, _ = system
    centre = wait_for(running.active_centre)
    with client_of(broker) as client:
        for _ in range(3000):
            sent = client.publish(REPORTS + "S5", bytes(100))
        sent.wait_for_publish(20)
    wait_for(lambda: any(event["event"] == "topic-muted" for event in running.events(centre)))
    assert dropped(running, centre, "flood") > 0
    assert_is_answered(running, "N1")


def test_keys_rotate_under_running_trains_and_a_revoked_train_is_shut_out(system):
    running, _, rig = system
    file = running.folder / "keys.yaml"
    for count, arguments in enumerate(
        [("rotate", file), ("retire", file), ("revoke", file, "S2")], 1
    ):
        assert rig.robb("keys", *arguments).returncode == 0
        for name in "onboard", "centre-a", "centre-b":
            wait_for(
                lambda n=name, c=count: (
                    sum(e["event"] == "keys-reloaded" for e in running.events(n)) == c
                )
            )
        assert_is_answered(running, "N1")
    wait_for(lambda: not is_tracked(running, "S2"))
    assert metric(running.http("field"), "robb_field_violations") == 0


@pytest.mark.skipif(not SYSTEM_SERVERS, reason="the embedded servers have no TLS or passwords")
def test_every_link_runs_on_tls_with_credentials(rig):
    authority, folder = trustme.CA(), rig.folder
    certificate = authority.issue_cert("127.0.0.1")
    ca, cert, key = folder / "ca.pem", folder / "cert.pem", folder / "key.pem"
    authority.cert_pem.write_to_path(ca)
    certificate.cert_chain_pems[0].write_to_path(cert)
    certificate.private_key_pem.write_to_path(key)
    subprocess.run(
        ["mosquitto_passwd", "-c", "-b", folder / "passwords", "robb", "p@ss"], check=True
    )
    broker = rig.broker(
        f"certfile {cert}", f"keyfile {key}", f"password_file {folder / 'passwords'}"
    )
    store = free_address()
    tls = f"tls-cert-file {cert}", f"tls-key-file {key}", f"tls-ca-cert-file {ca}"
    rig.redis("port 0", f"tls-port {store.port}", *tls, "requirepass word", address=store)

    scenario = EXAMPLES / "following.yaml"
    trust = {"ROBB_TLS_CA": str(ca), "ROBB_TLS_CERT": str(cert), "ROBB_TLS_KEY": str(key)}
    good = {
        "--broker": f"mqtts://robb:p%40ss@{broker.address}",
        "--redis": f"rediss://:word@{store}",
    }
    for urls, environment, cause in (
        (good | {"--broker": f"mqtts://robb:wrong@{broker.address}"}, trust, "Not authorized"),
        (good | {"--redis": f"rediss://:wrong@{store}"}, trust, "invalid username-password"),
        (good, {}, "certificate verify failed"),
    ):
        refused = rig.robb("run", scenario, *sum(urls.items(), ()), environment=environment)
        assert (refused.returncode, len(refused.stderr.splitlines())) == (2, 1)
        assert cause in refused.stderr

    running = rig.run(scenario, "--speed", 5, *sum(good.items(), ()), environment=trust)
    assert_is_answered(running, "slow")
    settings = running.dispatcher._settings
    plain = rig.robb(
        "dispatch",
        "--centre",
        settings.centre,
        "status",
        environment={"ROBB_TOKEN": settings.token},
    )
    assert "no centre took the call" in plain.stderr
