"""What a dispatcher's browser may ask for, and how it is carried out."""

from __future__ import annotations

import asyncio
import time
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import grpc
from pydantic import Field, ValidationError

from robb.console.picture import Picture
from robb.errors import InputError, ServiceError
from robb.formats.document import Id, Model, NotNegative, Number, Positive, explain
from robb.railway.directive_check import MAX_TEXT, check
from robb.railway.directives import MOVE_POINTS, RELEASE_ROUTE, SHORTEN, describe, kind_name
from robb.railway.units import KMH
from robb.v1.console_pb2 import ExtraTrain, Failure, Steering
from robb.v1.directive_pb2 import Command, Directive, DirectiveKind
from robb.wire import channel
from robb.wire.dispatcher import COMMAND_S, Dispatcher
from robb.wire.release import await_move, await_release
from robb.wire.settings import Settings

if TYPE_CHECKING:
    from robb.v1.console_pb2_grpc import SimulatorServiceAsyncStub

SHORTENING_WAIT_S = 10.0
EVENT_WAIT_S = 2.0
_KINDS = {kind_name(kind): kind for kind in DirectiveKind.values() if kind}
_Text = Annotated[str, Field(max_length=MAX_TEXT)]
M = TypeVar("M", bound=Model)


class _Order(Model):
    id: _Text = ""
    """Of the directive to give or to revoke. The page chooses it, so that it can try again."""
    kind: _Text
    train: _Text = ""
    signal: _Text = ""
    points: _Text = ""
    track: _Text = ""
    passed: bool | None = None
    from_m: NotNegative = 0
    to_m: Positive | None = None
    at_m: NotNegative = 0
    speed_kmh: NotNegative = 0
    reason: _Text = ""


class _Steering(Model):
    action: Literal["fail", "repair", "add", "speed"]
    kind: _Text = ""
    subject: _Text = ""
    for_s: Number | None = None
    rear_m: Number | None = None
    drift_mps: Number | None = None
    train: Id | None = None
    like: _Text = ""
    stock: _Text = ""
    equipped: bool = True
    speed: Number = 1


class _Acknowledgement(Model):
    alarms: list[int]


def _read(model: type[M], body: bytes) -> M:
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        location, cause = explain(error, model)
        raise InputError(f"{location[0]}: {cause}" if location else cause) from None


def _send(dispatcher: Dispatcher, command: Command) -> list[str]:
    """Returns the centre's warnings."""
    result = dispatcher.send(command)
    if result.refusal:
        raise InputError(result.refusal)
    return list(result.warnings)


