"""Polls one Modbus TCP device. It uses the four functions that read, and no other."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from robb.formats.field_inputs.field_map import FieldMap, Table
from robb.v1.field_pb2 import Readings
from robb.wire.address import Address
from robb.wire.logs import log
from robb.wire.pump import Clock

MAX_BITS = 2000
MAX_REGISTERS = 125
RETRY_S = 0.2
TIMEOUT_S = 1.0
_EXCEPTIONS = {1: "illegal function", 2: "illegal address", 3: "illegal value", 4: "device failure"}


class Batch(NamedTuple):
    table: Table
    first: int
    size: int


def batches_of(addresses: Iterable[tuple[Table, int]], max_gap: int) -> list[Batch]:
    """As few requests as will do. A device may refuse one that covers an address it lacks."""
    batches: list[Batch] = []
    for table, address in sorted(addresses):
        last = batches[-1] if batches and batches[-1].table is table else None
        most = MAX_BITS if table.holds_bits else MAX_REGISTERS
        if last and address - last.first <= min(last.size + max_gap, most - 1):
            batches[-1] = last._replace(size=address - last.first + 1)
        else:
            batches.append(Batch(table, address, 1))
    return batches


class Poller:
    def __init__(
        self,
        field_map: FieldMap,
        name: str,
        clock: Clock,
        deliver: Callable[[Readings], object],
        count: Callable[[str, str], None],
    ) -> None:
        """`count` is told the source's name and the outcome of each request."""
        self._name = name
        self._source = source = field_map.modbus[name]
        self._batches = batches_of(field_map.addresses[name], source.max_gap)
        self._clock = clock
        self._deliver = deliver
        self._count = count
        self._refused: set[Batch] = set()
        self._lost = False
        # Each loss is logged once here, where pymodbus would log every attempt.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

    async def run(self) -> None:
        source = self._source
        while self._batches:
            client = AsyncModbusTcpClient(
                source.host, port=source.port, timeout=TIMEOUT_S, retries=0, reconnect_delay=0
            )
            cause = "it cannot be reached"
            try:
                if await client.connect():
                    await self._poll(client)
            except (ModbusException, OSError):
                cause = "it gave no valid answer"
            finally:
                client.close()
            self._count(self._name, "failed")
            if not self._lost:
                address = str(Address(source.host, source.port))
                log("modbus-lost", warning=True, subject=self._name, address=address, detail=cause)
            self._lost = True
            await asyncio.sleep(RETRY_S)

    async def _poll(self, client: AsyncModbusTcpClient) -> None:
        clock = self._clock
        while True:
            asked_s = clock.now_s()
            # A round is delivered whole, so that contacts in two batches change together.
            readings = Readings(source=self._name)
            for batch in self._batches:
                for address, value in enumerate(await self._read(client, batch), batch.first):
                    readings.values[batch.table.key(address)] = str(int(value))
            if self._lost:
                log("modbus-regained", subject=self._name)
            self._lost = False
            readings.age_s = clock.now_s() - asked_s
            self._deliver(readings)
            await asyncio.sleep(max(self._source.poll_s - readings.age_s, 0) / clock.speed)

    async def _read(self, client: AsyncModbusTcpClient, batch: Batch) -> Sequence[int]:
        """Nothing if the device refuses. The other batches go on."""
        table, first, size = batch
        read = {
            Table.COIL: client.read_coils,
            Table.DISCRETE_INPUT: client.read_discrete_inputs,
            Table.HOLDING_REGISTER: client.read_holding_registers,
            Table.INPUT_REGISTER: client.read_input_registers,
        }[table]
        reply = await read(first, count=size, device_id=self._source.unit)
        values = reply.bits if table.holds_bits else reply.registers
        if not reply.isError() and len(values) >= size:
            self._count(self._name, "read")
            self._refused.discard(batch)
            return values[:size]
        self._count(self._name, "refused")
        if batch not in self._refused:
            self._refused.add(batch)
            code = reply.exception_code
            cause = _EXCEPTIONS.get(code, f"exception {code}") if code else "too few values"
            detail = f"{table.key(first)} to {first + size - 1}: {cause}"
            log("modbus-refused", warning=True, subject=self._name, detail=detail)
        return []
