"""A dispatcher's client. It finds the active centres among those that it is given."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import grpc

from robb.errors import InputError, ServiceError
from robb.railway.directives import merged
from robb.v1.centre_pb2 import Status, StatusRequest
from robb.v1.centre_pb2_grpc import CentreServiceStub
from robb.v1.directive_pb2 import Command, CommandResult
from robb.wire import channel
from robb.wire.address import Address
from robb.wire.settings import Settings

T = TypeVar("T")
STATUS_S = 1.0
COMMAND_S = 5.0
PATIENCE_S = 4.0
"""Long enough for a standby to take over."""


class Dispatcher:
    def __init__(self, settings: Settings) -> None:
        if not settings.token:
            raise InputError("a dispatcher needs a token, in ROBB_TOKEN or the settings file")
        self._settings, self._token = settings, channel.metadata(settings)
        self._addresses = [Address.parse(text) for text in settings.centre.split(",")]

    def status(self) -> Status:
        """Of all the areas whose centres answer. The epoch and the area are the first one's."""
        return merged_status([status for _, status in self._patiently(self._active)])

    def send(self, command: Command) -> CommandResult:
        """Unless the result holds a refusal, the command is durable."""
        return self._patiently(lambda: self._give(command))

    def _patiently(self, call: Callable[[], T]) -> T:
        """Commands can be repeated safely, so a call that may have failed is made again."""
        give_up_s = time.monotonic() + PATIENCE_S
        while True:
            try:
                return call()
            except ServiceError as error:
                if time.monotonic() >= give_up_s:
                    raise ServiceError(f"no centre took the call ({error})") from None
            time.sleep(0.1)

    def _active(self) -> list[tuple[Address, Status]]:
        """The newest centre of each area. Asking first keeps a command from a frozen one."""
        found: dict[str, tuple[Address, Status]] = {}
        causes = []
        for address in list(self._addresses):
            try:
                with self._stub(address) as stub:
                    status = stub.GetStatus(StatusRequest(), timeout=STATUS_S, metadata=self._token)
            except ServiceError as error:
                causes.append(str(error))
                self._addresses.remove(address)
                self._addresses.append(address)
                continue
            if status.area not in found or status.epoch > found[status.area][1].epoch:
                found[status.area] = address, status
            if not status.area:
                break  # There is no other.
        if not found:
            raise ServiceError("; ".join(causes))
        return [found[area] for area in sorted(found)]

    def _give(self, command: Command) -> CommandResult:
        """Directives reach every area, but a train is best known to its own centre."""
        train = command.give.train
        address, _ = max(
            self._active(),
            key=lambda at: (
                any(t.train == train for t in at[1].trains),
                train in at[1].track.trains,
            ),
        )
        with self._stub(address) as stub:
            return stub.Dispatch(command, timeout=COMMAND_S, metadata=self._token)

    @contextmanager
    def _stub(self, address: Address) -> Iterator[CentreServiceStub]:
        credentials = channel.credentials(self._settings)
        with (
            grpc.secure_channel(str(address), credentials, channel.CLIENT_OPTIONS)
            if credentials
            else grpc.insecure_channel(str(address), channel.CLIENT_OPTIONS)
        ) as opened:
            try:
                yield CentreServiceStub(opened)
            except grpc.RpcError as error:
                if error.code() is grpc.StatusCode.UNAUTHENTICATED:
                    raise InputError(f"{address}: {error.details()}") from None
                raise ServiceError(f"{address}: {channel.cause_of(error)}") from None


def merged_status(statuses: Sequence[Status]) -> Status:
    whole, *others = statuses
    for other in others:
        whole.trains.extend(other.trains)
        whole.directives.CopyFrom(merged(whole.directives, other.directives))
        ours, theirs = whole.track, other.track
        ours.known &= theirs.known
        ours.occupied[:] = sorted({*ours.occupied, *theirs.occupied})
        ours.trains[:] = list(dict.fromkeys([*ours.trains, *theirs.trains]))
        ours.routes.extend([route for route in theirs.routes if route not in ours.routes])
        ours.directions.update(theirs.directions)
    return whole
