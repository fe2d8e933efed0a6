"""Real faults, under moving trains and with a speed restriction in force."""

import json
import signal

import pytest
import redis

from robb.v1.directive_pb2 import Command
from tests.support import Bench, train
from tests.system.harness import Rig, health, metric, wait_for

SPEED = 8
RESTRICTION = {
    "id": "works",
    "kind": "DIRECTIVE_KIND_SPEED_RESTRICTION",
    "spans": [{"track": "line"}],
    "speed_mps": 10,
}


def start(rig, redis_url, broker):
    line = {"length_m": 60_000, "speed_kmh": 100, "block_m": 500}
    trains = [train("A"), train("B", 10), train("C", 20, equipped=False)]
    file = Bench(rig.folder).file(
        trains, line=line, rules={"permissive_wait_s": 20}, duration_s=20_000
    )
    urls = "--broker", f"mqtt://{broker.address}", "--redis", redis_url
    running = rig.run(file, "--speed", SPEED, "--site", "test", *urls)
    assert running.dispatcher.send(Command(give=RESTRICTION)).refusal == ""
    assert_recovers(running)
    return running


def assert_recovers(running):
    """Both equipped trains move on under new authorities that carry the restriction."""

    def fronts():
        status = running.dispatcher.status()
        trains = [t for t in status.trains if t.tracked and t.held.epoch == status.epoch]
        assert all(
            list(t.authority.speeds_mps.values) in ([10], []) for t in trains if t.held.sequence > 5
        )
        assert [(d.id, d.given_by) for d in status.directives.active] == [("works", "dispatcher")]
        return [t.position.front_m for t in trains] if len(trains) == 2 else None

    wait_for(running.all_healthy)
    before_m = min(wait_for(fronts))
    wait_for(lambda: min(fronts() or [0]) > before_m + 20)
    assert metric(running.http("field"), "robb_field_violations") == 0


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("resilience")) as rig:
        broker, store = rig.broker(), rig.redis()
        yield start(rig, f"redis://{store.address}", broker), broker, store, rig


@pytest.mark.parametrize(
    "number", [signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM], ids=["kill", "stop", "term"]
)
def test_standby_takes_over_from_the_active_centre(system, number):
    running, *_ = system
    epoch, old = running.dispatcher.status().epoch, wait_for(running.active_centre)
    running.signal(old, number)
    wait_for(lambda: running.dispatcher.status().epoch > epoch)
    if number == signal.SIGSTOP:
        running.signal(old, signal.SIGCONT)
    wait_for(lambda: health(running.http(old))["role"] == "standby")
    assert_recovers(running)


def test_broker_is_killed_and_replaced(system):
    running, broker, *_ = system
    broker.kill()
    for name in "interlocking", "onboard", "centre-a":
        wait_for(lambda name=name: not health(running.http(name))["checks"]["broker"])
    wait_for(lambda: not health(running.http("fallback"))["healthy"])
    broker.start()
    assert_recovers(running)


def test_redis_is_killed_and_wiped_and_the_centre_dies_too(system):
    running, _, store, _ = system
    epoch, active = running.dispatcher.status().epoch, wait_for(running.active_centre)
    store.kill()
    wait_for(lambda: not health(running.http(active))["checks"]["redis"])
    answers = metric(running.http(active), "robb_centre_answers_total")
    wait_for(lambda: metric(running.http(active), "robb_centre_answers_total") > answers + 4)
    for name in "centre-a", "centre-b":
        running.signal(name, signal.SIGKILL)
    store.start()
    wait_for(
        lambda: (
            running.dispatcher.status().epoch > epoch and running.dispatcher.status().track.known
        )
    )
    assert_recovers(running)


@pytest.mark.parametrize("name", ["interlocking", "fallback", "onboard"])
def test_service_is_killed_and_comes_back(system, name):
    running, *_ = system
    pid = running.processes()[name]["pid"]
    running.signal(name, signal.SIGKILL)
    wait_for(lambda: running.processes()[name]["pid"] != pid)
    assert_recovers(running)


def test_commands_are_authenticated_and_journalled(system):
    running, _, store, rig = system
    stranger = rig.robb(
        "dispatch",
        "--config",
        running.dispatcher_file,
        "stop",
        "--all",
        environment={"ROBB_TOKEN": "guess"},
    )
    assert (stranger.returncode, stranger.stdout) == (2, "")
    assert "the token is not a dispatcher's" in stranger.stderr
    assert "there is no track nowhere" in running.dispatch("block", "nowhere").stderr

    stop = running.dispatch("stop", "--train", "A", "--reason", "cow").stdout.strip()
    wait_for(
        lambda: any(
            t.train == "A" and t.position.speed_mps < 0.1
            for t in running.dispatcher.status().trains
        )
    )
    assert f"{stop}: emergency-stop for A, by dispatcher (cow)" in running.dispatch("status").stdout
    assert running.dispatch("revoke", stop).returncode == 0
    assert_recovers(running)

    front_m = max(t.position.front_m for t in running.dispatcher.status().trains)
    shortened = running.dispatch("shorten", "A", front_m + 3000)
    assert shortened.returncode == 0
    assert running.dispatch("revoke", shortened.stdout.strip()).returncode == 0
    journal = json.loads(
        rig.robb("replay", f"redis://{store.address}", "--site", "test", "--json").stdout
    )
    assert journal["different"] == 0
    assert any(f"dispatcher gave {stop}: emergency-stop" in line for line in journal["commands"])


def test_traffic_is_held_when_no_copy_of_the_restrictions_is_left(rig):
    store = rig.redis()
    file = Bench(rig.folder).file([train("A", 4000)])
    running = rig.run(file, "--speed", SPEED, "--redis", f"redis://{store.address}")
    assert running.dispatcher.send(Command(give=RESTRICTION)).refusal == ""
    for name in "centre-a", "centre-b", "interlocking":
        running.signal(name, signal.SIGKILL)
    store.kill()
    (running.folder / "interlocking.state").unlink()
    store.start()

    wait_for(lambda: running.dispatcher.status().track.known)
    assert health(running.http(wait_for(running.active_centre)))["holding_traffic"]
    assert "Traffic is held" in running.dispatch("status").stdout
    assert running.dispatch("confirm").returncode == 0
    assert running.dispatcher.status().track.directives.confirmed


def test_sentinel_fails_over_to_the_replica(rig):
    master = rig.redis("repl-diskless-sync-delay 0")
    replica = rig.redis(f"replicaof {master.address.host} {master.address.port}")
    with redis.Redis(*replica.address) as client:
        wait_for(lambda: client.info("replication")["master_link_status"] == "up")
        sentinel = rig.redis(
            f"sentinel monitor robb {master.address.host} {master.address.port} 1",
            "sentinel down-after-milliseconds robb 500",
            "sentinel failover-timeout robb 2000",
            sentinel=True,
        )
        running = start(rig, f"redis+sentinel://{sentinel.address}/robb", rig.broker())
        master.kill()
        wait_for(lambda: client.info("replication")["role"] == "master")
        length = client.xlen("robb:{test}:v1:journal")
        wait_for(lambda: client.xlen("robb:{test}:v1:journal") > length)
    epoch = running.dispatcher.status().epoch
    running.signal(wait_for(running.active_centre), signal.SIGKILL)
    wait_for(lambda: running.dispatcher.status().epoch > epoch)
    assert_recovers(running)
