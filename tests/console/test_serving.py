"""The console's service and a simulated field, in this process, on loopback."""

import re
from contextlib import asynccontextmanager
from types import SimpleNamespace

import aiohttp
import grpc
import pytest

from robb.console import shell
from robb.console.browsers import UNWELCOME
from robb.console.site import STATIC
from robb.formats.site.keyring import Keyring
from robb.launch.process import free_address
from robb.railway.scenario import FaultKind
from robb.sim.field import Field
from robb.sim.steering import Simulator
from robb.v1.console_pb2 import WatchRequest
from robb.v1.console_pb2_grpc import WatchServiceStub
from robb.wire import channel, pump, rpc, watch
from robb.wire.link import open_channel
from robb.wire.service import Service
from robb.wire.settings import Settings
from tests.support import train


@asynccontextmanager
async def serving(bench):
    """No centre or interlocking is there, and the field steps only when told to."""
    keyring, keys = Keyring(), bench.folder / "keys.yaml"
    tokens = {"anna": keyring.add_dispatcher("anna"), "ben": keyring.add_viewer("ben")}
    keyring.write(keys)
    addresses = {key: str(free_address()) for key in ("listen", "centre", "interlocking")}
    simulator = free_address()
    settings = Settings(
        scenario=bench.file([train("A")]),
        keys=keys,
        token="t",
        simulator=str(simulator),
        **addresses,
    )
    async with (
        Service("console", settings) as service,
        aiohttp.ClientSession(f"http://{settings.listen}") as http,
    ):
        field = Field(service.scenario(), seed=0)
        field.wake(0)
        await Simulator(service, field, simulator).serve()
        await shell.start(service)

        async def post(name, body, who="anna", **headers):
            headers["Authorization"] = f"Bearer {tokens.get(who, who)}"
            given = {"data": body} if isinstance(body, bytes) else {"json": body}
            async with http.post(f"/api/{name}", headers=headers, **given) as answer:
                return answer.status, await answer.text()

        async def browser(who):
            socket = await http.ws_connect("/api/frames")
            await socket.send_str(tokens.get(who, who))
            return socket

        yield SimpleNamespace(http=http, post=post, browser=browser, field=field, keys=keys)


def steps(field, seconds):
    until = field.tick + seconds
    while field.tick < until:
        field.wake(field.deadline_s)


async def test_request_needs_a_dispatcher_on_this_site_and_sound_values(bench):
    stop = {"id": "1", "kind": "emergency-stop"}
    fail = {"action": "fail", "kind": "gnss-loss"}
    refusals = [
        ("dispatch", stop, {"who": "nobody"}, 401, "log in"),
        ("dispatch", stop, {"who": "t"}, 401, "log in"),
        ("dispatch", stop, {"who": "ben"}, 403, "a viewer"),
        ("dispatch", stop, {"Origin": "http://elsewhere.invalid"}, 403, "another site"),
        ("dispatch", stop, {"Sec-Fetch-Site": "same-site"}, 403, "another site"),
        ("dispatch", b"{", {}, 400, "JSON"),
        ("dispatch", b" " * 20_000, {}, 413, "size"),
        ("dispatch", {**stop, "trian": "A"}, {}, 400, "trian: unknown key"),
        ("dispatch", {"id": "1", "kind": "block", "track": "x"}, {}, 400, "no track x"),
        ("simulator", {**fail, "subject": "Z"}, {}, 400, "no train Z"),
        ("simulator", {**fail, "subject": "A", "for_s": -1}, {}, 400, "for_s"),
        ("simulator", {**fail, "kind": "false-clear", "subject": "Z"}, {}, 400, "no signal Z"),
        ("simulator", {**fail, "kind": "centre-down"}, {}, 400, "under robb run"),
        ("simulator", {"action": "add", "train": "A", "like": "A"}, {}, 400, "already"),
    ]

    async with serving(bench) as console:
        for name, body, keys, status, words in refusals:
            answer = await console.post(name, body, **keys)
            assert (answer[0], words in answer[1]) == (status, True), answer
        for path, status in ("/api/railway", 401), ("/site.py", 404), ("/", 200):
            async with console.http.get(path) as answer:
                assert answer.status == status
                assert "default-src 'self'" in answer.headers["Content-Security-Policy"]