class Commands:
    """Each returns its result in words, and a line for each warning. It refuses by `InputError`."""

    def __init__(
        self, settings: Settings, picture: Picture, simulator: SimulatorServiceAsyncStub | None
    ) -> None:
        self._settings, self._picture, self._simulator = settings, picture, simulator

    async def dispatch(self, body: bytes, name: str, token: str) -> str:
        """With the dispatcher's own token, so that the centre journals the name."""
        order = _read(_Order, body)
        if order.kind == "confirm":
            command, done = Command(confirm=True), "The directives are confirmed."
        elif order.kind == "revoke":
            command, done = Command(revoke=order.id), f"Directive {order.id} has ended."
        else:
            command = Command(give=self._directive(order))
            done = f"Directive {order.id} is in force: {describe(command.give)}."
        picture = self._picture
        centres = sorted(picture.centres, key=lambda centre: centre not in picture.active.values())
        own = {"token": token, "centre": ",".join(centre.address for centre in centres)}
        dispatcher = Dispatcher(self._settings.model_copy(update=own))
        if command.give.kind == RELEASE_ROUTE:
            return await self._release(dispatcher, command)
        warnings = await asyncio.to_thread(_send, dispatcher, command)
        if command.give.kind == SHORTEN:
            done = await self._shortened(command.give)
        elif command.give.kind == MOVE_POINTS:
            moved, text = await asyncio.to_thread(await_move, command.give, dispatcher.status)
            if not moved:
                raise (ServiceError if moved is None else InputError)(text)
        return "\n".join([done, *(f"Warning: {warning.rstrip('.')}." for warning in warnings)])

    def _directive(self, order: _Order) -> Directive:
        if order.kind not in _KINDS:
            raise InputError(f"there is no command {order.kind}")
        directive = Directive(
            **order.model_dump(
                include={"id", "train", "signal", "points", "passed", "at_m", "reason"}
            ),
            kind=_KINDS[order.kind],
            speed_mps=order.speed_kmh * KMH,
        )
        if directive.kind == MOVE_POINTS:
            directive.track = order.track
        elif order.track:
            directive.spans.add(track=order.track, from_m=order.from_m, to_m=order.to_m)
        check(directive, self._picture.network)
        return directive

    async def _release(self, dispatcher: Dispatcher, command: Command) -> str:
        """The interlocking's events say more than the state of the track does."""
        order, log = command.give, self._picture.events
        since, before = log.last_number, (await asyncio.to_thread(dispatcher.status)).track
        await asyncio.to_thread(_send, dispatcher, command)
        done, text = await asyncio.to_thread(await_release, order, before, dispatcher.status)
        if done is None:
            raise ServiceError(text)
        if done:
            return text
        give_up_s = time.monotonic() + EVENT_WAIT_S
        while time.monotonic() < give_up_s:
            said = {
                e["kind"]: e["detail"] for e in log.after(since) if e["subject"] == order.signal
            }
            if "release-refused" in said:
                raise InputError(f"signal {order.signal}: {said['release-refused']}")
            if "route-released-by-order" in said:
                return f"The route from {order.signal} is released."
            await asyncio.sleep(0.1)
        raise InputError(text)

    async def _shortened(self, order: Directive) -> str:
        give_up_s = time.monotonic() + SHORTENING_WAIT_S
        while time.monotonic() < give_up_s:
            if order.id in self._picture.directives.ended:
                raise InputError(f"{order.train} cannot brake for it, and keeps its authority")
            train = self._picture.fleet.trains.get(order.train)
            if train and train.report and train.report.held_to_m <= order.at_m:
                return f"{order.train} has agreed: its authority ends by {order.at_m:g} m."
            await asyncio.sleep(0.1)
        return f"{order.train} has not answered. The request stands until it is revoked."

    async def steer(self, body: bytes, name: str, token: str) -> str:
        if self._simulator is None:
            raise InputError("the field is not a simulated one")
        asked = _read(_Steering, body)
        failure = Failure(**asked.model_dump(include=set(Failure.DESCRIPTOR.fields_by_name)))
        extra = ExtraTrain(**asked.model_dump(include=set(ExtraTrain.DESCRIPTOR.fields_by_name)))
        what = f"{asked.kind} {asked.subject}".strip()
        steering, done = {
            "fail": (Steering(fail=failure), f"Injected: {what}."),
            "repair": (Steering(repair=failure), f"Repaired: {what}."),
            "add": (Steering(add=extra), f"{asked.train} will draw up at its entry signal."),
            "speed": (
                Steering(speed=asked.speed),
                f"The clock runs {asked.speed:g} times as fast.",
            ),
        }[asked.action]
        metadata = channel.metadata(self._settings)
        try:
            result = await self._simulator.Steer(steering, timeout=COMMAND_S, metadata=metadata)
        except grpc.aio.AioRpcError as error:
            raise ServiceError(f"the field did not answer: {channel.cause_of(error)}") from None
        if result.refusal:
            raise InputError(result.refusal)
        self._picture.note("Console", "simulator", name, done)
        return done

    async def acknowledge(self, body: bytes, name: str, token: str) -> str:
        alarms = self._picture.alarms.acknowledge(_read(_Acknowledgement, body).alarms, name)
        for alarm in alarms:
            self._picture.note("Console", "acknowledged", name, alarm.text)
        return f"Alarms acknowledged: {len(alarms)}."
