"""The centre's gRPC service for dispatchers."""

from __future__ import annotations

import asyncio
from contextlib import suppress

import grpc

from robb.centre.term import Leadership, Term
from robb.formats.site.keyring import Keyring
from robb.railway.directives import MAKE_SURE, kind_name
from robb.v1.centre_pb2 import Status, StatusRequest, TrainStatus
from robb.v1.centre_pb2_grpc import CentreServiceServicer
from robb.v1.directive_pb2 import Command, CommandResult, Directives
from robb.v1.radio_pb2 import Position
from robb.wire import rpc
from robb.wire.redis import STORE_ERRORS
from robb.wire.service import Service

DURABLE_WITHIN_S = 3.0


class Api(CentreServiceServicer):
    def __init__(self, service: Service, leadership: Leadership, keyring: Keyring) -> None:
        self._service = service
        self._leadership = leadership
        self._keyring = keyring
        counter = service.counter("centre_emergency_commands", "Emergency commands taken", "kind")
        self._emergencies = {kind: counter.labels(kind_name(kind)) for kind in MAKE_SURE}

    async def _admit(self, context: rpc.Context) -> tuple[str, Term]:
        dispatcher = self._keyring.dispatcher_with(rpc.bearer_token(context))
        if dispatcher is None:
            self._service.dropped.labels("bad-token").inc()
            await context.abort(grpc.StatusCode.UNAUTHENTICATED, "the token is not a dispatcher's")
        if self._leadership.term is None:
            await context.abort(grpc.StatusCode.UNAVAILABLE, "it is the standby")
        return dispatcher, self._leadership.term

    async def GetStatus(self, request: StatusRequest, context: rpc.Context) -> Status:  # noqa: N802
        _, term = await self._admit(context)
        core, now_s = term.core, self._service.clock.now_s()
        trains = (
            TrainStatus(
                train=train.train,
                tracked=train.is_tracked(now_s),
                position=Position(
                    front_m=train.where.front_m,
                    bound_m=train.where.bound_m,
                    speed_mps=train.where.speed_mps,
                    age_s=now_s - train.where.located_s,
                ),
                authority=train.grant.authority,
                held=train.grant.held,
            )
            for train in core.fleet.sessions.values()
            if not train.guest
        )
        track = core.track.state if core.track.is_known(now_s) else None
        return Status(
            epoch=core.epoch, trains=trains, directives=core.directives, track=track, area=core.area
        )

    async def Dispatch(self, request: Command, context: rpc.Context) -> CommandResult:  # noqa: N802
        """A command takes effect at once, but is acknowledged only when two others hold it."""
        request.given_by, term = await self._admit(context)
        lacking = "the interlocking"
        with suppress(TimeoutError, *STORE_ERRORS):
            async with asyncio.timeout(DURABLE_WITHIN_S):
                agreed, result = term.core.interlocking_agrees, self._obey(term, request)
                if result and result.refusal and not agreed:
                    # It may concern a directive or a train that this centre has yet to hear of.
                    await _agreement(term)
                    result = self._obey(term, request)
                if result and result.refusal:
                    return result
                await _agreement(term)
                lacking = "Redis"
                if result and await self._leadership.commit() and self._leadership.term is term:
                    return result
        return await context.abort(
            grpc.StatusCode.UNAVAILABLE,
            f"the command may be in force, but {lacking} has not confirmed it; give it again",
        )

    def _obey(self, term: Term, command: Command) -> CommandResult | None:
        """None if the term has ended."""
        counter = self._emergencies.get(command.give.kind)
        repeated = counter and _holds(term.core.directives, command.give.id)
        result = next((m for m in term.pump.feed(command) if isinstance(m, CommandResult)), None)
        if counter and result and not result.refusal and not repeated:
            counter.inc()
        return result


def _holds(directives: Directives, name: str) -> bool:
    return name in directives.ended or any(d.id == name for d in directives.active)


async def _agreement(term: Term) -> None:
    while not term.core.interlocking_agrees:  # noqa: ASYNC110
        await asyncio.sleep(0.01)
