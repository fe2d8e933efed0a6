"""The console as a process: gRPC streams in, a web page out."""

from __future__ import annotations

import asyncio
import ssl
import time

import grpc
from aiohttp import web

from robb.console.browsers import Browsers
from robb.console.commands import Commands
from robb.console.picture import Picture
from robb.console.site import Site
from robb.console.source import Json, Source
from robb.formats.trains.stock import built_in_classes
from robb.railway.directives import MAKE_SURE, kind_name
from robb.railway.scenario import Scenario
from robb.v1.console_pb2 import WatchRequest
from robb.v1.console_pb2_grpc import SimulatorServiceStub, WatchServiceStub
from robb.wire import channel
from robb.wire.address import Address
from robb.wire.link import open_channel
from robb.wire.logs import log
from robb.wire.service import Service
from robb.wire.settings import Settings
from robb.wire.tls import client_context
from robb.wire.watch import until_next_view_s

PORT = "7400"
RETRY_S = 0.25
FRAME_LAG_S = 0.08
"""After the beat on which the services make their views."""


async def start(service: Service) -> None:
    settings = service.settings
    scenario = service.scenario() if settings.scenario and not settings.network else None
    network, rules = (scenario.network, scenario.rules) if scenario else service.railway()
    keyring = service.keyring()
    addresses = [("centre", text) for text in settings.centre.split(",")]
    addresses.append(("interlocking", settings.interlocking))
    if settings.simulator:
        addresses.append(("field", settings.simulator))
    sources = [Source(kind, str(Address.parse(text))) for kind, text in addresses]
    picture = Picture(network, rules, scenario, sources)
    browsers = Browsers(picture)

    channels = {s: open_channel(service, Address.parse(s.address)) for s in sources}
    for source, opened in channels.items():
        service.spawn(_watch(settings, picture, source, opened))
    service.spawn(_keep_drawing(picture, browsers))

    simulator = SimulatorServiceStub(channels[picture.field]) if picture.field else None
    commands = Commands(settings, picture, simulator)
    site = Site(service, keyring, browsers, commands, lambda: _plan(settings, picture, scenario))
    await _serve_page(service, site)

    service.checks["interlocking"] = lambda: picture.interlocking.fresh
    service.checks["centre"] = lambda: bool(picture.active)
    service.gauge("console_browsers", "Browsers connected", lambda: len(browsers.connected))
    service.gauge(
        "console_alarms", "Alarms not acknowledged", lambda: picture.alarms.unacknowledged
    )


def _plan(settings: Settings, picture: Picture, scenario: Scenario | None) -> Json:
    trains = scenario.trains if scenario and picture.field else ()
    # One train for each way through the network, on which more can be sent.
    models = {train.path: train.id for train in reversed(trains) if not train.recording}
    return picture.drawing.plan() | {
        "site": settings.site,
        "digest": picture.digest,
        "simulated": picture.field is not None,
        "group_ids": [g.id for g in picture.network.trackside.groups if not g.virtual],
        "make_sure": {kind_name(kind): condition for kind, condition in MAKE_SURE.items()},
        "classes": list(built_in_classes()),
        "ways": [[name, p.tracks[0], p.tracks[-1]] for p, name in reversed(models.items())],
    }


async def _watch(
    settings: Settings, picture: Picture, source: Source, opened: grpc.aio.Channel
) -> None:
    stub, request = WatchServiceStub(opened), WatchRequest()
    metadata = channel.metadata(settings)
    while True:
        call, cause = stub.Watch(request, metadata=metadata), "the stream was closed"
        try:
            async for view in call:
                picture.hear(source, view, time.monotonic())
                if view.log:
                    request = WatchRequest(after_unix_s=view.log[-1].unix_s)
        except grpc.aio.AioRpcError as error:
            cause = channel.cause_of(error)
        finally:
            call.cancel()
        if cause != source.trouble:
            log("not-watching", subject=source.kind, address=source.address, detail=cause)
        source.lose(cause)
        await asyncio.sleep(RETRY_S)


async def _keep_drawing(picture: Picture, browsers: Browsers) -> None:
    while True:
        picture.advance(time.monotonic(), time.time())
        browsers.announce()
        await asyncio.sleep(until_next_view_s(len(picture.fleet.trains), FRAME_LAG_S))


async def _serve_page(service: Service, site: Site) -> None:
    settings, tls = service.settings, None
    if settings.tls_cert:
        client_context(settings)  # It says what is wrong with the files.
        tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        tls.load_cert_chain(settings.tls_cert, settings.tls_key)
    address = Address.parse(settings.listen or PORT)
    listener = address.listen()
    runner = web.AppRunner(site.app, access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    service.closing.push_async_callback(runner.cleanup)
    await web.SockSite(runner, listener, ssl_context=tls).start()
    log("serving", page=f"{'https' if tls else 'http'}://{address}/")
