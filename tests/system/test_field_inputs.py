"""A shadow run of real processes, fed by a real Modbus server and by JSON over MQTT."""

import asyncio
import csv
import json
import signal
import time
from contextlib import asynccontextmanager
from pathlib import Path

import aiomqtt
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from robb import load_scenario
from robb.formats.site.keyring import Keyring
from robb.launch.process import free_address
from robb.v1.cab_pb2 import GnssData
from robb.v1.field_pb2 import FieldCommand, FieldState
from tests import real_railway as real
from tests.support import LOOP, train
from tests.system.harness import ROBB, health, metric, wait_for

SPEED = 10
SHORT_LOOP = {"6000": "600", "5900": "500", "2000": "150", "4000": "300"}
"""The same layout with a short approach, so that a train is through the points in a minute."""


def write_short_loop(file):
    layout = Path(LOOP).read_text()
    for long_m, short_m in SHORT_LOOP.items():
        layout = layout.replace(long_m, short_m)
    file.write_text(layout)


def map_file(folder, plc_at, *changes):
    text = real.MAP.read_text().replace("5020", str(plc_at.port))
    for old, new in changes:
        text = text.replace(old, new)
    (folder / "map.yaml").write_text(text)
    return folder / "map.yaml"


def serve(rig, name, *arguments, mode=("--shadow",)):
    """Returns without waiting, so that several can start at once."""
    http = free_address()
    server = rig.start([*ROBB, "serve", name, *mode, "--http", http, *arguments])
    server.address = http
    return server


def events(server, kind):
    lines = map(json.loads, server.log_file.read_text().splitlines())
    return [line for line in lines if line["event"] == kind]


async def until(condition):
    return await asyncio.to_thread(wait_for, condition, 20)


@asynccontextmanager
async def plc(address, functions):
    """Gives a function that shows a state. `functions` collects the codes that it is asked."""

    def trace(sending, pdu):
        if not sending:
            functions.add(pdu.function_code)
        return pdu

    bits = [[SimData(0, values=[False] * 16, datatype=DataType.BITS)] for _ in range(2)]
    words = [[SimData(0, values=[0], datatype=DataType.REGISTERS)] for _ in range(2)]
    server = ModbusTcpServer(SimDevice(1, (*bits, *words)), address=address, trace_pdu=trace)

    async def show(state):
        inputs, register = real.relays(state)
        await server.async_setValues(1, 2, 0, inputs)
        await server.async_setValues(1, 3, 0, [register])

    await server.serve_forever(background=True)
    try:
        yield show
    finally:
        await server.shutdown()


async def play(outputs, client, show):
    start_s = time.monotonic()
    for at_s, message in outputs:
        await asyncio.sleep(start_s + at_s / SPEED - time.monotonic())
        if isinstance(message, GnssData):
            await client.publish(f"robb/main/gnss/{message.train}", message.nmea)
        elif isinstance(message, FieldCommand):
            for topic, payload in real.lamps(message):
                await client.publish(topic, payload)
        else:
            await show(message)
            await client.publish(*real.counters(message))


async def test_shadow_run_reports_authorities_and_commands_nothing(rig, bench, tmp_path):
    write_short_loop(tmp_path / "loop.yaml")
    # The scaled clock shrinks every timeout, so they are widened for a busy machine.
    rules = {"stale_s": 10, "silence_s": 10, "occupy_delay_s": 4, "release_delay_s": 6}
    scenario = bench.file([train("007", 10, route=real.MAIN)], network="loop.yaml", rules=rules)
    outputs = real.outputs(real.record(load_scenario(scenario), until_s=110))
    keyring = Keyring()
    keyring.add_key("007")
    keyring.write(tmp_path / "keys.yaml")
    broker, plc_at, interlocking_at = rig.broker().address, free_address(), free_address()
    config = bench.write(
        "robb.yaml",
        scenario=str(scenario),
        keys="keys.yaml",
        broker=f"mqtt://{broker}",
        redis=f"redis://{rig.redis().address}",
        interlocking=str(interlocking_at),
        field_map=str(map_file(tmp_path, plc_at)),
        assume_integrity=True,
        speed=SPEED,
        connect_wait_s=20,
    )
    interlocking = serve(rig, "interlocking", "--config", config, "--listen", interlocking_at)
    centre = serve(rig, "centre", "--config", config, "--listen", free_address())
    onboard = serve(rig, "onboard", "--config", config)
    wait_for(lambda: health(centre.address)["role"] == "active" and health(onboard.address))
    wait_for(lambda: metric(interlocking.address, "robb_interlocking_sections_occupied") == 11)
    functions = set()

    async with plc(plc_at, functions) as show, aiomqtt.Client(*broker) as client:
        await play(outputs, client, show)
    assert functions == {2, 3}
    assert metric(interlocking.address, "robb_mqtt_messages_total", direction="in") > 500
    assert metric(interlocking.address, "robb_mqtt_messages_total", direction="out") == 0
    assert metric(centre.address, "robb_shadow_authorities_total", limit="border") > 0
    assert not events(onboard, "authority-accepted")
    for server in onboard, centre, interlocking:
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(20) == 0
    assert not list(tmp_path.glob("*.state"))
    assert {"home", "main-exit"} <= {e["subject"] for e in events(interlocking, "route-observed")}
    assert any("border" in event["detail"] for event in events(centre, "shadow-authority"))

    rows = list(csv.DictReader((tmp_path / "shadow-main.csv").read_text("utf-8-sig").splitlines()))
    given = [row for row in rows if row["eoa_m"] and row["signals_eoa_m"]]
    assert {row["train"] for row in rows} == {"'007"}
    assert any(float(row["front_m"]) < 1500 and row["eoa_m"] == "6600.0" for row in given)
    assert all(float(row["front_m"]) < float(row["eoa_m"]) for row in given)


