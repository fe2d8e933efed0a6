"""Where a live receiver's bytes come from: TCP, gpsd, UDP or a serial port."""

from __future__ import annotations

import asyncio
import os
import re
import socket
import termios
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, closing, suppress
from functools import partial
from typing import NamedTuple
from urllib.parse import unquote

import serial

from robb.errors import InputError, ServiceError
from robb.formats.gnss import gpsd
from robb.formats.gnss.stream import ReceiverDecoder, StreamDecoder
from robb.wire.address import Address, redacted

CHUNK_BYTES = 64 * 2**10
MAX_DATAGRAMS = 256
"""Read at one go."""
DEFAULT_BAUD = 9600

Read = Callable[[], Awaitable[bytes]]
"""Waits for data and returns all that has come. Raises `OSError` when no more can."""


class Source(NamedTuple):
    name: str
    open: Callable[[], AbstractAsyncContextManager[Read]]
    decoder: Callable[..., StreamDecoder]


def source_at(url: str, *, allow_no_checksum: bool = False) -> Source:
    receiver = partial(ReceiverDecoder, allow_no_checksum=allow_no_checksum)
    scheme, _, rest = url.strip().partition("://")
    scheme = scheme.lower()
    if "@" in rest and scheme != "serial":
        raise InputError(f"the feed {redacted(url)} takes no user or password")
    if scheme == "tcp":
        address = Address.parse(rest.rstrip("/"))
        return Source(f"tcp://{address}", partial(_tcp, address, b""), receiver)
    if scheme == "gpsd":
        host, _, path = rest.partition("/")
        address = Address.parse(host, gpsd.PORT)
        watch = gpsd.watch(f"/{unquote(path).lstrip('/')}" if path else None)
        return Source(f"gpsd://{address}", partial(_tcp, address, watch), gpsd.GpsdDecoder)
    if scheme == "udp":
        address = Address.parse(rest.rstrip("/"))
        try:
            _bind(address).close()
        except OSError as error:
            raise ServiceError(f"cannot listen on udp://{address}: {cause_of(error)}") from None
        return Source(f"udp://{address}", partial(_udp, address), receiver)
    if scheme == "serial" and (port := re.fullmatch(r"(/[^?]+)(?:\?baud=([1-9]\d{2,6}))?", rest)):
        baud = int(port[2] or DEFAULT_BAUD)
        return Source(f"serial://{port[1]}", partial(_serial, port[1], baud), receiver)
    raise InputError(
        f"the feed {url[:200]} should be a file, tcp://HOST:PORT, udp://[HOST:]PORT, "
        "gpsd://[HOST[:PORT]] or serial:///DEVICE[?baud=N]"
    )


def cause_of(error: OSError) -> str:
    if isinstance(error, socket.gaierror):
        return "no such host"
    return os.strerror(error.errno) if error.errno else str(error) or "it is silent"


@asynccontextmanager
async def _tcp(address: Address, greeting: bytes) -> AsyncIterator[Read]:
    reader, writer = await asyncio.open_connection(*address)

    async def read() -> bytes:
        if data := await reader.read(CHUNK_BYTES):
            return data
        raise ConnectionError("it closed the connection")

    with closing(writer):
        writer.write(greeting)
        yield read


def _bind(address: Address) -> socket.socket:
    listener = socket.socket(
        socket.AF_INET6 if ":" in address.host else socket.AF_INET, socket.SOCK_DGRAM
    )
    try:
        listener.bind(address)
    except OSError:
        listener.close()
        raise
    listener.setblocking(False)
    return listener


@asynccontextmanager
async def _udp(address: Address) -> AsyncIterator[Read]:
    async def read() -> bytes:
        await _readable(listener.fileno())
        data = bytearray()
        with suppress(BlockingIOError):
            for _ in range(MAX_DATAGRAMS):
                data += listener.recv(CHUNK_BYTES)
                if len(data) >= CHUNK_BYTES:
                    break
        return bytes(data)

    with _bind(address) as listener:
        yield read


@asynccontextmanager
async def _serial(device: str, baud: int) -> AsyncIterator[Read]:
    async def read() -> bytes:
        await _readable(port.fileno())
        return port.read(CHUNK_BYTES)

    try:
        # Opening it discards what was waiting.
        port = serial.Serial(device, baud, timeout=0, exclusive=True)
    except (ValueError, termios.error) as error:
        raise OSError(f"it cannot be set to {baud} baud: {error}") from None
    with port:
        yield read


async def _readable(descriptor: int) -> None:
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(descriptor, ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(descriptor)
