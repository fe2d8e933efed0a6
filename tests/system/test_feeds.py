"""A real on-board process, fed over each kind of link, and heard by its reports on the broker."""

import json
import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, closing

import paho.mqtt.client as paho
import pytest
from pyubx2 import GET, UBXMessage

from robb import load_scenario
from robb.formats.gnss import nmea
from robb.formats.site.keyring import Keyring
from robb.launch.process import free_address
from robb.railway.fix import Fix
from robb.v1.radio_pb2 import PositionReport
from robb.wire.address import LOOPBACK, Address
from robb.wire.envelope import unseal
from tests.support import EXAMPLES
from tests.system.harness import ROBB, SYSTEM_SERVERS, Rig, health, metric, wait_for

SCENARIO = EXAMPLES / "following.yaml"
SPEED = 4
ALIGNMENT = load_scenario(SCENARIO).trains[0].path.alignment


class Area:
    """A broker, and what has been said on it."""

    def __init__(self, rig):
        self.broker = rig.broker().address
        self.keys = rig.folder / "keys.yaml"
        rig.robb("keys", "issue", self.keys, "--scenario", SCENARIO)
        self._keyring = Keyring.read(self.keys)
        self.heard = {}
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.on_message = lambda _, __, said: self.heard.update({said.topic: said.payload})
        self.client.connect(*self.broker)
        self.client.subscribe("robb/#")
        self.client.loop_start()

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def onboard(self, rig, *arguments, speed=SPEED):
        http = free_address()
        self._name = str(http.port)
        settings = "--scenario", SCENARIO, "--keys", self.keys, "--site", self._name
        links = "--broker", f"mqtt://{self.broker}", "--http", http, "--speed", speed
        return rig.start([*ROBB, "serve", "onboard", *settings, *links, *arguments], http)

    def last(self, kind, train="slow"):
        return self.heard.get(f"robb/{self._name}/{kind}/{train}")

    def reports(self, front_m, train="slow"):
        if not (envelope := self.last("report", train)):
            return False
        topic = f"robb/{self._name}/report/{train}"
        payload, _ = unseal(topic, envelope, self._keyring.trains[train])
        position = PositionReport.FromString(payload).position
        return abs(position.front_m - front_m) < 1 and not position.bridged


@pytest.fixture(scope="module")
def area(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("area")) as rig, closing(Area(rig)) as made:
        yield made


def fix_at(front_m, clock_s=0.0):
    """Of a standing train, now, on a clock of the receiver's own."""
    time_s = round(time.monotonic() * SPEED + clock_s, 2)
    return Fix(time_s, *ALIGNMENT.point_at(front_m)[:2], True, 0.0)