async def test_sections_are_occupied_while_their_source_is_lost_or_refuses(rig, tmp_path):
    broker, plc_at = rig.broker().address, free_address()
    lacking = "holding_register: 0", "holding_register: 900"
    arguments = "--network", LOOP, "--field-map", map_file(tmp_path, plc_at, lacking)
    more = "--broker", f"mqtt://{broker}", "--listen", free_address(), "--speed", 4
    interlocking = serve(rig, "interlocking", *arguments, *more)

    def occupied(count):
        name = "robb_interlocking_sections_occupied"
        return until(lambda: metric(interlocking.address, name) == count)

    for _ in range(2):
        await occupied(11)
        async with plc(plc_at, set()) as show:
            await show(FieldState(occupied=["M"]))
            await occupied(8)
            state = await until(lambda: health(interlocking.address))
            assert state["stale_inputs"]["plc"] == "holding_register 900"
            assert not state["checks"]["source plc"]
    async with aiomqtt.Client(*broker) as client:
        await client.publish("railway/axle-counters", b"[" * 100_000)
        dropped = "robb_messages_dropped_total"
        await until(lambda: metric(interlocking.address, dropped, reason="nested-too-deep"))
    assert [event["detail"] for event in events(interlocking, "modbus-refused")] == [
        "holding_register 900 to 900: illegal address"
    ]
    assert len(events(interlocking, "modbus-regained")) >= 2


def test_centre_that_is_not_in_shadow_mode_does_not_hear_a_shadow_interlocking(rig, tmp_path):
    Keyring().write(tmp_path / "keys.yaml")
    at = free_address()
    shared = "--network", LOOP, "--broker", f"mqtt://{rig.broker().address}"
    own = "--keys", "keys.yaml", "--redis", f"redis://{rig.redis().address}", "--interlocking", at
    serve(
        rig,
        "interlocking",
        *shared,
        "--listen",
        at,
        "--field-map",
        map_file(tmp_path, free_address()),
    )
    centre = serve(rig, "centre", *shared, *own, "--listen", free_address(), mode=())
    wait_for(
        lambda: events(centre, "shadow-mismatch") and health(centre.address)["role"] == "active"
    )
    state = health(centre.address)
    assert (state["checks"]["track"], state["holding_traffic"]) == (False, True)


async def test_without_shadow_a_described_train_gets_its_points_commanded_over_mqtt(rig, bench):
    sections = "W1", "W2", "W3", "P1", "M", "L", "P2", "E1", "E2"
    file = bench.write(
        "map.yaml",
        mqtt={"bus": {"topic": "railway"}},
        sections={name: {"key": name} for name in sections},
        describer={"entry": {"key": "berth"}},
    )
    scenario = bench.file([train("A", kind="eurocity", route=real.THROUGH_LOOP)], network=LOOP)
    broker = rig.broker().address
    arguments = "--scenario", scenario, "--field-map", file, "--broker", f"mqtt://{broker}"
    serve(rig, "interlocking", *arguments, "--listen", free_address(), "--speed", 4, mode=())
    shown = dict.fromkeys(sections, False) | {"W3": True, "berth": "A"}

    async with asyncio.timeout(20), aiomqtt.Client(*broker) as client:
        await client.subscribe("robb/main/field-command")
        async for message in client.messages:
            if points := FieldCommand.FromString(message.payload).points:
                break
            await client.publish("railway", json.dumps(shown))
    assert points["1"] == 1


def test_map_without_a_describer_cannot_be_used_to_command(rig, tmp_path):
    file, nobody = map_file(tmp_path, free_address()), free_address()
    others = "--broker", f"mqtt://{nobody}", "--listen", free_address()
    done = rig.robb("serve", "interlocking", "--network", LOOP, "--field-map", file, *others)
    assert done.returncode == 2
    assert done.stderr.startswith(f"robb: {file}: to set routes, the interlocking needs a")
    assert done.stderr.count("\n") == 1