async def test_field_takes_a_failure_its_repair_and_another_train(bench):
    async with serving(bench) as console:
        field = console.field
        failure = {"kind": "section-stuck", "subject": list(field.scenario.network.sections)[1]}
        extra = {"train": "X", "like": "A", "stock": "freight", "equipped": False}
        assert (await console.post("simulator", {"action": "fail", **failure}))[0] == 200
        assert (await console.post("simulator", {"action": "add", **extra}))[0] == 200
        steps(field, 5)
        assert [(f.kind, f.subject) for f in field.faults] == [tuple(failure.values())]
        assert (await console.post("simulator", {"action": "repair", **failure}))[0] == 200
        steps(field, 1)
        assert (field.faults, field.outcome(0).trains) == ([], 2)


def test_page_has_a_button_for_every_kind_of_failure():
    offered = re.findall(r'"([a-z-]+)": "', (STATIC / "simulator.js").read_text())
    assert sorted(offered) == sorted(FaultKind)


async def test_stalled_browser_holds_nobody_up_and_a_revoked_one_is_shut_out(bench):
    async with serving(bench) as console:
        stranger, stalled, quick = [await console.browser(n) for n in ("nobody", "anna", "ben")]
        assert (await stranger.receive()).data == UNWELCOME
        await stalled.send_str("")
        frames = []
        while sum(bool(own["detail"]) for _, own in frames) < 3:
            await quick.send_str("A")
            frames.append(await quick.receive_json())
        assert [row["id"] for row in frames[-1][0]["trains"]] == ["A"]
        await stalled.receive_json()
        with pytest.raises(TimeoutError):
            await stalled.receive(timeout=0.05)

        Keyring().write(console.keys)
        while not quick.closed:
            await quick.send_str("")
            await quick.receive()
        assert quick.close_code == UNWELCOME


async def test_no_views_are_made_for_a_watcher_that_has_stalled_or_lacks_the_token(
    monkeypatch,
):
    monkeypatch.setattr(watch, "until_next_view_s", lambda trains: 0)
    views = {"stalled": 0, "quick": 0}
    names = iter(views)

    def painter():
        name = next(names)

        async def paint(view):
            views[name] += 1
            view.centre.area = "x" * 2**20
            return 0

        return paint

    address, settings = free_address(), Settings(token="t")
    async with Service("centre", settings) as service:
        register = watch.Watch(service, address, painter).register
        await rpc.serve_grpc(service, address, "robb.v1.WatchService", register)
        stub = WatchServiceStub(open_channel(service, address))
        assert await stub.Watch(WatchRequest()).code() == grpc.StatusCode.UNAUTHENTICATED
        stalled = stub.Watch(WatchRequest(), metadata=channel.metadata(settings))
        await stalled.read()
        quick = stub.Watch(WatchRequest(), metadata=channel.metadata(settings))
        # gRPC first fills a window, whose size it chooses by the machine's speed.
        made = 0
        while made < views["stalled"]:
            made = views["stalled"]
            assert made < 600
            for _ in range(100):
                await quick.read()
        for call in stalled, quick:
            call.cancel()


def test_clocks_agree_after_a_change_of_speed_and_never_run_back(monkeypatch):
    real = SimpleNamespace(s=0.0)
    monkeypatch.setattr(pump, "time", SimpleNamespace(monotonic=lambda: real.s))
    prompt, late = pump.Clock(10), pump.Clock(10)
    prompt.change(2, in_real_s=1)
    real.s = 1.5
    assert (prompt.now_s(), late.now_s()) == (11, 15)
    late.change(2, in_real_s=-0.5)
    assert late.now_s() == 15
    real.s = 5
    assert prompt.now_s() == late.now_s() == 18