def as_ubx(fix):
    minutes, seconds = divmod(fix.time_s % 86_400, 60)
    when = {"hour": int(minutes // 60), "min": int(minutes % 60), "second": int(seconds)}
    where = {"lon": fix.lon, "lat": fix.lat, "hAcc": 1000, "fixType": 3, "gnssFixOk": 1}
    nano = int(seconds % 1 * 1e9)
    return UBXMessage("NAV", "NAV-PVT", GET, validTime=1, nano=nano, **when | where).serialize()


def send_until(send, condition):
    def step():
        send()
        return condition()

    wait_for(step, within_s=20)


def outcomes(onboard, outcome):
    return metric(onboard.address, "robb_feed_fixes_total", outcome=outcome)


def test_tcp_feed_waits_for_its_receiver_reconnects_and_drops_the_backlog(rig, area):
    address = free_address()
    onboard = area.onboard(rig, "--train", "slow", "--feed", f"tcp://{address}")
    wait_for(lambda: health(onboard.address)["feed"]["state"] == "down: Connection refused")
    assert health(onboard.address)["checks"] == {"broker": True, "feed": False}
    with address.listen() as server:
        server.settimeout(20)
        with server.accept()[0] as link:
            send_until(lambda: link.sendall(nmea.encode(fix_at(900))), lambda: area.reports(900))
            assert area.last("cab")
        lost_s = time.monotonic()
        with server.accept()[0] as link:
            assert not health(onboard.address)["healthy"]
            wait_for(lambda: metric(onboard.address, "robb_feed_trains_fresh") == 0)
            used = outcomes(onboard, "used")
            since_s = (lost_s - time.monotonic()) * SPEED
            link.sendall(b"".join(nmea.encode(fix_at(900, since_s + i / 10)) for i in range(1, 6)))
            wait_for(lambda: outcomes(onboard, "late"))
            assert outcomes(onboard, "used") == used
            send_until(
                lambda: link.sendall(nmea.encode(fix_at(900))),
                lambda: health(onboard.address)["healthy"],
            )


def test_udp_feed_outlives_garbage_and_a_clock_step_and_in_shadow_shows_no_cab(rig, area):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((LOOPBACK, 0))
        address = Address(*probe.getsockname())
    onboard = area.onboard(rig, "--train", "slow", "--feed", f"udp://{address.port}", "--shadow")
    assert health(onboard.address)["feed"]["source"] == f"udp://127.0.0.1:{address.port}"
    with socket.socket(type=socket.SOCK_DGRAM) as link:

        def send(front_m, clock_s):
            link.sendto(b"$GPGGA,1,2*00\r\n\xb5\x62\xff", address)
            link.sendto(nmea.encode(fix_at(front_m, clock_s)), address)

        send_until(lambda: send(900, 0), lambda: area.reports(900))
        send_until(lambda: send(903, -3600), lambda: area.reports(903))
    assert "feed-clock-stepped" in onboard.log_file.read_text()
    assert metric(onboard.address, "robb_messages_dropped_total", reason="corrupt") > 0
    assert area.last("cab") is None


def test_feed_without_checksums_is_named_as_such_and_read_on_request(rig, area):
    address = free_address()
    feed = "--train", "slow", "--feed", f"tcp://{address}"

    def send():
        link.sendall(nmea.encode(fix_at(900)).partition(b"*")[0] + b"\r\n")

    with address.listen() as server:
        server.settimeout(20)
        strict = area.onboard(rig, *feed)
        with server.accept()[0] as link:
            send_until(send, lambda: "no checksums" in health(strict.address)["feed"]["state"])
            assert not area.reports(900)
            strict.kill()
    with address.listen() as server:
        server.settimeout(20)
        area.onboard(rig, *feed, "--allow-no-checksum")
        with server.accept()[0] as link:
            send_until(send, lambda: area.reports(900))


def test_serial_feed_reads_ubx_and_survives_being_unplugged(rig, area):
    device = rig.folder / "receiver"
    onboard = area.onboard(rig, "--train", "slow", "--feed", f"serial://{device}?baud=115200")
    for front_m in 900, 903:
        wait_for(lambda: health(onboard.address)["feed"]["state"].startswith("down"))
        with ExitStack() as plugged:
            ours, theirs = (plugged.enter_context(os.fdopen(n, "wb", 0)) for n in os.openpty())
            device.symlink_to(os.ttyname(theirs.fileno()))
            plugged.callback(device.unlink)
            send_until(
                lambda port=ours, at_m=front_m: port.write(as_ubx(fix_at(at_m))),
                lambda at_m=front_m: area.reports(at_m),
            )
    onboard.process.send_signal(signal.SIGTERM)
    assert onboard.process.wait(20) == 0


def test_one_gateway_serves_a_fleet_and_names_what_it_refuses(rig, area):
    onboard = area.onboard(rig, "--fleet", EXAMPLES / "feeds" / "fleet.yaml")

    def send():
        area.client.publish("fleet/0513/position", '{"ts": 1, "gps": {}}')
        for name, fix in ("0427", fix_at(900)), ("0512", fix_at(300, 777)), ("9", fix_at(0)):
            gps = {"lat": fix.lat, "lon": fix.lon, "kmh": 0, "fix": "3d"}
            area.client.publish(
                f"fleet/{name}/position", json.dumps({"ts": fix.time_s, "gps": gps})
            )

    send_until(send, lambda: area.reports(900) and area.reports(300, "second"))
    assert metric(onboard.address, "robb_feed_trains_fresh") == 2
    assert metric(onboard.address, "robb_messages_dropped_total", reason="unknown-train") > 0
    assert onboard.log_file.read_text().count("it has no latitude at gps.lat") == 1


def test_feed_from_a_real_gpsd(rig, area):
    path = f"{os.environ['PATH']}:/usr/sbin"
    if not (shutil.which("gpsd", path=path) and shutil.which("gpsfake")):
        (pytest.fail if SYSTEM_SERVERS else pytest.skip)("gpsd and gpsfake are not installed")
    period_s, log, address = 0.2, rig.folder / "receiver.log", free_address()
    with log.open("wb") as stream:
        for i in range(600):
            rmc = nmea.encode(fix_at(900)._replace(time_s=i * period_s))
            body = rmc[1:-5].replace(b",,,,,A", b",,020326,,,A")
            stream.write(b"$%b*%02X\r\n" % (body, nmea.checksum(body)))
    command = ["gpsfake", "-1", "-q", "-n", "-c", period_s, "-P", address.port, log]
    gpsfake = rig.start(command, address, {"PATH": path})
    try:
        onboard = area.onboard(rig, "--train", "slow", "--feed", f"gpsd://{address}", speed=1)
        wait_for(lambda: area.reports(900))
        assert health(onboard.address)["healthy"]
    finally:
        gpsfake.kill()
        # gpsd leaves its shared memory behind, under a key that gpsfake makes from the port.
        subprocess.run(["ipcrm", "-M", f"0x4770{address.port:04x}"], capture_output=True)
    wait_for(lambda: health(onboard.address)["feed"]["state"].startswith("down"))
